#include "server/http/body_drain.h"

#include "server/base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define TICK_MS 250
#define DISCARD_SIZE (1 << 20)

/* Slot 0 is the pipe. */
typedef struct watch_list {
    nfds_t count;
    struct pollfd slots[1 + LINGER_SOCKETS];
    int64_t deadlines[1 + LINGER_SOCKETS];
} watch_list;

/* Returns false once the pipe is closed. */
static bool admit(watch_list *self, int64_t deadline)
{
    int socket;
    ssize_t size = read(self->slots[0].fd, &socket, sizeof socket);
    if (size != sizeof socket) return size != 0;
    if (self->count > LINGER_SOCKETS) {
        close(socket);
    } else {
        self->slots[self->count] = (struct pollfd){.fd = socket, .events = POLLIN};
        self->deadlines[self->count++] = deadline;
    }
    return true;
}

/* Returns whether more may come. With MSG_TRUNC, TCP drops the bytes without copying them. */
static bool discard(int socket)
{
    static char never_written[DISCARD_SIZE];
    ssize_t size = recv(socket, never_written, sizeof never_written, MSG_DONTWAIT | MSG_TRUNC);
    return size > 0 || (size < 0 && errno == EAGAIN);
}

static void tend(watch_list *self, int64_t now)
{
    for (nfds_t i = self->count - 1; i > 0; i--) {
        const struct pollfd *slot = &self->slots[i];
        if (now < self->deadlines[i] && (!slot->revents || discard(slot->fd))) continue;
        close(slot->fd);
        self->slots[i] = self->slots[--self->count];
        self->deadlines[i] = self->deadlines[self->count];
    }
}

static void linger_main(pool *thread)
{
    const lingerer *self = OWNER_OF(thread, lingerer, thread);
    watch_list watched = {.count = 1, .slots = {{.fd = self->pipe[0], .events = POLLIN}}};
    for (bool is_open = true; is_open;) {
        if (poll(watched.slots, watched.count, watched.count > 1 ? TICK_MS : -1) < 0) continue;
        int64_t now = clock_ns();
        tend(&watched, now);
        if (watched.slots[0].revents) is_open = admit(&watched, now + self->patience_ns);
    }
    tend(&watched, NEVER);
}

bool linger_start(lingerer *self, int64_t patience_ns, problem *why)
{
    if (pipe2(self->pipe, O_CLOEXEC | O_NONBLOCK) != 0) {
        return FAIL(why, PROBLEM_UNAVAILABLE, "cannot make a pipe: %s", strerror(errno));
    }
    self->patience_ns = patience_ns;
    return pool_start(&self->thread, "linger", 1, linger_main, why);
}

void linger_stop(lingerer *self)
{
    if (self->patience_ns == 0) return;
    close(self->pipe[1]);
    pool_stop(&self->thread);
    close(self->pipe[0]);
}

void linger_on(lingerer *self, int socket)
{
    int copy = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    if (copy >= 0 && write(self->pipe[1], &copy, sizeof copy) != sizeof copy) close(copy);
}
