/* The settings that are lists: of tokens, of names and of networks. Each is kept as one text, and
 * NULL is the empty list. */
#ifndef SERVER_SETTINGS_LISTS_H
#define SERVER_SETTINGS_LISTS_H

#include "proto/base/problem.h"
#include "proto/base/span.h"

#include <netinet/in.h>

/* Whether `text` is printable ASCII without spaces, as a token must be. */
bool token_is_printable(span text);

/* Appends the tokens of a token file to `out`, as a list that ends in a NUL. */
bool tokens_parse(buffer *out, const char *text, problem *why);

/* Its time depends on lengths alone, and not on where `given` differs from a token. */
bool tokens_contain(const char *tokens, span given);

bool tokens_overlap(const char *tokens, const char *others);

/* Names are separated by commas, and their case does not matter. "*" matches any. */
bool names_contain(const char *names, const char *name);

/* Reads an IPv6 address, or an IPv4 address as ::ffff:a.b.c.d (RFC 4291, section 2.5.5.2). */
bool address_parse(struct in6_addr *out, span text);

/* Networks are separated by commas. Each is an address, or a range such as 10.0.0.0/8. */
bool networks_check(const char *networks, problem *why);
bool networks_contain(const char *networks, const struct in6_addr *address);

#endif
