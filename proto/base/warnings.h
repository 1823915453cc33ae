/* Remarks on input that was accepted but is doubtful. */
#ifndef PROTO_BASE_WARNINGS_H
#define PROTO_BASE_WARNINGS_H

#include "proto/base/buffer.h"

#define MAX_WARNING_SIZE 400 /* with its NUL */

/* Adds a sentence that names the cause and the option that settles it. `warnings` holds each with
 * a NUL after it. The caller checks warnings->failed. */
__attribute__((format(printf, 2, 3))) void warnings_add(buffer *warnings, const char *format, ...);

#endif
