/* Densities, and the choice between their two samplers.
 *
 * A log-concave density is drawn from the strips of its hull, which are quick to build. A formula's
 * hull is checked first. Where there is no hull, or the check does not confirm it, the formula is
 * drawn from tiles. Both are built once and never change, so threads share them and seeds replay.
 */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/density/concavity.h"
#include "lib/density/strips.h"
#include "lib/density/tiles.h"
#include "lib/family/family.h"

struct smp_density {
    const smp_allocator *allocator;
    smp_curve curve;
    double low, high;
    smp_strips *strips; /* or NULL, and there are tiles */
    smp_tiles tiles;
    double error_bound;
    bool is_placed;
    smp_placement placement;
};

static smp_status build_strips(smp_strips *strips, smp_reader *reader,
                               const smp_search_range *range)
{
    strips->low = range->low;
    strips->high = range->high;
    smp_hull_build(&strips->hull, reader, range);
    if (!reader->curve->formula) smp_hull_probe(&strips->hull, reader, range);
    if (reader->status != SMP_OK) return reader->status;

    strips->count = smp_strips_lay(strips->strip, &strips->hull);
    if (strips->count > 0) return SMP_OK;
    return SMP_FAIL(
        reader->error, SMP_ERR_UNSUPPORTED, smp_curve_argument(reader->curve),
        "the density's scale is at the edge of a double's range; rescale x nearer to 1");
}

static void drop_strips(smp_density *density)
{
    smp_release(density->allocator, density->strips, 1, sizeof *density->strips);
    density->strips = NULL;
}

static smp_status build_tiles(smp_density *density, const smp_law *law, smp_error *error)
{
    smp_status status = smp_tiles_build(&density->tiles, &density->curve, law, error);
    density->error_bound = status == SMP_OK ? density->tiles.error_bound : NAN;
    if (status == SMP_OK)
        drop_strips(density);
    else
        smp_tiles_release(&density->tiles);
    return status;
}

/* Whether version 1.0.0 accepted the hull, which it did if no probe contradicted it. */
static bool was_accepted(const smp_density *density, const smp_search_range *range)
{
    smp_reader reader = {.curve = &density->curve};
    if (!smp_formula_is_classic(density->curve.formula)) return false;
    smp_hull_probe(&density->strips->hull, &reader, range);
    return reader.status == SMP_OK;
}

static smp_status choose_sampler(smp_density *density, const smp_law *law, smp_error *error)
{
    const smp_curve *curve = &density->curve;
    density->strips = smp_allocate(law->allocator, 1, sizeof *density->strips);
    if (!density->strips) return SMP_FAIL_NOMEM(error);

    double hints[SMP_MAX_HINTS];
    smp_search_range range = {law->low, law->high, hints, smp_curve_hints(curve, law, true, hints)};
    smp_reader reader = {.curve = curve, .error = curve->formula ? NULL : error};
    smp_status status = build_strips(density->strips, &reader, &range);
    if (!curve->formula) return status;
    if (status != SMP_OK) return build_tiles(density, law, error);

    smp_verdict verdict;
    if (smp_hull_verify(&density->strips->hull, curve, law, &verdict, &density->error_bound) !=
        SMP_OK)
        return SMP_FAIL_NOMEM(error);
    if (verdict == SMP_PROVED) return SMP_OK;

    density->error_bound = NAN;
    if (verdict == SMP_UNDECIDED && was_accepted(density, &range)) return SMP_OK;
    status = build_tiles(density, law, error);
    if (status == SMP_OK || status == SMP_ERR_NOMEM) return status;
    return law->lenient && was_accepted(density, &range) ? SMP_OK : status;
}

static smp_status build(smp_density *density, const smp_law *law, smp_error *error)
{
    density->low = law->low;
    density->high = law->high;
    smp_status status = smp_curve_init(&density->curve, law, 'x', error);
    if (status != SMP_OK) return status;
    if (!(nextafter(law->low, INFINITY) < law->high))
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                        "the support [%.17g, %.17g] has no width, and a density needs some",
                        law->low, law->high);

    if (law->log_concave && law->formula)
        status = smp_concavity_require(&density->curve, law, error);
    if (status != SMP_OK) return status;
    return law->family ? build_tiles(density, law, error) : choose_sampler(density, law, error);
}

static smp_status build_family(smp_density *density, const smp_law *law, smp_error *error)
{
    smp_family_law family;
    smp_status status = smp_family_resolve(&family, law, false, error);
    if (status != SMP_OK) return status;
    density->is_placed = true;
    density->placement = family.placement;
    return build(density, &family.law, error);
}

smp_status smp_density_new(smp_density **out, const smp_law *law, smp_error *error)
{
    *out = NULL;
    smp_density *density = smp_allocate(law->allocator, 1, sizeof *density);
    if (!density) return SMP_FAIL_NOMEM(error);
    *density = (smp_density){law->allocator, .error_bound = NAN, .placement.scale = 1};

    smp_status status = (law->family ? build_family : build)(density, law, error);
    if (status == SMP_OK)
        *out = density;
    else
        smp_density_free(density);
    return status;
}

