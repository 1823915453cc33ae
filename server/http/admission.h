/* What is checked of every request before its handler sees it, and before memory is spent on it. */
#ifndef SERVER_HTTP_ADMISSION_H
#define SERVER_HTTP_ADMISSION_H

#include "server/http/request.h"

/* Judges the head, and sets the route, the id and the format. */
bool admit_request(request *asked, bool is_surplus, problem *why);

/* Adds a piece to the body. */
bool admit_piece(request *asked, const char *piece, size_t size, problem *why);

#endif
