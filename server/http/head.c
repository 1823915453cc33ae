/* A request's line and headers, with the checks that libmicrohttpd lacks. */
#include "server/http/request.h"

#include "proto/json/print.h"
#include "server/base/machine.h"
#include "server/settings/types.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME(text) text, sizeof(text) - 1

static const struct {
    const char *name;
    size_t size;
    bool is_list;
} known[FIELD_COUNT] = {
    [FIELD_HOST] = {NAME("Host"), false},
    [FIELD_ACCEPT] = {NAME("Accept"), true},
    [FIELD_AUTHORIZATION] = {NAME("Authorization"), false},
    [FIELD_CONTENT_TYPE] = {NAME("Content-Type"), false},
    [FIELD_CONTENT_LENGTH] = {NAME("Content-Length"), false},
    [FIELD_CONTENT_ENCODING] = {NAME("Content-Encoding"), true},
    [FIELD_TRANSFER_ENCODING] = {NAME("Transfer-Encoding"), false},
    [FIELD_EXPECT] = {NAME("Expect"), true},
    [FIELD_IF_MATCH] = {NAME("If-Match"), true},
    [FIELD_IF_NONE_MATCH] = {NAME("If-None-Match"), true},
    [FIELD_IDEMPOTENCY_KEY] = {NAME("Idempotency-Key"), false},
    [FIELD_ORIGIN] = {NAME("Origin"), false},
    [FIELD_FETCH_SITE] = {NAME("Sec-Fetch-Site"), false},
    [FIELD_PREFLIGHT_METHOD] = {NAME("Access-Control-Request-Method"), false},
    [FIELD_FORWARDED_FOR] = {NAME("X-Forwarded-For"), true},
    [FIELD_FORWARDED_PREFIX] = {NAME("X-Forwarded-Prefix"), true},
    [FIELD_REQUEST_ID] = {NAME("X-Request-Id"), true},
};

/* Once decoded, %00 would end a string early, and %2F would split a segment of the path. */
bool target_has_bad_escape(const char *target)
{
    const char *query = strchrnul(target, '?');
    for (const char *escape = target; (escape = strchr(escape, '%')); escape++) {
        if (strncmp(escape, "%00", 3) == 0 ||
            (escape < query && strncasecmp(escape, "%2F", 3) == 0))
            return true;
    }
    return false;
}

static bool check_escapes(const head *self, problem *why)
{
    return !self->has_bad_escape ||
           FAIL(why, PROBLEM_BAD_REQUEST, "a URL cannot hold %%00, nor its path %%2F");
}

static void replace_field(head *self, head_field which, char *value)
{
    free(self->owned[which]);
    self->fields[which] = self->owned[which] = value;
}

static bool repeat_field(head *self, head_field which, const char *value, problem *why)
{
    if (!known[which].is_list) {
        return FAIL(why, PROBLEM_BAD_REQUEST, "the header %s may come only once",
                    known[which].name);
    }
    char *joined;
    if (asprintf(&joined, "%s, %s", self->fields[which], value) < 0) return FAIL_NO_MEMORY(why);
    replace_field(self, which, joined);
    return true;
}

/* Before version 1.0, libmicrohttpd leaves the blanks after a value. It then also takes "chunked "
 * for another coding, so read_framing() must still see that and refuse it. */
static bool trim_field(head *self, head_field which, problem *why)
{
    const char *value = self->fields[which];
    size_t size = strlen(value);
    while (size > 0 && isblank((unsigned char)value[size - 1])) size--;
    if (!value[size] || which == FIELD_TRANSFER_ENCODING) return true;
    replace_field(self, which, strndup(value, size));
    return self->fields[which] || FAIL_NO_MEMORY(why);
}

/* Before version 0.9.77, libmicrohttpd appends the second line of a folded header to its name, so
 * that a condition would be lost. That name is a copy, which lies after the value in the
 * connection's memory, where every other name lies before its value. */
static bool is_folded(const char *name, const char *value)
{
    return (uintptr_t)name > (uintptr_t)value;
}

/* A proxy might read "Transfer-Encoding : chunked" as a header that libmicrohttpd does not see. */
static bool add_field(head *self, const char *name, size_t size, const char *value, problem *why)
{
    if (size == 0 || isblank((unsigned char)name[size - 1])) {
        return FAIL(why, PROBLEM_BAD_REQUEST, "a header's name must end right before its colon");
    }
    if (is_folded(name, value))
        return FAIL(why, PROBLEM_BAD_REQUEST, "a header is folded; send each on one line");
    for (head_field which = 0; which < FIELD_COUNT; which++) {
        if (size != known[which].size || strcasecmp(name, known[which].name) != 0) continue;
        if (!self->fields[which]) {
            self->fields[which] = value;
        } else if (!repeat_field(self, which, value, why)) {
            return false;
        }
        return trim_field(self, which, why);
    }
    return true;
}

