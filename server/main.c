#include "proto/base/size.h"
#include "server/backup.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/http/service.h"
#include "server/settings/types.h"

#include <jansson.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define STORE_RETRY_MS 1000

static store_options store_options_of(const settings *chosen, const smp_allocator *allocator)
{
    int64_t timeout_ms = chosen->store_timeout_ns / NS_PER_MS;
    return (store_options){
        .location = chosen->store,
        .timeout_ms = timeout_ms < INT32_MAX ? (unsigned)timeout_ms : INT32_MAX,
        .allocator = allocator,
    };
}

/* Blocks two signals, in later threads too, and returns a descriptor that reports them. */
static int watch_signals(int one, int other)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, one);
    sigaddset(&signals, other);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

/* A replica may start before its database. It waits, unless a signal tells it to stop. */
static bool wait_for_store(store **out, const store_options *options, int stop, problem *why)
{
    while (!store_open(out, options, why)) {
        if (why->code != PROBLEM_UNAVAILABLE) return false;
        log_warning("waiting for the store: %s", why->detail);
        if (poll(&(struct pollfd){stop, .events = POLLIN}, 1, STORE_RETRY_MS) > 0) return false;
    }
    return true;
}

static bool serve_at(listener *bound, const settings *chosen, budget *memory,
                     signal_sources signals, problem *why)
{
    store_options options = store_options_of(chosen, &memory->allocator);
    service app = {
        .settings = chosen, .memory = memory, .credentials = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    bool ok = credentials_install(&app.credentials, chosen, why) &&
              wait_for_store(&app.store, &options, signals.stop, why);
    if (ok) {
        log_info("samplerd " SMP_VERSION ": %zu threads, %s kernel, memory_limit %zu MiB",
                 chosen->threads, setting_kernel_name(chosen->kernel), chosen->memory_limit >> 20);
        ok = service_run(&app, bound, signals, why);
        store_close(app.store);
    }
    credentials_release(app.credentials.current);
    if (ok) log_info("stopped");
    return ok;
}

/* The part of memory_limit kept for the program, its libraries and the store's page cache. */
static size_t own_memory(size_t limit)
{
    const size_t usual = (size_t)16 << 20;
    return size_min(usual, limit / 8);
}

static bool serve(const settings *chosen, problem *why)
{
    listener bound;
    if (!listener_bind(&bound, chosen, why)) return false;
    budget memory;
    budget_init(&memory, chosen->memory_limit - own_memory(chosen->memory_limit));
    signal_sources signals = {.stop = watch_signals(SIGTERM, SIGINT),
                              .reload = watch_signals(SIGHUP, SIGHUP)};
    bool ok = signals.stop >= 0 && signals.reload >= 0
                  ? serve_at(&bound, chosen, &memory, signals, why)
                  : FAIL(why, PROBLEM_UNAVAILABLE, "cannot watch for signals");
    if (signals.stop >= 0) close(signals.stop);
    if (signals.reload >= 0) close(signals.reload);
    budget_destroy(&memory);
    listener_close(&bound);
    return ok;
}

static bool run(const settings *chosen, const invocation *asked, problem *why)
{
    if (asked->help) {
        settings_print_help(stdout);
        return true;
    }
    if (asked->version) {
        printf("samplerd %s (stream %d)\n", SMP_VERSION, SMP_STREAM_VERSION);
        return true;
    }
    if (!asked->command) return serve(chosen, why);

    store_options options = store_options_of(chosen, NULL);
    if (strcmp(asked->command, "export") == 0) return backup_export(options, asked->file, why);
    if (strcmp(asked->command, "import") == 0) return backup_import(options, asked, why);
    return FAIL(why, PROBLEM_BAD_FIELD, "unknown command %s; see --help", asked->command);
}

int main(int argc, char **argv)
{
    /* A closed socket or a file at its size limit must give an error, and not end the process. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    json_object_seed(0);

    settings chosen;
    invocation asked;
    problem why;
    bool ok = settings_load(&chosen, &asked, argc, argv, &why);
    log_set_format(chosen.log_format);
    ok = ok && run(&chosen, &asked, &why);
    settings_free(&chosen);
    if (ok) return EXIT_SUCCESS;
    log_error("%s", why.detail);
    return why.code == PROBLEM_BAD_FIELD ? EXIT_USAGE : EXIT_FAILURE;
}
