#include "lib/density/mode.h"

enum {
    GALLOP = 4,          /* steps grow by this factor until one overshoots */
    GRID_POINTS = 1024,  /* of the last search for any mass at all */
    LADDER_OCTAVES = 990 /* likewise: from 2^-990 to 2^990 */
};

#define NEAR_TOP 0.1       /* what the mode found may lack in height */
#define SHOULDER_DROP 0.5  /* one standard deviation, for a normal density */
#define LEAST_STEP 0x1p-40 /* relative to x, so that a first step is not lost in rounding */

typedef struct search {
    smp_reader *reader;
    const smp_terrain *terrain;
    smp_point best;
    double invalid; /* the first place where the density was negative or NaN, or NaN */
} search;

static bool has_mass(const search *self)
{
    return self->best.height > -INFINITY;
}

static void try_point(search *self, double x)
{
    if (!(x > self->terrain->low && x < self->terrain->high && fabs(x) < SMP_FARTHEST)) return;
    smp_point point = smp_point_peek(self->reader, x, true);
    if (isnan(point.height) && isnan(self->invalid)) self->invalid = x;
    if (isfinite(point.height) && isfinite(point.slope) &&
        (!has_mass(self) || point.height - point.error > self->best.height - self->best.error))
        self->best = point;
}

static void try_everywhere(search *self, double origin)
{
    double low = self->terrain->low, high = self->terrain->high;
    for (int octave = 0; octave < LADDER_OCTAVES && !has_mass(self); octave++) {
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
static smp_point find_mass(smp_reader *reader, const smp_terrain *terrain)
{
    search self = {reader, terrain, {.height = -INFINITY}, NAN};
    double origin = fmax(terrain->low, fmin(0, terrain->high));

    for (size_t i = 0; i < terrain->hint_count; i++) try_point(&self, terrain->hints[i]);
    try_point(&self, origin);
    try_point(&self, terrain->low / 2 + terrain->high / 2);
    try_everywhere(&self, origin);

    if (!has_mass(&self) && reader->status == SMP_OK)
        reader->status = isnan(self.invalid)
                             ? smp_curve_refuse_zero(reader->curve, reader->error)
                             : smp_curve_refuse_value(reader->curve, self.invalid, reader->error);
    return self.best;
}

/* Gallops uphill, then bisects. The top always lies between `best` and `beyond`. */
smp_point smp_mode_find(smp_reader *reader, const smp_terrain *terrain)
{
    smp_point best = find_mass(reader, terrain);
    double beyond = best.slope > 0 ? terrain->high : terrain->low;
    double reach = fmax(1 / fabs(best.slope), fabs(best.x) * LEAST_STEP);

    while (reader->status == SMP_OK && smp_times(best.slope, beyond - best.x) > NEAR_TOP) {
        double step = fmin(fmin(reach, fabs(beyond - best.x) / 2), SMP_FARTHEST / 2);
        double x = best.x + copysign(step, best.slope);
        if (x == best.x || x == beyond) break;
        if (fabs(x) > SMP_FARTHEST) smp_point_refuse_tail(reader, copysign(1, x));
        reach *= GALLOP;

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

/* Gallops outwards or inwards, then bisects between the last high point and the wall. */
smp_point smp_mode_shoulder(smp_reader *reader, const smp_point *mode, double *wall)
{
    double direction = copysign(1, *wall - mode->x);
    double reach = fmax(1, fabs(mode->x) * LEAST_STEP);
    smp_point high = *mode;

    while (reader->status == SMP_OK) {
        double come = fabs(high.x - mode->x), left = fabs(*wall - high.x);
        double x = high.x + direction * fmin(reach, left / 2);
        if (left <= come / GALLOP || x == high.x || x == *wall) break;
        if (fabs(x) > SMP_FARTHEST) smp_point_refuse_tail(reader, direction);

        smp_point next = smp_point_read(reader, x, high.x, true);
        if (next.x == high.x) break;
        if (next.height < mode->height - SMP_DEPTH) {
            *wall = next.x;
            if (come == 0) reach = fabs(next.x - mode->x) / GALLOP;
            continue;
        }
        smp_point_check_pair(reader, &next, &high);
        high = next;
        if (next.height <= mode->height - SHOULDER_DROP) break;
        reach *= GALLOP;
    }
    return high;
}
