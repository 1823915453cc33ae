/* What a reverse proxy hides: the client's address, and the path that the client used. Anybody can
 * send X-Forwarded-For and X-Forwarded-Prefix, so they count only from trusted_proxies. */
#ifndef SERVER_HTTP_PROXY_H
#define SERVER_HTTP_PROXY_H

#include "proto/base/span.h"
#include "server/http/head.h"
#include "server/settings/settings.h"

#include <netinet/in.h>

/* Writes the client's address, and returns `out`. */
const char *proxy_client_address(char out[static INET6_ADDRSTRLEN], const head *sent,
                                 const settings *chosen);

/* What the client puts before the daemon's own paths. It is empty, or a valid path_prefix. */
span proxy_path_prefix(const head *sent, const settings *chosen);

/* The path without path_prefix, for a proxy that passes the prefix on. */
const char *proxy_strip_prefix(const char *path, const settings *chosen);

#endif
