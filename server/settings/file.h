/* Reading the config file, and the files that settings name. */
#ifndef SERVER_SETTINGS_FILE_H
#define SERVER_SETTINGS_FILE_H

#include "proto/base/problem.h"
#include "proto/base/span.h"

/* Reads a small file of UTF-8, or refuses all of it. A byte-order mark is dropped, and CRLF becomes
 * LF. The text ends in a NUL. The caller frees *out, whether this succeeds or not.
 *
 * `is_reload` refuses a pipe, which was emptied at the start, and could block for ever. */
bool text_file_read(buffer *out, const char *path, bool is_reload, problem *why);

/* Takes one `key = value` line. The value has lost its quotes, and any comment after it. */
typedef bool config_visitor(void *context, span key, const char *value, problem *why);

/* Calls `visit` for each entry. A problem names the file and the line. */
bool config_file_read(const char *path, bool is_reload, config_visitor *visit, void *context,
                      problem *why);

#endif
