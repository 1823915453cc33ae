/* From a request's options to the library's call. */
#ifndef SERVER_REGISTRY_DRAWING_H
#define SERVER_REGISTRY_DRAWING_H

#include "proto/encode/draws.h"
#include "server/registry/distribution.h"

/* Whether drawing and printing take so little time that an HTTP thread may do them. */
bool drawing_is_quick(const distribution *from, const draw_options *asked);

/* Carries out out->asked, into out's empty buffers. The caller frees those in any case. */
bool drawing_run(const distribution *from, drawn *out, size_t max_draws, problem *why);

#endif
