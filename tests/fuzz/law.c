/* Building a law from a formula, and drawing from it. The first byte picks the kind, the scale and
 * the support, and the rest is the formula. */
#include "tests/fuzz/target.h"

#include <math.h>
#include <string.h>

#define DRAWS 100

static const double supports[][2] = {
    {0, INFINITY}, {-INFINITY, INFINITY}, {1, INFINITY},   {-INFINITY, -3}, {0, 1},
    {-5, 40},      {1e15, 1e16},          {-1e308, 1e308},
};

static smp_status try_discrete(const smp_law *law, smp_error *error)
{
    smp_discrete *built;
    int64_t draws[DRAWS];
    smp_status status = smp_discrete_new(&built, law, error);
    if (status == SMP_OK) status = smp_discrete_draw(built, &(smp_rng){0}, DRAWS, draws, error);
    for (size_t i = 0; status == SMP_OK && i < DRAWS; i++) {
        REQUIRE((double)draws[i] >= law->low && (double)draws[i] <= law->high);
        REQUIRE((uint64_t)llabs(draws[i]) <= SMP_MAX_COUNT);
        REQUIRE(smp_discrete_probability(built, draws[i]) > 0);
    }
    REQUIRE(!built || smp_discrete_summary(built).error_bound < 0.01);
    smp_discrete_free(built);
    return status;
}

static smp_status try_density(const smp_law *law, smp_error *error)
{
    smp_density *built;
    double draws[DRAWS];
    smp_status status = smp_density_new(&built, law, error);
    if (status == SMP_OK) status = smp_density_draw(built, &(smp_rng){0}, DRAWS, draws, error);
    for (size_t i = 0; status == SMP_OK && i < DRAWS; i++)
        REQUIRE(isfinite(draws[i]) && draws[i] >= law->low && draws[i] <= law->high);
    REQUIRE(!built || smp_density_summary(built).error_bound < 0.01);
    smp_density_free(built);
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0) return 0;
    char *text = strndup((const char *)data + 1, size - 1);
    const double *support = supports[data[0] % COUNT_OF(supports)];
    const smp_law law = {
        .formula = text,
        .logarithmic = data[0] & 0x08,
        .low = support[0],
        .high = support[1],
        .log_concave = (data[0] & 0x30) == 0x30,
        .max_length = tight_limits.max_formula,
    };
    smp_error error;
    smp_status status = (data[0] & 0x10 ? try_density : try_discrete)(&law, &error);
    if (status != SMP_OK) {
        problem why;
        problem_from_library(&why, status, &error);
        require_clear_refusal(&why);
    }
    free(text);
    return 0;
}
