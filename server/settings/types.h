/* How a setting's text is read, and becomes its value. */
#ifndef SERVER_SETTINGS_TYPES_H
#define SERVER_SETTINGS_TYPES_H

#include "proto/base/problem.h"

/* A bad setting, for which the daemon exits with status 2. */
#define REFUSE(why, ...) FAIL(why, PROBLEM_BAD_FIELD, __VA_ARGS__)

/* With all but the first, the field is a char * to free. */
typedef enum setting_form {
    SETTING_SCALAR,
    SETTING_TEXT,
    SETTING_CONTENTS, /* the user names a file, and parse() gets its contents */
} setting_form;

typedef struct setting_type {
    const char *placeholder; /* in --help; NULL for a switch, whose flag needs no value */
    setting_form form;

    /* The detail of a problem does not name the setting, and never quotes a secret. */
    bool (*parse)(const char *text, void *field, problem *why);
} setting_type;

extern const setting_type setting_switch;      /* bool */
extern const setting_type setting_count;       /* size_t, at least 1 */
extern const setting_type setting_size;        /* size_t, at least 1, as in 512M */
extern const setting_type setting_delay;       /* int64_t nanoseconds, as in 500ms */
extern const setting_type setting_timeout;     /* the same, above 0 */
extern const setting_type setting_kernel;      /* smp_kernel */
extern const setting_type setting_log_format;  /* log_format */
extern const setting_type setting_text;        /* char *, NULL if empty */
extern const setting_type setting_file;        /* char *: the contents of the file named */
extern const setting_type setting_tokens;      /* char *: tokens, each followed by a line end */
extern const setting_type setting_token_file;  /* the same, from a file */
extern const setting_type setting_networks;    /* char *: a list of networks */
extern const setting_type setting_path_prefix; /* char *, as path_prefix_parse() gives it */

const char *setting_kernel_name(smp_kernel kernel);

#define MAX_PATH_PREFIX 200

/* Accepts an empty text, or a plain path such as /sampler. *out has no final slash. */
bool path_prefix_parse(span *out, const char *text);

/* ---- In file.c: the config file, and the files that settings name ---- */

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
