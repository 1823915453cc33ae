/* jansson_parse FILE COUNT prints the seconds that jansson takes to parse {"weights": [...]}.
 * It is the better of two tries, the second on warm memory; reading and freeing are left out. */
#include "tests/bench/peers/mapped.h"
#include "tests/bench/peers/stopwatch.h"

#include <jansson.h>
#include <limits.h>
#include <malloc.h>
#include <math.h>
#include <stdlib.h>

static double time_parse(const char *text, size_t size, size_t weights)
{
    double began = seconds_now();
    json_t *body = json_loadb(text, size, 0, NULL);
    double seconds = seconds_now() - began;
    if (json_array_size(json_object_get(body, "weights")) != weights)
        errx(1, "the file does not hold %zu weights", weights);
    json_decref(body);
    return seconds;
}

int main(int count, char **arguments)
{
    if (count != 3) errx(2, "usage: jansson_parse FILE COUNT");
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
    mallopt(M_MMAP_MAX, 0);
    size_t size, weights = strtoul(arguments[2], NULL, 10);
    const char *text = map_file(arguments[1], &size);
    double cold = time_parse(text, size, weights);
    printf("%f\n", fmin(cold, time_parse(text, size, weights)));
    return 0;
}
