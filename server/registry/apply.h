/* What each kind of write does to the store, inside its batch's transaction. */
#ifndef SERVER_REGISTRY_APPLY_H
#define SERVER_REGISTRY_APPLY_H

#include "server/registry/batch.h"

/* Carries out, refuses or recognises the requests taken from the queue, and gives back the rest if
 * one is too slow or the batch has grown too large. A refusal goes into that request's outcome;
 * false means that the transaction must be rolled back. Needs the entry's `editing` lock. */
bool apply_requests(batch *within, write_queue *writes, problem *why);

#endif
