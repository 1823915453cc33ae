/* For tests/api/test_rounding.py. Builds the law in its arguments: "k" or "x", the formula, and the
 * two bounds. Prints why it is refused, or else its error bound. Then it reads points, one a line,
 * and prints for each the logarithm of the unnormalised weight with which the sampler draws it. */
#include "lib/law/density.h"
#include "lib/law/discrete.h"

#include <stdio.h>
#include <stdlib.h>

static long double weight_in_slots(const smp_discrete *discrete, int64_t k)
{
    const smp_memo *memo = &discrete->memo;
    for (size_t slot = 0; slot + 1 < discrete->slot_count; slot++) {
        long double share = discrete->ends[slot] - (slot ? discrete->ends[slot - 1] : 0);
        if (slot < memo->cell_count) {
            if (memo->cells[slot].k == k) return logl(share);
            continue;
        }
        const smp_span *span = &memo->spans[slot - memo->cell_count];
        if (k < span->first || (uint64_t)(k - span->first) >= span->length) continue;
        double along = (double)(k - span->first);
        smp_wide term = smp_wide_in_units(smp_curve_at(&discrete->curve, (double)k), memo->unit);
        long double kept = fminl(term.value, expl(span->upper.height + span->upper.slope * along));
        kept = fmaxl(kept, expl(span->lower.height + span->lower.slope * along));
        return logl(share / span->length * fminl(fmaxl(kept, span->floor) / span->ceiling, 1));
    }
    return -INFINITY;
}

static long double along_line(const double ends[2], long double along)
{
    return ends[0] == ends[1] ? ends[0] : ends[0] + (ends[1] - ends[0]) * along;
}

static long double weight_in_tiles(const smp_density *density, double x)
{
    const smp_tiles *tiles = &density->tiles;
    for (size_t i = 0; i < tiles->column_count; i++) {
        long double along = ((long double)x - tiles->columns[i].start) / tiles->columns[i].width;
        if (along < 0 || along >= 1) continue;
        const smp_upper_tile *tile = &tiles->uppers[i];
        long double height = (long double)smp_curve_height(&density->curve, x).value - tile->top;
        height = fmaxl(height, along_line(tile->lower, along));
        return fminl(height, along_line(tile->upper, along)) + tile->top;
    }
    for (const smp_power_tile *it = tiles->powers; it < tiles->powers + tiles->power_count; it++) {
        long double distance = ((long double)x - it->origin) / it->reach;
        if (it->exponent > 0 ? distance > 0 && distance <= 1 : distance >= 1)
            return logl(fabsl((long double)it->area * it->exponent / it->reach)) + tiles->total +
                   (it->exponent - 1) * logl(distance);
    }
    return -INFINITY;
}

int main(int argc, char **argv)
{
    if (argc != 5) return EXIT_FAILURE;
    smp_law law = {.formula = argv[2], .low = strtod(argv[3], NULL), .high = strtod(argv[4], NULL)};
    smp_discrete *discrete = NULL;
    smp_density *density = NULL;
    smp_error error;
    smp_status status = *argv[1] == 'k' ? smp_discrete_new(&discrete, &law, &error)
                                        : smp_density_new(&density, &law, &error);
    if (status != SMP_OK || (!discrete && !density)) {
        printf("refused: %s\n", error.message);
        return EXIT_SUCCESS;
    }
    printf("%.17g\n",
           (discrete ? smp_discrete_summary(discrete) : smp_density_summary(density)).error_bound);

    char line[64];
    while (fgets(line, sizeof line, stdin)) {
        double x = strtod(line, NULL);
        printf("%.21Lg\n",
               discrete ? weight_in_slots(discrete, (int64_t)x) : weight_in_tiles(density, x));
    }
    smp_discrete_free(discrete);
    smp_density_free(density);
    return EXIT_SUCCESS;
}
