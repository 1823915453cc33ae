#include "server/settings/types.h"

#include "proto/base/number.h"
#include "server/base/clock.h"
#include "server/settings/lists.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Above any sensible size or time, and low enough that a sum of a few cannot overflow. */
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
        return REFUSE(why, "\"%s\" is not an integer of 1 or more", text);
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

static bool set_text(char **field, span text, problem *why)
{
    free(*field);
    *field = text.size > 0 ? strndup(text.text, text.size) : NULL;
    return *field || text.size == 0 || FAIL_NO_MEMORY(why);
}

static bool parse_text(const char *text, void *field, problem *why)
{
    return set_text(field, span_of(text), why);
}

static bool parse_tokens(const char *text, void *field, problem *why)
{
    buffer list = {0};
    bool ok = *text ? tokens_parse(&list, text, why) && parse_text(list.data, field, why)
                    : parse_text("", field, why);
    buffer_free(&list);
    return ok;
}

static bool parse_networks(const char *text, void *field, problem *why)
{
    return networks_check(text, why) && parse_text(text, field, why);
}

/* These characters need no escaping in a URL, a header or JSON. "//" would start a host name. */
bool path_prefix_parse(span *out, const char *text)
{
    *out = span_of(text);
    if ((*text && *text != '/') || out->size > MAX_PATH_PREFIX || strstr(text, "//")) return false;
    for (const char *c = text; *c; c++) {
        if (!isalnum((unsigned char)*c) && !strchr("/-._~:@", *c)) return false;
    }
    out->size -= *text && text[out->size - 1] == '/';
    return true;
}

static bool parse_path_prefix(const char *text, void *field, problem *why)
{
    span prefix;
    if (!path_prefix_parse(&prefix, text)) {
        return REFUSE(why, "\"%s\" is not a path such as /sampler, of letters, digits and -._~:@",
                      text);
    }
    if (span_is(prefix, "/v1") || span_is(prefix, "/console") ||
        strstr(text, "/v1/distributions") == text)
        return REFUSE(why, "the daemon's own paths start with %s; choose another prefix", text);
    return set_text(field, prefix, why);
}

const setting_type setting_switch = {NULL, SETTING_SCALAR, parse_switch};
const setting_type setting_count = {"N", SETTING_SCALAR, parse_count};
const setting_type setting_size = {"SIZE", SETTING_SCALAR, parse_size};
const setting_type setting_delay = {"TIME", SETTING_SCALAR, parse_delay};
const setting_type setting_timeout = {"TIME", SETTING_SCALAR, parse_timeout};
const setting_type setting_kernel = {"NAME", SETTING_SCALAR, parse_kernel};
const setting_type setting_text = {"TEXT", SETTING_TEXT, parse_text};
const setting_type setting_location = {"TEXT", SETTING_PATH, parse_text};
const setting_type setting_file = {"FILE", SETTING_CONTENTS, parse_text};
const setting_type setting_tokens = {"TEXT", SETTING_TEXT, parse_tokens};
const setting_type setting_token_file = {"FILE", SETTING_CONTENTS, parse_tokens};
const setting_type setting_networks = {"TEXT", SETTING_TEXT, parse_networks};
const setting_type setting_path_prefix = {"TEXT", SETTING_TEXT, parse_path_prefix};
