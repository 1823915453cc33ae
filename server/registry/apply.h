/* What each kind of write does to the store, inside its batch's transaction. */
#ifndef SERVER_REGISTRY_APPLY_H
#define SERVER_REGISTRY_APPLY_H

#include "server/registry/batch.h"

/* Carries out, refuses or recognises each of the batch's orders for the target's id. A refusal goes
 * into that order's outcome; false means that the transaction must be rolled back. */
bool apply_orders(batch *within, batch_target *target, problem *why);

#endif
