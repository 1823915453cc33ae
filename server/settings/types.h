/* How a setting's text becomes its value. */
#ifndef SERVER_SETTINGS_TYPES_H
#define SERVER_SETTINGS_TYPES_H

#include "proto/base/problem.h"

/* A bad setting, for which the daemon exits with status 2. */
#define REFUSE(why, ...) FAIL(why, PROBLEM_BAD_FIELD, __VA_ARGS__)

typedef struct setting_type {
    const char *placeholder; /* in --help; NULL for a switch, whose flag needs no value */
    bool owns_text;          /* the field is a char * to free */

    /* The detail of a problem does not name the setting, and never quotes a secret. */
    bool (*parse)(const char *text, void *field, problem *why);
} setting_type;

extern const setting_type setting_switch;     /* bool */
extern const setting_type setting_count;      /* size_t, at least 1 */
extern const setting_type setting_size;       /* size_t, at least 1, as in 512M */
extern const setting_type setting_delay;      /* int64_t nanoseconds, as in 500ms */
extern const setting_type setting_timeout;    /* the same, above 0 */
extern const setting_type setting_kernel;     /* smp_kernel */
extern const setting_type setting_text;       /* char *, NULL if empty */
extern const setting_type setting_file;       /* char *: the contents of the file named */
extern const setting_type setting_token;      /* char * that fits an Authorization header */
extern const setting_type setting_token_file; /* the same from a file, less its line end */

const char *setting_kernel_name(smp_kernel kernel);

#endif