void smp_density_free(smp_density *density)
{
    if (!density) return;
    drop_strips(density);
    smp_tiles_release(&density->tiles);
    smp_curve_release(&density->curve);
    smp_release(density->allocator, density, 1, sizeof *density);
}

smp_summary smp_density_summary(const smp_density *density)
{
    size_t sampler = density->strips ? sizeof *density->strips : smp_tiles_bytes(&density->tiles);
    return (smp_summary){0, sizeof *density + smp_curve_bytes(&density->curve) + sampler,
                         density->error_bound};
}

bool smp_density_is_classic(const smp_density *density)
{
    if (!density->strips || !density->curve.formula) return density->strips;
    return smp_formula_is_classic(density->curve.formula);
}

static void place(const smp_placement *placement, size_t count, double *draws)
{
    smp_placement to = *placement;
    for (size_t i = 0; i < count; i++)
        draws[i] = smp_max(smp_min(to.loc + to.scale * draws[i], to.high), to.low);
}

smp_status smp_density_draw(const smp_density *density, smp_rng *rng, size_t count, double *out,
                            smp_error *error)
{
    if (density->strips) {
        smp_status status =
            smp_strips_draw(density->strips, &density->curve, *rng, count, out, error);
        if (status != SMP_OK) return status;
    } else {
        smp_tiles_draw(&density->tiles, &density->curve, *rng, count, out);
    }
    if (density->is_placed) place(&density->placement, count, out);
    rng->position += count;
    return SMP_OK;
}

/* ---- The normalised density ---- */

enum { TAIL_WIDTHS = 32 }; /* of a tail strip, which falls by 1/e in each */

#define MAX_PARTS 32
#define TOLERANCE 1e-9                /* as a share of the whole mass */
#define GAUSS_NODE 0.3872983346207417 /* sqrt(3 / 5) / 2 */

static double height_at(const smp_density *density, double x)
{
    return x >= density->low && x <= density->high ? smp_curve_height(&density->curve, x)
                                                   : -INFINITY;
}

/* The integral of the density over exp(unit), by Gauss's three-point rule. */
static double gauss_rule(const smp_density *density, double start, double width, double unit)
{
    static const double weights[] = {5.0 / 18, 8.0 / 18, 5.0 / 18};
    double sum = 0, scale = smp_log(fabs(width)) - unit;
    for (int i = 0; i < 3; i++) {
        double height = height_at(density, start + width * (0.5 + GAUSS_NODE * (i - 1)));
        if (height < INFINITY) sum += weights[i] * smp_exp(height + scale);
    }
    return sum;
}

/* The same, in more parts where the rule on two halves disagrees with that on the whole. */
static double integrate(const smp_density *density, double start, double width, double unit)
{
    double sum = gauss_rule(density, start, width, unit), last = INFINITY;
    for (int parts = 2; parts <= MAX_PARTS && fabs(sum - last) > TOLERANCE; parts *= 2) {
        last = sum;
        sum = 0;
        for (int i = 0; i < parts; i++)
            sum += gauss_rule(density, start + width / parts * i, width / parts, unit);
    }
    return sum;
}

static double log_mass_of_strips(const smp_density *density)
{
    const smp_hull *hull = &density->strips->hull;
    double unit = smp_hull_log_area(hull), sum = 0;
    for (size_t i = 0; i < density->strips->count; i++) {
        const smp_strip *strip = &density->strips->strip[i];
        double room = ((strip->width < 0 ? hull->low : hull->high) - strip->start) / strip->width;
        for (int j = 0; j < (strip->tail ? TAIL_WIDTHS : 1) && j < room; j++)
            sum += integrate(density, hull->centre + (strip->start + strip->width * j),
                             strip->width * smp_min(room - j, 1), unit);
    }
    return unit + smp_log(sum);
}

static double log_mass_of_tiles(const smp_density *density)
{
    const smp_tiles *tiles = &density->tiles;
    double sum = 0;
    for (size_t i = 0; i < tiles->column_count; i++)
        sum += integrate(density, tiles->columns[i].start, tiles->columns[i].width, tiles->total);
    for (size_t i = 0; i < tiles->power_count; i++) sum += tiles->powers[i].area;
    return tiles->total + smp_log(sum);
}

void smp_density_pdf(const smp_density *density, const double *points, size_t count, double *out)
{
    const smp_placement *placement = &density->placement;
    double log_mass = (density->strips ? log_mass_of_strips : log_mass_of_tiles)(density) +
                      smp_log(placement->scale);
    for (size_t i = 0; i < count; i++)
        out[i] =
            smp_exp(height_at(density, (points[i] - placement->loc) / placement->scale) - log_mass);
}
