/* The first step of each route. */
#ifndef SERVER_HTTP_HANDLERS_H
#define SERVER_HTTP_HANDLERS_H

#include "server/http/request.h"

/* distributions.c */
step handle_register, handle_put, handle_patch_options, handle_delete, handle_describe, handle_list;

/* items.c */
step handle_read_weights, handle_patch_weights, handle_read_item, handle_add_items;

/* draws.c */
step handle_draws, handle_parents, handle_survivors;
step handle_draws_once, handle_parents_once, handle_survivors_once;

/* monitoring.c */
step handle_health, handle_readiness, handle_metrics;

/* assets.c */
step handle_asset;

/* admission.c */
step handle_preflight;

#endif
