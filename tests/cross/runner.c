/* Runs a unit test program without the Check library, which is built for this machine's CPU only.
 *
 * These are the three functions that the macros of check.h call. Each test runs as it is added, in
 * this process, and the first failure ends the program. */
#include "tests/unit/support/suite.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const char *running = "";
static int iteration, passed;

void _tcase_add_test(TCase *tc, const TTest *ttest, int _signal, int allowed_exit_value, int start,
                     int end)
{
    (void)tc;
    running = ttest->name;
    ck_assert_msg(_signal == 0 && allowed_exit_value == 0, "this runner cannot expect an exit");
    for (iteration = start; iteration < end; iteration++, passed++) ttest->fn(iteration);
}

void _ck_assert_failed(const char *file, int line, const char *expr, const char *msg, ...)
{
    fprintf(stderr, "%s:%d: %s:%d: %s\n", file, line, running, iteration, expr);
    if (msg) {
        va_list arguments;
        va_start(arguments, msg);
        vfprintf(stderr, msg, arguments);
        va_end(arguments);
        fputc('\n', stderr);
    }
    exit(EXIT_FAILURE);
}

void _mark_point(const char *file, int line)
{
    (void)file, (void)line;
}

int main(int argc, char **argv)
{
    add_tests(NULL);
    printf("%s: %d checks passed\n", argc > 0 ? argv[0] : "unit", passed);
    return passed > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
