#include "server/http/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static bool is_port(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && !text[digits] && strtoul(text, NULL, 10) <= UINT16_MAX;
}

/* An empty host stands for every interface. */
static bool resolve(struct addrinfo **out, const char *text, problem *why)
{
    const char *colon = strrchr(text, ':');
    if (!colon || !is_port(colon + 1) || colon - text >= NI_MAXHOST) {
        return FAIL(why, PROBLEM_BAD_FIELD,
                    "listen: %s is not HOST:PORT, as in 127.0.0.1:8080 or [::1]:8080", text);
    }
    int bracket = text[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * bracket, text + bracket);

    const struct addrinfo hints = {.ai_flags = AI_PASSIVE | AI_NUMERICSERV,
                                   .ai_socktype = SOCK_STREAM};
    int error = getaddrinfo(*host ? host : NULL, colon + 1, &hints, out);
    return error == 0 ||
           FAIL(why, PROBLEM_BAD_FIELD, "listen: cannot resolve %s: %s", host, gai_strerror(error));
}

/* If a name has IPv4 and IPv6 addresses, as localhost does, take IPv4: every client has that. */
static const struct addrinfo *preferred(const struct addrinfo *found)
{
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        if (each->ai_family == AF_INET) return each;
    }
    return found;
}

static bool is_loopback(const struct addrinfo *where)
{
    const void *address = where->ai_addr;
    if (where->ai_family == AF_INET6) {
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    }
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static bool check_exposure(const listener *self, const settings *chosen, problem *why)
{
    return self->on_loopback || chosen->tokens || chosen->read_tokens || chosen->allow_anonymous ||
           FAIL(why, PROBLEM_BAD_FIELD,
                "listen: %s is open to other machines; set token or token_file, or allow_anonymous",
                chosen->listen);
}

static bool fail_to_listen(listener *self, const char *address, problem *why)
{
    problem_set(why, PROBLEM_UNAVAILABLE, "cannot listen on %s: %s", address, strerror(errno));
    listener_close(self);
    return false;
}

static void name_address(listener *self)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[64] = "?", port[8] = "?";
    getsockname(self->socket, (struct sockaddr *)&bound, &size);
    getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(self->address, sizeof self->address, bound.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
             host, port);
}

static bool bind_to(listener *self, const struct addrinfo *where, const char *text, problem *why)
{
    self->socket = socket(where->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (self->socket < 0 ||
        setsockopt(self->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(self->socket, where->ai_addr, where->ai_addrlen) != 0) {
        return fail_to_listen(self, text, why);
    }
    name_address(self);
    return true;
}

bool listener_bind(listener *out, const settings *chosen, problem *why)
{
    struct addrinfo *found;
    if (!resolve(&found, chosen->listen, why)) return false;
    const struct addrinfo *where = preferred(found);
    *out = (listener){.socket = -1, .on_loopback = is_loopback(where)};
    bool ok = check_exposure(out, chosen, why) && bind_to(out, where, chosen->listen, why);
    freeaddrinfo(found);
    return ok;
}

bool listener_listen(listener *self, problem *why)
{
    return listen(self->socket, SOMAXCONN) == 0 || fail_to_listen(self, self->address, why);
}

void listener_close(listener *self)
{
    if (self->socket >= 0) close(self->socket);
    self->socket = -1;
}
