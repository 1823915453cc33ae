/* Keeping out web pages from elsewhere, which a browser would let reach a daemon on loopback. */
#ifndef SERVER_HTTP_ORIGIN_H
#define SERVER_HTTP_ORIGIN_H

#include "server/http/request.h"

/* Sets is_cross_origin. `is_public` says that any site may link to the route. */
bool origin_check(request *asked, bool is_public, problem *why);

/* Adds the CORS headers that let an allowed origin read the reply. */
void origin_share_reply(request *asked);

#endif
