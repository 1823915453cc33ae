#include "lib/density/mode.h"

enum {
    STEP_GROWTH = 4,    /* steps grow by this factor until one overshoots */
    GRID_POINTS = 1024, /* of the last search for any mass at all */
    MAX_OCTAVES = 990   /* likewise: from 2^-990 to 2^990 */
};

#define NEAR_TOP 0.1     /* what the mode found may lack in height */
#define FLANK_DROP 0.5   /* one standard deviation, for a normal density */
#define MIN_STEP 0x1p-40 /* relative to x, so that a first step is not lost in rounding */

typedef struct mass_search {
    smp_reader *reader;
    const smp_search_range *range;
    smp_point best;
    double invalid; /* the first place where the density was negative or NaN, or NaN */
} mass_search;

static bool has_mass(const mass_search *self)
{
    return self->best.height > -INFINITY;
}

static void try_point(mass_search *self, double x)
{
    if (!(x > self->range->low && x < self->range->high && fabs(x) < SMP_MAX_X)) return;
    smp_point point = smp_point_peek(self->reader, x, true);
    if (isnan(point.height) && isnan(self->invalid)) self->invalid = x;
    if (isfinite(point.height) && isfinite(point.slope) &&
        (!has_mass(self) || point.height - point.error > self->best.height - self->best.error))
        self->best = point;
}

static void try_everywhere(mass_search *self, double origin)
{
    double low = self->range->low, high = self->range->high;
    for (int octave = 0; octave < MAX_OCTAVES && !has_mass(self); octave++) {
        double far = smp_power_of_two(octave);
        try_point(self, origin + far);
        try_point(self, origin - far);
        try_point(self, origin + 1 / far);
        try_point(self, origin - 1 / far);
    }
    for (int i = 1; i < GRID_POINTS && !has_mass(self); i++)
        try_point(self, low + (high - low) / GRID_POINTS * i);
}

/* The highest of the likely points, or failing those any point with mass. */
static smp_point find_mass(smp_reader *reader, const smp_search_range *range)
{
    mass_search self = {reader, range, {.height = -INFINITY}, NAN};
    double origin = fmax(range->low, fmin(0, range->high));

    for (size_t i = 0; i < range->hint_count; i++) try_point(&self, range->hints[i]);
    try_point(&self, origin);
    try_point(&self, range->low / 2 + range->high / 2);
    try_everywhere(&self, origin);

    if (!has_mass(&self) && reader->status == SMP_OK)
        reader->status = isnan(self.invalid)
                             ? smp_curve_refuse_zero(reader->curve, reader->error)
                             : smp_curve_refuse_value(reader->curve, self.invalid, reader->error);
    return self.best;
}

/* Gallops uphill, then bisects. The top always lies between `best` and `beyond`. */
smp_point smp_mode_find(smp_reader *reader, const smp_search_range *range)
{
    smp_point best = find_mass(reader, range);
    double beyond = best.slope > 0 ? range->high : range->low;
    double reach = fmax(1 / fabs(best.slope), fabs(best.x) * MIN_STEP);

    while (reader->status == SMP_OK && smp_times(best.slope, beyond - best.x) > NEAR_TOP) {
        double step = fmin(fmin(reach, fabs(beyond - best.x) / 2), SMP_MAX_X / 2);
        double x = best.x + copysign(step, best.slope);
        if (x == best.x || x == beyond) break;
        if (fabs(x) > SMP_MAX_X) smp_point_refuse_tail(reader, copysign(1, x));
        reach *= STEP_GROWTH;

        smp_point next = smp_point_read(reader, x, best.x, true);
        if (next.x == best.x) break;
        bool usable = isfinite(next.height) && isfinite(next.slope);
        if (usable) smp_point_check_pair(reader, &next, &best);

        if (usable && (next.slope > 0) == (best.slope > 0)) {
            best = next;
        } else if (usable && next.height > best.height) {
            beyond = best.x;
            best = next;
        } else {
            beyond = next.x;
        }
    }
    return best;
}

/* Gallops outwards or inwards, then bisects between the last high point and the cutoff. */
smp_point smp_mode_flank(smp_reader *reader, const smp_point *mode, double *cutoff)
{
    double direction = copysign(1, *cutoff - mode->x);
    double reach = fmax(1, fabs(mode->x) * MIN_STEP);
    smp_point high = *mode;

    while (reader->status == SMP_OK) {
        double come = fabs(high.x - mode->x), left = fabs(*cutoff - high.x);
        double x = high.x + direction * fmin(reach, left / 2);
        if (left <= come / STEP_GROWTH || x == high.x || x == *cutoff) break;
        if (fabs(x) > SMP_MAX_X) smp_point_refuse_tail(reader, direction);

        smp_point next = smp_point_read(reader, x, high.x, true);
        if (next.x == high.x) break;
        if (next.height < mode->height - SMP_ZERO_DEPTH) {
            *cutoff = next.x;
            if (come == 0) reach = fabs(next.x - mode->x) / STEP_GROWTH;
            continue;
        }
        smp_point_check_pair(reader, &next, &high);
        high = next;
        if (next.height <= mode->height - FLANK_DROP) break;
        reach *= STEP_GROWTH;
    }
    return high;
}
