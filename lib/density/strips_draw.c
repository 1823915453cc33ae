/* Drawing from the strips. */
#include "lib/base/source.h"
#include "lib/density/strips.h"
#include "lib/formula/batch.h"

/* Picks a strip, and leaves in *fraction what the choice has not used of the bits. */
static inline const smp_strip *pick_strip(const smp_strips *self, uint64_t bits, double *fraction)
{
    __uint128_t scaled = (__uint128_t)bits * self->count;
    *fraction = (double)(int64_t)((uint64_t)scaled >> 11) * 0x1p-53;
    return &self->strip[scaled >> 64];
}

/* Below the strip's sure share, the fraction is still uniform and gives the place too. */
static inline double sure_place(const smp_strips *self, const smp_strip *strip, double fraction)
{
    return self->hull.centre + (strip->start + strip->stretch * fraction);
}

/* Whether the density at `at` reaches `level`. Asks the chords and the tangents first. A function
 * is checked against them too, while a formula had its verdict at the build. */
static bool reaches(const smp_strips *self, smp_reader *reader, size_t guess, double at,
                    double level)
{
    const smp_hull *hull = &self->hull;
    size_t interval = smp_hull_locate(hull, at, guess);
    if (level <= smp_hull_lower(hull, interval, at)) return true;
    if (level > smp_point_tangent(smp_hull_tangent(hull, interval, at), at)) return false;

    double x = hull->centre + at;
    if (!(x > self->low && x < self->high)) return false;
    reader->work = 0;
    if (reader->curve->formula) return level <= smp_point_peek(reader, x, false).height - hull->top;

    smp_point point = smp_point_read(reader, x, hull->centre, false);
    smp_hull_check(hull, reader, &point, interval);
    return level <= point.height - hull->top;
}

/* Finishes a draw whose first point fell above the sure part of its strip. */
static __attribute__((noinline)) double draw_slowly(const smp_strips *self, smp_reader *reader,
                                                    smp_rng rng, const smp_strip *strip,
                                                    double fraction)
{
    smp_source source = {rng.seed, rng.position, .purpose = SMP_PURPOSE_DENSITY_REST};
    while (fraction >= strip->sure) {
        double along = smp_source_open_uniform(&source);
        double level = strip->height + smp_log(fraction + 0x1p-54);
        if (strip->tail) {
            along = -smp_log(along);
            level -= along;
        }
        double at = strip->start + strip->width * along;
        if (reaches(self, reader, strip->interval, at, level) || reader->status != SMP_OK)
            return self->hull.centre + at;
        strip = pick_strip(self, smp_source_bits(&source), &fraction);
    }
    return sure_place(self, strip, fraction);
}

smp_status smp_strips_draw(const smp_strips *self, const smp_curve *curve, smp_rng rng,
                           size_t count, double *out, smp_error *error)
{
    smp_reader reader = {.curve = curve, .error = error};
    while (count > 0) {
        smp_batch batch;
        size_t size = smp_batch_fill(&batch, curve->kernel, rng, SMP_PURPOSE_DENSITY, 2, count);

        for (size_t i = 0; i < size; i++) {
            uint64_t bits = (uint64_t)batch.words[2 * i + 1] << 32 | batch.words[2 * i];
            double fraction;
            const smp_strip *strip = pick_strip(self, bits, &fraction);
            out[i] = sure_place(self, strip, fraction);
            if (__builtin_expect(fraction < strip->sure, true)) continue;

            out[i] =
                draw_slowly(self, &reader, (smp_rng){rng.seed, rng.position + i}, strip, fraction);
            if (reader.status != SMP_OK) return reader.status;
        }
        rng.position += size;
        out += size;
        count -= size;
    }
    return SMP_OK;
}
