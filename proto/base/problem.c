#include "proto/base/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    unsigned status;
    const char *name;
    const char *title;
} codes[] = {
    [PROBLEM_BAD_REQUEST] = {400, "bad_request", "Malformed request"},
    [PROBLEM_BAD_JSON] = {400, "bad_json", "Malformed JSON"},
    [PROBLEM_BAD_TABLE] = {400, "bad_table", "Unreadable table"},
    [PROBLEM_BAD_FIELD] = {400, "bad_field", "Bad field"},
    [PROBLEM_UNAUTHORIZED] = {401, "unauthorized", "Token needed"},
    [PROBLEM_FORBIDDEN] = {403, "forbidden", "Forbidden"},
    [PROBLEM_NOT_FOUND] = {404, "not_found", "Not found"},
    [PROBLEM_METHOD_NOT_ALLOWED] = {405, "method_not_allowed", "Method not allowed"},
    [PROBLEM_NOT_ACCEPTABLE] = {406, "not_acceptable", "Not acceptable"},
    [PROBLEM_VERSION_MISMATCH] = {412, "version_mismatch", "Version mismatch"},
    [PROBLEM_TOO_LARGE] = {413, "too_large", "Body too large"},
    [PROBLEM_UNSUPPORTED_MEDIA_TYPE] = {415, "unsupported_media_type", "Unsupported media type"},
    [PROBLEM_BAD_WEIGHT] = {422, "bad_weight", "Bad weight"},
    [PROBLEM_NO_POSITIVE_WEIGHT] = {422, "no_positive_weight", "No positive weight"},
    [PROBLEM_BAD_LABEL] = {422, "bad_label", "Bad label"},
    [PROBLEM_DUPLICATE_LABEL] = {422, "duplicate_label", "Duplicate label"},
    [PROBLEM_UNKNOWN_ITEM] = {422, "unknown_item", "Unknown item"},
    [PROBLEM_NOT_ENOUGH_ITEMS] = {422, "not_enough_items", "Not enough items"},
    [PROBLEM_BAD_FORMULA] = {422, "bad_formula", "Bad formula"},
    [PROBLEM_NOT_SUMMABLE] = {422, "not_summable", "No finite mass"},
    [PROBLEM_NOT_LOG_CONCAVE] = {422, "not_log_concave", "Not log-concave"},
    [PROBLEM_UNSUPPORTED] = {422, "unsupported", "Unsupported"},
    [PROBLEM_OVER_LIMIT] = {422, "over_limit", "Over a limit"},
    [PROBLEM_IDEMPOTENCY_CONFLICT] = {422, "idempotency_conflict", "Idempotency key reused"},
    [PROBLEM_DAMAGED_STORE] = {500, "damaged_store", "Damaged store"},
    [PROBLEM_UNAVAILABLE] = {503, "unavailable", "Unavailable"},
    [PROBLEM_OUT_OF_SPACE] = {507, "out_of_space", "Out of space"},
};

static const problem_code library_codes[] = {
    [SMP_ERR_ARGUMENT] = PROBLEM_BAD_FIELD,
    [SMP_ERR_WEIGHT] = PROBLEM_BAD_WEIGHT,
    [SMP_ERR_NO_POSITIVE_WEIGHT] = PROBLEM_NO_POSITIVE_WEIGHT,
    [SMP_ERR_INDEX] = PROBLEM_UNKNOWN_ITEM,
    [SMP_ERR_NOT_ENOUGH_ITEMS] = PROBLEM_NOT_ENOUGH_ITEMS,
    [SMP_ERR_FORMULA] = PROBLEM_BAD_FORMULA,
    [SMP_ERR_NOT_SUMMABLE] = PROBLEM_NOT_SUMMABLE,
    [SMP_ERR_NOT_LOG_CONCAVE] = PROBLEM_NOT_LOG_CONCAVE,
    [SMP_ERR_UNSUPPORTED] = PROBLEM_UNSUPPORTED,
    [SMP_ERR_LIMIT] = PROBLEM_OVER_LIMIT,
    [SMP_ERR_STOPPED] = PROBLEM_UNAVAILABLE,
};

void problem_set(problem *why, problem_code code, const char *format, ...)
{
    /* Formatted aside, since a new detail may quote the old one. */
    problem fresh = {.code = code};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.detail, sizeof fresh.detail, format, arguments);
    va_end(arguments);
    *why = fresh;
}

void problem_append(problem *why, const char *format, ...)
{
    size_t used = strlen(why->detail);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why->detail + used, sizeof why->detail - used, format, arguments);
    va_end(arguments);
}

void pointer_prepend(problem *why, span key)
{
    if (why->code == PROBLEM_OUT_OF_SPACE) return;
    char step[sizeof why->pointer] = "/";
    size_t used = 1, taken = 0;
    for (; taken < key.size && key.text[taken] && used + 2 < sizeof step; taken++) {
        char c = key.text[taken];
        if (c == '~' || c == '/') step[used++] = '~';
        step[used++] = (char)(c == '~' ? '0' : c == '/' ? '1' : c);
    }
    /* A step that is cut short would point at something else, so stop at its parent instead. */
    if (taken < key.size) used = 0;
    size_t inner = strlen(why->pointer);
    if (used == 0 || used + inner >= sizeof step) inner = 0;
    memmove(why->pointer + used, why->pointer, inner);
    memcpy(why->pointer, step, used);
    why->pointer[used + inner] = '\0';
}

void pointer_prepend_index(problem *why, size_t index)
{
    char key[24];
    snprintf(key, sizeof key, "%zu", index);
    pointer_prepend(why, span_of(key));
}

void problem_from_library(problem *why, smp_status status, const smp_error *error)
{
    if (status == SMP_ERR_NOMEM) {
        (void)FAIL_NO_MEMORY(why);
        return;
    }
    problem_set(why, library_codes[status], "%s", error->message);
    if (!error->argument) return;
    if (error->index != SMP_NOWHERE) pointer_prepend_index(why, error->index);
    pointer_prepend(why, span_of(error->argument));
}

unsigned problem_status(problem_code code)
{
    return codes[code].status;
}

const char *problem_name(problem_code code)
{
    return codes[code].name;
}

problem_code problem_code_of(const char *name)
{
    problem_code code = PROBLEM_OUT_OF_SPACE;
    while (code > PROBLEM_BAD_REQUEST && strcmp(codes[code].name, name) != 0) code--;
    return code;
}

const char *problem_title(problem_code code)
{
    return codes[code].title;
}
