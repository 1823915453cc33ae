/* The table of routes. */
#ifndef SERVER_HTTP_ROUTES_H
#define SERVER_HTTP_ROUTES_H

#include "server/http/request.h"

typedef enum access_level { ACCESS_OPEN, ACCESS_READ, ACCESS_WRITE } access_level;

/* The formats that the Accept header may choose from. With OFFER_FIXED it is ignored. */
typedef enum offer { OFFER_FIXED, OFFER_JSON, OFFER_ANY_FORMAT } offer;

typedef struct route {
    const char *method;
    const char *path; /* {id} stands for a UUID or a name, and any other {name} for any segment */
    step *handle;
    access_level access;
    offer offer;
    bool is_conditional; /* the reply depends only on the version, so If-None-Match can give 304 */
} route;

extern const route routes[];
extern const size_t route_count;

/* Sets *id and *name as id_decode() does, if the path has an id. A HEAD finds the GET. Returns NULL
 * if there is no such route. */
const route *route_find(const char *method, const char *path, ident *id, span *name, problem *why);

/* The value of an Allow header. */
#define METHOD_LIST_SIZE 64
void routes_list_methods(char out[static METHOD_LIST_SIZE], const char *path);

#endif
