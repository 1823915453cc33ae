/* Bearer tokens. */
#ifndef SERVER_HTTP_TOKEN_H
#define SERVER_HTTP_TOKEN_H

#include "server/settings/settings.h"

typedef enum access_level { ACCESS_OPEN, ACCESS_READ, ACCESS_WRITE } access_level;

/* `authorization` is the header, or NULL. With neither token set, everything is allowed. */
bool token_allows(const settings *chosen, const char *authorization, access_level needed,
                  problem *why);

#endif
