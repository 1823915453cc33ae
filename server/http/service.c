#include "server/http/service.h"

#include "proto/base/size.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/http/metrics.h"

/* More workers than CPUs, so that a few long builds leave some for shorter work. */
#define MIN_WORKERS 8

/* The store, the surplus and lingering connections, and three for each HTTP thread. */
static size_t other_files(const settings *chosen)
{
    return 64 + SURPLUS_CONNECTIONS + LINGER_SOCKETS + 3 * chosen->threads;
}

static size_t possible_connections(const settings *chosen)
{
    size_t files = machine_raise_file_limit(), others = other_files(chosen);
    size_t possible = files > 2 * others ? files - others : files / 2;
    if (possible >= chosen->max_connections) return chosen->max_connections;
    log_warning("the limit of %zu open files lowers max_connections to %zu", files, possible);
    return possible;
}

bool service_start(service *self, problem *why)
{
    const settings *chosen = self->settings;
    size_t workers = size_max(2 * chosen->threads, MIN_WORKERS);
    self->max_connections = possible_connections(chosen);
    self->traffic = traffic_new();
    self->registry =
        (registry){self->store, self->memory, &self->counters, .kernel = chosen->kernel};
    return registry_start(&self->registry, why) && (self->traffic || FAIL_NO_MEMORY(why)) &&
           pool_start(&self->workers, "worker", workers, pool_run_tasks, why) &&
           linger_start(&self->linger, chosen->idle_timeout_ns, why);
}

void service_stop(service *self)
{
    linger_stop(&self->linger);
    pool_stop(&self->workers);
    registry_stop(&self->registry);
    traffic_free(self->traffic);
}
