#include "server/http/proxy.h"

#include "server/settings/lists.h"
#include "server/settings/types.h"

#include <arpa/inet.h>

#define IPV4_OFFSET 12 /* in ::ffff:a.b.c.d */

static struct in6_addr peer_address(const head *sent)
{
    const void *peer = sent->peer;
    if (sent->peer->sa_family == AF_INET6) return ((const struct sockaddr_in6 *)peer)->sin6_addr;
    struct in6_addr mapped = {.s6_addr = {[IPV4_OFFSET - 2] = 0xFF, 0xFF}};
    memcpy(&mapped.s6_addr[IPV4_OFFSET], &((const struct sockaddr_in *)peer)->sin_addr,
           sizeof(struct in_addr));
    return mapped;
}

/* Removes the last item from a list in a header, and returns it. */
static span pop_last(span *list)
{
    while (list->size > 0 && strchr(", \t", list->text[list->size - 1])) list->size--;
    const char *end = list->text + list->size;
    while (list->size > 0 && !strchr(", \t", list->text[list->size - 1])) list->size--;
    return span_between(list->text + list->size, end);
}

/* Some proxies add the port, as in 192.0.2.1:4711 or [2001:db8::1]:4711. */
static bool parse_hop(struct in6_addr *out, span hop)
{
    if (address_parse(out, hop)) return true;
    bool has_brackets = hop.size > 0 && hop.text[0] == '[';
    const char *end = memchr(hop.text, has_brackets ? ']' : ':', hop.size);
    return end && address_parse(out, span_between(hop.text + has_brackets, end));
}

/* Each proxy appends the address of its own peer. So the list is read from the right, for as long
 * as the one who wrote the entry is trusted. The client may have made up all that comes before. */
const char *proxy_client_address(char out[static INET6_ADDRSTRLEN], const head *sent,
                                 const settings *chosen)
{
    const char *forwarded = sent->fields[FIELD_FORWARDED_FOR];
    span hops = span_of(forwarded ? forwarded : "");
    struct in6_addr client = peer_address(sent), previous;
    while (networks_contain(chosen->trusted_proxies, &client) &&
           parse_hop(&previous, pop_last(&hops)))
        client = previous;
    return IN6_IS_ADDR_V4MAPPED(&client)
               ? inet_ntop(AF_INET, &client.s6_addr[IPV4_OFFSET], out, INET6_ADDRSTRLEN)
               : inet_ntop(AF_INET6, &client, out, INET6_ADDRSTRLEN);
}

span proxy_path_prefix(const head *sent, const settings *chosen)
{
    const char *forwarded = sent->fields[FIELD_FORWARDED_PREFIX];
    struct in6_addr peer = peer_address(sent);
    span prefix;
    if (forwarded && networks_contain(chosen->trusted_proxies, &peer) &&
        path_prefix_parse(&prefix, forwarded))
        return prefix;
    return span_of(chosen->path_prefix ? chosen->path_prefix : "");
}

const char *proxy_strip_prefix(const char *path, const settings *chosen)
{
    if (!chosen->path_prefix) return path;
    size_t size = strlen(chosen->path_prefix);
    return strncmp(path, chosen->path_prefix, size) == 0 && path[size] == '/' ? path + size : path;
}
