#include "proto/base/size.h"
#include "server/backup.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/http/service.h"
#include "server/settings/types.h"

#include <jansson.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2
#define STORE_RETRY_SECONDS 1

/* The part of memory_limit kept for the program, its libraries and the store's page cache. */
#define OWN_MEMORY(limit) size_min((size_t)16 << 20, (limit) / 8)

static store_options store_options_of(const settings *chosen, const smp_allocator *allocator)
{
    int64_t timeout_ms = chosen->store_timeout_ns / NS_PER_MS;
    return (store_options){
        .location = chosen->store,
        .timeout_ms = timeout_ms < INT32_MAX ? (unsigned)timeout_ms : INT32_MAX,
        .allocator = allocator,
    };
}

/* A replica may start before its database. It waits, unless a signal tells it to stop. */
static bool wait_for_store(store **out, const store_options *options, sigset_t stop, problem *why)
{
    sigdelset(&stop, SIGHUP);
    while (!store_open(out, options, why)) {
        if (why->code != PROBLEM_UNAVAILABLE) return false;
        log_warning("waiting for the store: %s", why->detail);
        if (sigtimedwait(&stop, NULL, &(struct timespec){.tv_sec = STORE_RETRY_SECONDS}) > 0)
            return false;
    }
    return true;
}

/* In later threads too, so that each stays pending until it is asked for. */
static sigset_t block_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return signals;
}

static bool serve(const settings *chosen, problem *why)
{
    listener bound;
    if (!listener_bind(&bound, chosen, why)) return false;
    budget memory;
    budget_init(&memory, chosen->memory_limit - OWN_MEMORY(chosen->memory_limit));
    sigset_t signals = block_signals();
    store_options options = store_options_of(chosen, &memory.allocator);
    service app = {chosen, &memory, .credentials = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    bool ok = credentials_install(&app.credentials, chosen, why) &&
              wait_for_store(&app.store, &options, signals, why);
    if (ok) {
        log_info("samplerd " SMP_VERSION ": %zu threads, %s kernel, memory_limit %zu MiB",
                 chosen->threads, setting_kernel_name(chosen->kernel), chosen->memory_limit >> 20);
        ok = service_run(&app, &bound, &signals, why);
        store_close(app.store);
    }
    credentials_release(app.credentials.current);
    budget_destroy(&memory);
    listener_close(&bound);
    if (ok) log_info("stopped");
    return ok;
}

static bool run(const settings *chosen, const invocation *asked, problem *why)
{
    if (asked->help) {
        settings_print_help(stdout);
        return true;
    }
    if (asked->version) {
        printf("samplerd %s (stream %d; for laws, %d)\n", SMP_VERSION, SMP_STREAM_VERSION,
               SMP_LAW_STREAM_VERSION);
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
    bool ok = settings_load(&chosen, &asked, argv + (argc > 0), &why);
    log_set_format(chosen.log_format);
    ok = ok && run(&chosen, &asked, &why);
    settings_free(&chosen);
    if (ok) return EXIT_SUCCESS;
    log_error("%s", why.detail);
    return why.code == PROBLEM_BAD_FIELD ? EXIT_USAGE : EXIT_FAILURE;
}