static bool add_parameter(head *self, const char *key, const char *value, problem *why)
{
    if (!*key && !value) return true;
    if (self->query.size == MAX_PARAMETERS * sizeof(parameter)) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "the query has more than %d parameters; send long lists in a JSON body",
                    MAX_PARAMETERS);
    }
    return buffer_append(&self->query, &(parameter){key, value}, sizeof(parameter)) ||
           FAIL_NO_MEMORY(why);
}

typedef struct collector {
    head *head;
    problem *why;
    bool ok;
} collector;

static enum MHD_Result collect(void *context, enum MHD_ValueKind source, const char *key,
                               size_t key_size, const char *value, size_t value_size)
{
    (void)value_size;
    collector *self = context;
    self->ok = source == MHD_HEADER_KIND ? add_field(self->head, key, key_size, value, self->why)
                                         : add_parameter(self->head, key, value, self->why);
    return self->ok ? MHD_YES : MHD_NO;
}

static bool collect_all(head *self, struct MHD_Connection *handle, enum MHD_ValueKind source,
                        problem *why)
{
    collector state = {self, why, true};
    MHD_get_connection_values_n(handle, source, collect, &state);
    return state.ok;
}

/* libmicrohttpd has already refused a length that is not a number. */
static bool read_framing(head *self, problem *why)
{
    const char *length = self->fields[FIELD_CONTENT_LENGTH];
    const char *coding = self->fields[FIELD_TRANSFER_ENCODING];
    if (coding && (length || strcasecmp(coding, "chunked") != 0)) {
        return FAIL(why, PROBLEM_BAD_REQUEST,
                    "frame the body by Content-Length or by Transfer-Encoding: chunked alone");
    }
    self->body_size = coding ? CHUNKED : length ? strtoull(length, NULL, 10) : 0;
    return true;
}

/* A target may be a whole URL, whose host replaces the Host header (RFC 9112, section 3.2.2). */
static bool read_absolute_form(head *self, problem *why)
{
    const char *target = self->path;
    if (*target == '/' ||
        (strncasecmp(target, "http://", 7) != 0 && strncasecmp(target, "https://", 8) != 0))
        return true;
    const char *host = strchr(target, '/') + 2, *path = strchrnul(host, '/');
    size_t size = (size_t)(path - host);
    self->path = *path ? path : "/";
    if (size == 0 || memchr(host, '@', size)) {
        return FAIL(why, PROBLEM_BAD_REQUEST,
                    "the URL in the request line must have a host, and no user name or password");
    }
    replace_field(self, FIELD_HOST, strndup(host, size));
    return self->fields[FIELD_HOST] || FAIL_NO_MEMORY(why);
}

static bool is_usable_id(const char *id)
{
    size_t size = 0;
    while (id[size] >= ' ' && id[size] <= '~') size++;
    return size > 0 && size <= MAX_REQUEST_ID && !id[size];
}

/* A fresh id is 128 bits in hexadecimal: a thread's random start, counted up. */
static void settle_request_id(head *self)
{
    static _Thread_local uint64_t next[2];
    const char **id = &self->fields[FIELD_REQUEST_ID];
    if (*id && is_usable_id(*id)) return;
    if (next[0] == 0) next[0] = entropy_next(), next[1] = entropy_next();
    next[1]++;
    print_hex(print_hex(self->fresh_id, next[0]), next[1]);
    *id = self->fresh_id;
}

bool head_read(head *self, struct MHD_Connection *handle, problem *why)
{
    bool ok = collect_all(self, handle, MHD_HEADER_KIND, why);
    settle_request_id(self);
    return ok && read_absolute_form(self, why) && read_framing(self, why) &&
           check_escapes(self, why) && collect_all(self, handle, MHD_GET_ARGUMENT_KIND, why);
}

bool head_read_query(head *self, char *query, problem *why)
{
    if (!check_escapes(self, why)) return false;
    for (char *plus = query; plus && (plus = strchr(plus, '+'));) *plus = ' ';
    for (char *value; (value = strsep(&query, "&"));) {
        char *key = strsep(&value, "=");
        MHD_http_unescape(key);
        if (value) MHD_http_unescape(value);
        if (!add_parameter(self, key, value, why)) return false;
    }
    return true;
}

void head_free(head *self)
{
    for (head_field which = 0; which < FIELD_COUNT; which++) {
        if (self->owned[which]) free(self->owned[which]);
    }
    buffer_free(&self->query);
}

/* ---- Proxies ---- */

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
