/* The first step of each route. */
#ifndef SERVER_HTTP_HANDLERS_H
#define SERVER_HTTP_HANDLERS_H

#include "server/http/request.h"

/* distributions.c */
step handle_register, handle_put, handle_delete, handle_describe, handle_list;

/* weights.c */
step handle_read_weights, handle_patch_weights;

/* draws.c */
step handle_draws, handle_parents, handle_draws_once, handle_parents_once;

/* operations.c */
step handle_health, handle_readiness, handle_metrics, handle_asset;

/* origin.c */
step handle_preflight;

#endif
