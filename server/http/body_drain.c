#include "server/http/service.h"

#include "server/base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define DEADLINE_CHECK_MS 250
#define DISCARD_SIZE (1 << 20)

/* Slot 0 is the pipe. */
typedef struct watch_list {
    nfds_t count;
    struct pollfd slots[1 + MAX_DRAINED_SOCKETS];
    int64_t deadlines[1 + MAX_DRAINED_SOCKETS];
} watch_list;

/* Adds the next socket in the pipe to the list. Returns false once the pipe is closed. */
static bool receive_socket(watch_list *self, int64_t deadline)
{
    int socket;
    ssize_t size = read(self->slots[0].fd, &socket, sizeof socket);
    if (size != sizeof socket) return size != 0;
    if (self->count > MAX_DRAINED_SOCKETS) {
        close(socket);
    } else {
        self->slots[self->count] = (struct pollfd){.fd = socket, .events = POLLIN};
        self->deadlines[self->count++] = deadline;
    }
    return true;
}

/* Returns whether more bytes may arrive. With MSG_TRUNC, TCP drops them without a copy. */
static bool discard(int socket)
{
    static char never_written[DISCARD_SIZE];
    ssize_t size = recv(socket, never_written, sizeof never_written, MSG_DONTWAIT | MSG_TRUNC);
    return size > 0 || (size < 0 && errno == EAGAIN);
}

static void read_or_close(watch_list *self, int64_t now)
{
    for (nfds_t i = self->count - 1; i > 0; i--) {
        const struct pollfd *slot = &self->slots[i];
        if (now < self->deadlines[i] && (!slot->revents || discard(slot->fd))) continue;
        close(slot->fd);
        self->slots[i] = self->slots[--self->count];
        self->deadlines[i] = self->deadlines[self->count];
    }
}

static void drain_main(pool *thread)
{
    const body_drain *self = OWNER_OF(thread, body_drain, thread);
    watch_list watched = {.count = 1, .slots = {{.fd = self->pipe[0], .events = POLLIN}}};
    for (bool is_open = true; is_open;) {
        if (poll(watched.slots, watched.count, watched.count > 1 ? DEADLINE_CHECK_MS : -1) < 0)
            continue;
        int64_t now = clock_ns();
        read_or_close(&watched, now);
        if (watched.slots[0].revents) is_open = receive_socket(&watched, now + self->timeout_ns);
    }
    read_or_close(&watched, NEVER);
}

bool body_drain_start(body_drain *self, int64_t timeout_ns, problem *why)
{
    if (pipe2(self->pipe, O_CLOEXEC | O_NONBLOCK) != 0) {
        return FAIL(why, PROBLEM_UNAVAILABLE, "cannot make a pipe: %s", strerror(errno));
    }
    self->timeout_ns = timeout_ns;
    return pool_start(&self->thread, "body-drain", 1, drain_main, why);
}

void body_drain_stop(body_drain *self)
{
    if (self->timeout_ns == 0) return;
    close(self->pipe[1]);
    pool_stop(&self->thread);
    close(self->pipe[0]);
}

void body_drain_add(body_drain *self, int socket)
{
    int copy = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    if (copy >= 0 && write(self->pipe[1], &copy, sizeof copy) != sizeof copy) close(copy);
}
