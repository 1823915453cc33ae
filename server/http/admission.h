/* The checks on every request, made before its handler runs and before its body is stored. */
#ifndef SERVER_HTTP_ADMISSION_H
#define SERVER_HTTP_ADMISSION_H

#include "server/http/request.h"

/* Checks the origin, the token and the headers, and sets the route, the id and the format.
 * `is_over_limit` says that the connection was opened beyond max_connections. */
bool admit_request(request *asked, const credentials *valid, bool is_over_limit, problem *why);

/* Adds a piece to the body. */
bool admit_piece(request *asked, const char *piece, size_t size, problem *why);

#endif
