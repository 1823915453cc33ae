#include "server/settings/types.h"

#include "proto/base/number.h"
#include "server/base/clock.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Above any sensible size or time, yet far from overflowing when a few are added. */
#define MAX_QUANTITY 0x1p60

/* A word and the number that it stands for. A list of them ends with a NULL word. */
typedef struct term {
    const char *word;
    double number;
} term;

static const term truths[] = {{"true", 1}, {"yes", 1}, {"on", 1}, {"1", 1}, {"false", 0},
                              {"no", 0},   {"off", 0}, {"0", 0},  {NULL, 0}};
static const term kernels[] = {{"auto", SMP_KERNEL_AUTO},
                               {"portable", SMP_KERNEL_PORTABLE},
                               {"avx2", SMP_KERNEL_AVX2},
                               {"avx512", SMP_KERNEL_AVX512},
                               {NULL, 0}};
static const term no_units[] = {{"", 1}, {NULL, 0}};
static const term size_units[] = {{"", 1},        {"B", 1},        {"K", 0x1p10}, {"KB", 0x1p10},
                                  {"Ki", 0x1p10}, {"KiB", 0x1p10}, {"M", 0x1p20}, {"MB", 0x1p20},
                                  {"Mi", 0x1p20}, {"MiB", 0x1p20}, {"G", 0x1p30}, {"GB", 0x1p30},
                                  {"Gi", 0x1p30}, {"GiB", 0x1p30}, {"T", 0x1p40}, {NULL, 0}};
static const term time_units[] = {{"", 1e9},   {"ms", 1e6},   {"s", 1e9},
                                  {"m", 6e10}, {"h", 3.6e12}, {NULL, 0}};

/* NAN for a word that is not listed. */
static double number_for(const term *terms, const char *word)
{
    for (; terms->word; terms++) {
        if (strcasecmp(terms->word, word) == 0) return terms->number;
    }
    return NAN;
}

/* A number and its unit, or NAN. */
static double read_quantity(const char *text, const term *units)
{
    double number;
    const char *unit = number_read(text, text + strlen(text), &number);
    if (!unit) return NAN;
    number *= number_for(units, unit + strspn(unit, " "));
    return number <= MAX_QUANTITY ? number : NAN;
}

static bool parse_switch(const char *text, void *field, problem *why)
{
    double truth = number_for(truths, text);
    if (isnan(truth)) return REFUSE(why, "\"%s\" is neither true nor false", text);
    *(bool *)field = truth > 0;
    return true;
}

static bool parse_count(const char *text, void *field, problem *why)
{
    double count = read_quantity(text, no_units);
    if (!(count >= 1 && count == floor(count))) {
        return REFUSE(why, "\"%s\" is not a whole number from 1 up", text);
    }
    *(size_t *)field = (size_t)count;
    return true;
}

static bool parse_size(const char *text, void *field, problem *why)
{
    double size = read_quantity(text, size_units);
    if (!(size >= 1)) return REFUSE(why, "\"%s\" is not a size such as 4096, 512M or 4G", text);
    *(size_t *)field = (size_t)size;
    return true;
}

static bool parse_delay(const char *text, void *field, problem *why)
{
    double time = read_quantity(text, time_units);
    if (!(time >= 0)) return REFUSE(why, "\"%s\" is not a time such as 500ms, 30s or 5m", text);
    *(int64_t *)field = (int64_t)time;
    return true;
}

static bool parse_timeout(const char *text, void *field, problem *why)
{
    if (!parse_delay(text, field, why)) return false;
    return *(int64_t *)field >= NS_PER_MS || REFUSE(why, "a timeout must be at least 1ms");
}

static bool parse_kernel(const char *text, void *field, problem *why)
{
    double number = number_for(kernels, text);
    if (isnan(number))
        return REFUSE(why, "\"%s\" is none of auto, portable, avx2 and avx512", text);
    smp_kernel kernel = (smp_kernel)number;
    if (!smp_kernel_available(kernel)) return REFUSE(why, "this CPU lacks %s; use auto", text);
    *(smp_kernel *)field = kernel;
    return true;
}

const char *setting_kernel_name(smp_kernel kernel)
{
    return kernels[kernel].word;
}

static bool parse_text(const char *text, void *field, problem *why)
{
    char **value = field;
    free(*value);
    *value = *text ? strdup(text) : NULL;
    return *value || !*text || FAIL_NO_MEMORY(why);
}

static bool parse_file(const char *path, void *field, problem *why)
{
    if (!*path) return parse_text("", field, why);
    FILE *file = fopen(path, "re");
    if (!file) return REFUSE(why, "cannot open %s: %s", path, strerror(errno));

    size_t capacity = 0;
    errno = 0;
    char *contents = NULL;
    bool ok =
        getdelim(&contents, &capacity, '\0', file) > 0 && *contents
            ? parse_text(contents, field, why)
            : REFUSE(why, "cannot read %s: %s", path, errno ? strerror(errno) : "it is empty");
    free(contents);
    fclose(file);
    return ok;
}

static bool check_token(const char *token, problem *why)
{
    for (const char *c = token; c && *c; c++) {
        if (!isgraph((unsigned char)*c))
            return REFUSE(why, "a token is printable ASCII without spaces");
    }
    return true;
}

static bool parse_token(const char *text, void *field, problem *why)
{
    return check_token(text, why) && parse_text(text, field, why);
}

static bool parse_token_file(const char *path, void *field, problem *why)
{
    if (!parse_file(path, field, why)) return false;
    char *token = *(char **)field;
    if (!token) return true;

    size_t length = strlen(token);
    while (length > 0 && isspace((unsigned char)token[length - 1])) token[--length] = '\0';
    return length > 0 ? check_token(token, why) : REFUSE(why, "%s holds no token", path);
}

const setting_type setting_switch = {.parse = parse_switch};
const setting_type setting_count = {.placeholder = "N", .parse = parse_count};
const setting_type setting_size = {.placeholder = "SIZE", .parse = parse_size};
const setting_type setting_delay = {.placeholder = "TIME", .parse = parse_delay};
const setting_type setting_timeout = {.placeholder = "TIME", .parse = parse_timeout};
const setting_type setting_kernel = {.placeholder = "NAME", .parse = parse_kernel};
const setting_type setting_text = {.placeholder = "TEXT", .owns_text = true, .parse = parse_text};
const setting_type setting_file = {.placeholder = "FILE", .owns_text = true, .parse = parse_file};
const setting_type setting_token = {.placeholder = "TEXT", .owns_text = true, .parse = parse_token};
const setting_type setting_token_file = {
    .placeholder = "FILE", .owns_text = true, .parse = parse_token_file};
