#include "server/settings/types.h"
#include "proto/base/number.h"
#include "server/base/clock.h"
#include "server/settings/settings.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <math.h>
#include <nettle/memops.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Quotes count as separators, so that each item may stand in its own. */
#define COMMAS ", \t\"'"
#define BLANKS " \t\v\f"

/* Sets *item to the next item, and moves *list past it. False at the end. */
static bool next_item(span *item, const char **list, const char *separators)
{
    if (!*list) return false;
    item->text = *list + strspn(*list, separators);
    item->size = strcspn(item->text, separators);
    *list = item->text + item->size;
    return item->size > 0;
}

/* ---- Tokens ---- */

static bool is_printable(span text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (!isgraph((unsigned char)text.text[i])) return false;
    }
    return true;
}

/* Quotes around a token are not part of it. */
static bool add_token(buffer *out, span token, size_t line, problem *why)
{
    char first = token.text[0];
    if (first == '"' || first == '\'') {
        if (token.size < 3 || token.text[token.size - 1] != first)
            return REFUSE(why, "line %zu: a quote opens a token, and must close after it", line);
        token = (span){token.text + 1, token.size - 2};
    }
    return buffer_printf(out, "%.*s\n", (int)token.size, token.text) || FAIL_NO_MEMORY(why);
}

/* One token a line. With `has_comments`, a # starts one, unless it stands within a token. */
static bool tokens_parse(buffer *out, const char *text, bool has_comments, problem *why)
{
    for (size_t line = 1; *text; line++) {
        text += strspn(text, BLANKS);
        span token = {text, has_comments && *text == '#' ? 0 : strcspn(text, BLANKS "\r\n")};
        text += token.size + strspn(text + token.size, BLANKS "\r");
        if (!is_printable(token) || !strchr("#\n", *text))
            return REFUSE(why, "line %zu: a token is printable ASCII without spaces", line);
        if (token.size > 0 && !add_token(out, token, line, why)) return false;
        text = strchrnul(text, '\n');
        if (*text) text++;
    }
    if (out->size == 0) return REFUSE(why, "there is no token in it");
    return buffer_append(out, "", 1) || FAIL_NO_MEMORY(why);
}

bool tokens_contain(const char *tokens, span given)
{
    bool found = false;
    for (span token; next_item(&token, &tokens, "\n");)
        found |= given.size == token.size && memeql_sec(given.text, token.text, token.size);
    return found;
}

bool tokens_overlap(const char *tokens, const char *others)
{
    for (span token; next_item(&token, &tokens, "\n");) {
        if (tokens_contain(others, token)) return true;
    }
    return false;
}

/* ---- Names ---- */

bool names_contain(const char *names, const char *name)
{
    for (span item; next_item(&item, &names, COMMAS);) {
        if (span_is(item, "*")) return true;
        item.size -= item.text[item.size - 1] == '/'; /* as a browser's address bar shows it */
        if (span_is_any_case(item, name)) return true;
    }
    return false;
}

/* ---- Networks ---- */

#define IPV4_BITS 32
#define IPV6_BITS 128

typedef struct network {
    struct in6_addr address;
    unsigned prefix_bits;
} network;

static bool is_ipv6(span address)
{
    return memchr(address.text, ':', address.size);
}

bool address_parse(struct in6_addr *out, span text)
{
    if (text.size >= INET6_ADDRSTRLEN) return false;
    char spelled[sizeof "::ffff:" + INET6_ADDRSTRLEN];
    snprintf(spelled, sizeof spelled, "%s%.*s", is_ipv6(text) ? "" : "::ffff:", (int)text.size,
             text.text);
    return inet_pton(AF_INET6, spelled, out) == 1;
}

static bool network_parse(network *out, span text)
{
    const char *slash = memchr(text.text, '/', text.size);
    span address = slash ? span_between(text.text, slash) : text;
    out->prefix_bits = IPV6_BITS;
    if (slash) {
        char *end;
        unsigned long bits = strtoul(slash + 1, &end, 10);
        unsigned width = is_ipv6(address) ? IPV6_BITS : IPV4_BITS;
        if (!is_digit(slash[1]) || end != text.text + text.size || bits > width) return false;
        out->prefix_bits -= width - (unsigned)bits;
    }
    return address_parse(&out->address, address);
}

static bool network_contains(const network *self, const struct in6_addr *address)
{
    for (unsigned bit = 0; bit < self->prefix_bits; bit++) {
        if ((self->address.s6_addr[bit / 8] ^ address->s6_addr[bit / 8]) & (0x80 >> bit % 8))
            return false;
    }
    return true;
}

bool networks_contain(const char *networks, const struct in6_addr *address)
{
    network each;
    for (span item; next_item(&item, &networks, COMMAS);) {
        if (network_parse(&each, item) && network_contains(&each, address)) return true;
    }
    return false;
}

/* ---- The types ---- */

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
static const term log_formats[] = {{"text", LOG_TEXT}, {"json", LOG_JSON}, {NULL, 0}};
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

static bool parse_log_format(const char *text, void *field, problem *why)
{
    double number = number_for(log_formats, text);
    if (isnan(number)) return REFUSE(why, "\"%s\" is neither text nor json", text);
    *(log_format *)field = (log_format)number;
    return true;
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

static bool set_tokens(const char *text, bool has_comments, void *field, problem *why)
{
    buffer list = {0};
    bool ok =
        *text ? tokens_parse(&list, text, has_comments, why) && parse_text(list.data, field, why)
              : parse_text("", field, why);
    buffer_free(&list);
    return ok;
}

/* A lone token may start with #, unless it comes from a file. */
static bool parse_tokens(const char *text, void *field, problem *why)
{
    return set_tokens(text, strchr(text, '\n'), field, why);
}

static bool parse_token_file(const char *text, void *field, problem *why)
{
    return set_tokens(text, true, field, why);
}

static bool parse_networks(const char *text, void *field, problem *why)
{
    const char *rest = text;
    for (span item; next_item(&item, &rest, COMMAS);) {
        if (network_parse(&(network){0}, item)) continue;
        return REFUSE(why, "\"%.*s\" is neither an IP address nor a range such as 10.0.0.0/8",
                      SPAN_QUOTED(item));
    }
    return parse_text(text, field, why);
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
const setting_type setting_log_format = {"NAME", SETTING_SCALAR, parse_log_format};
const setting_type setting_text = {"TEXT", SETTING_TEXT, parse_text};
const setting_type setting_file = {"FILE", SETTING_CONTENTS, parse_text};
const setting_type setting_tokens = {"TEXT", SETTING_TEXT, parse_tokens};
const setting_type setting_token_file = {"FILE", SETTING_CONTENTS, parse_token_file};
const setting_type setting_networks = {"TEXT", SETTING_TEXT, parse_networks};
const setting_type setting_path_prefix = {"TEXT", SETTING_TEXT, parse_path_prefix};
