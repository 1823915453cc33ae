/* Log-concave densities, by adaptive rejection sampling (Gilks and Wild 1992). The adapting is done
 * once, at the build, so that threads can share the result and seeds replay. */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/density/strips.h"
#include "lib/formula/batch.h"
#include "lib/random/source.h"

struct smp_density {
    const smp_allocator *allocator;
    smp_curve curve;
    double low, high;
    smp_hull hull;
    size_t strip_count;
    smp_strip strips[SMP_MAX_STRIPS];
};

static smp_status adapt(smp_density *density, const smp_law *law, smp_error *error)
{
    if (!(nextafter(law->low, INFINITY) < law->high))
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                        "the support [%.17g, %.17g] has no width, and a density needs some",
                        law->low, law->high);

    double hints[SMP_MAX_HINTS];
    smp_search_range range = {law->low, law->high, hints,
                              smp_curve_hints(&density->curve, law, hints)};
    smp_reader reader = {.curve = &density->curve, .error = error};
    smp_hull_build(&density->hull, &reader, &range);
    smp_hull_probe(&density->hull, &reader, &range);
    if (reader.status != SMP_OK) return reader.status;

    density->strip_count = smp_strips_lay(density->strips, &density->hull);
    if (density->strip_count > 0) return SMP_OK;
    return SMP_FAIL(
        error, SMP_ERR_UNSUPPORTED, smp_curve_argument(&density->curve),
        "the density's scale is at the edge of a double's range; rescale x nearer to 1");
}

smp_status smp_density_new(smp_density **out, const smp_law *law, smp_error *error)
{
    *out = NULL;
    smp_density *density = smp_allocate(law->allocator, 1, sizeof *density);
    if (!density) return SMP_FAIL_NOMEM(error);
    density->allocator = law->allocator;
    density->low = law->low;
    density->high = law->high;

    smp_status status = smp_curve_init(&density->curve, law, 'x', error);
    if (status == SMP_OK) status = adapt(density, law, error);
    if (status == SMP_OK)
        *out = density;
    else
        smp_density_free(density);
    return status;
}

void smp_density_free(smp_density *density)
{
    if (!density) return;
    smp_curve_release(&density->curve);
    smp_release(density->allocator, density, 1, sizeof *density);
}

smp_summary smp_density_summary(const smp_density *density)
{
    return (smp_summary){0, sizeof *density + smp_curve_bytes(&density->curve), NAN};
}

/* Picks a strip, and leaves in *fraction what the choice has not used of the bits. */
static inline const smp_strip *pick_strip(const smp_density *density, uint64_t bits,
                                          double *fraction)
{
    __uint128_t scaled = (__uint128_t)bits * density->strip_count;
    *fraction = (double)(int64_t)((uint64_t)scaled >> 11) * 0x1p-53;
    return &density->strips[scaled >> 64];
}

/* Below the strip's sure share, the fraction is still uniform and gives the place too. */
static inline double sure_place(const smp_density *density, const smp_strip *strip, double fraction)
{
    return density->hull.centre + (strip->start + strip->stretch * fraction);
}

/* Whether the density at `at` reaches `level`. Asks the chords and the tangents first. */
static bool reaches(const smp_density *density, smp_reader *reader, size_t guess, double at,
                    double level)
{
    const smp_hull *hull = &density->hull;
    size_t interval = smp_hull_locate(hull, at, guess);
    if (level <= smp_hull_lower(hull, interval, at)) return true;
    if (level > smp_point_tangent(smp_hull_tangent(hull, interval, at), at)) return false;

    double x = hull->centre + at;
    if (!(x > density->low && x < density->high)) return false;
    smp_point point = smp_point_read(reader, x, hull->centre, false);
    smp_hull_check(hull, reader, &point, interval);
    return level <= point.height - hull->top;
}

/* Finishes a draw whose first point fell above the sure part of its strip. */
static __attribute__((noinline)) smp_status draw_slowly(const smp_density *density, smp_rng rng,
                                                        const smp_strip *strip, double fraction,
                                                        double *out, smp_error *error)
{
    smp_source source = {rng.seed, rng.position, .purpose = SMP_PURPOSE_DENSITY_REST};
    smp_reader reader = {.curve = &density->curve, .error = error};

    while (fraction >= strip->sure) {
        double along = smp_source_open_uniform(&source);
        double level = strip->height + smp_log(fraction + 0x1p-54);
        if (strip->tail) {
            along = -smp_log(along);
            level -= along;
        }
        double at = strip->start + strip->width * along;
        bool kept = reaches(density, &reader, strip->interval, at, level);
        *out = density->hull.centre + at;
        if (kept || reader.status != SMP_OK) return reader.status;
        strip = pick_strip(density, smp_source_bits(&source), &fraction);
    }
    *out = sure_place(density, strip, fraction);
    return SMP_OK;
}

smp_status smp_density_draw(const smp_density *density, smp_rng *rng, size_t count, double *out,
                            smp_error *error)
{
    smp_rng next = *rng;
    while (count > 0) {
        smp_batch batch;
        size_t size =
            smp_batch_fill(&batch, density->curve.kernel, next, SMP_PURPOSE_DENSITY, 2, count);

        for (size_t i = 0; i < size; i++) {
            uint64_t bits = (uint64_t)batch.words[2 * i + 1] << 32 | batch.words[2 * i];
            double fraction;
            const smp_strip *strip = pick_strip(density, bits, &fraction);
            out[i] = sure_place(density, strip, fraction);
            if (__builtin_expect(fraction < strip->sure, true)) continue;

            smp_rng own = {next.seed, next.position + i};
            smp_status status = draw_slowly(density, own, strip, fraction, &out[i], error);
            if (status != SMP_OK) return status;
        }
        next.position += size;
        out += size;
        count -= size;
    }
    *rng = next;
    return SMP_OK;
}
