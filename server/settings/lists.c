#include "server/settings/lists.h"

#include "server/settings/types.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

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

bool token_is_printable(span text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (!isgraph((unsigned char)text.text[i])) return false;
    }
    return true;
}

/* Release 1.0.0 took quotes for a part of the token, so a quoted one is valid in both forms. */
static void add_token(buffer *out, span token)
{
    buffer_printf(out, "%.*s\n", (int)token.size, token.text);
    char first = token.text[0];
    if (token.size > 2 && (first == '"' || first == '\'') && token.text[token.size - 1] == first)
        buffer_printf(out, "%.*s\n", (int)token.size - 2, token.text + 1);
}

static bool is_one_word(const char *text)
{
    span word;
    return next_item(&word, &text, BLANKS "\r\n") && !next_item(&word, &text, BLANKS "\r\n");
}

/* A # starts a comment. But a text of one word is always a token, as it was in release 1.0.0. */
bool tokens_parse(buffer *out, const char *text, problem *why)
{
    bool has_comments = !is_one_word(text);
    for (size_t line = 1; *text; line++) {
        text += strspn(text, BLANKS);
        span token = {text, has_comments && *text == '#' ? 0 : strcspn(text, BLANKS "\r\n")};
        text += token.size + strspn(text + token.size, BLANKS "\r");
        if (!token_is_printable(token) || !strchr("#\n", *text)) {
            return REFUSE(why, "line %zu: a token is printable ASCII without spaces", line);
        }
        if (token.size > 0) add_token(out, token);
        text = strchrnul(text, '\n');
        if (*text) text++;
    }
    if (out->size == 0 && !out->failed) return REFUSE(why, "there is no token in it");
    return buffer_append(out, "", 1) || FAIL_NO_MEMORY(why);
}

static bool equals_in_constant_time(span given, span secret)
{
    volatile unsigned difference = given.size != secret.size;
    for (size_t i = 0; i < given.size; i++)
        difference |= (unsigned char)(given.text[i] ^ secret.text[i % secret.size]);
    return difference == 0;
}

bool tokens_contain(const char *tokens, span given)
{
    bool found = false;
    for (span token; next_item(&token, &tokens, "\n");)
        found |= equals_in_constant_time(given, token);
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

bool networks_check(const char *networks, problem *why)
{
    for (span item; next_item(&item, &networks, COMMAS);) {
        if (network_parse(&(network){0}, item)) continue;
        return REFUSE(why, "\"%.*s\" is neither an IP address nor a range such as 10.0.0.0/8",
                      SPAN_QUOTED(item));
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
