#ifndef TESTS_BENCH_PEERS_STOPWATCH_H
#define TESTS_BENCH_PEERS_STOPWATCH_H

#include <time.h>

static inline double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

#endif
