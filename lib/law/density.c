/* Densities, and the choice between their samplers.
 *
 * A log-concave density gets a rough hull, which takes a few evaluations. That is all that the
 * first positions of a seed use, so a Gibbs step builds nothing more. Later positions use tiles
 * under a refined hull. Any other density gets its tiles from the proof, and uses them at every
 * position. Nothing changes once it is built, so threads share it and seeds replay. */
#include "lib/law/density.h"

#include "sampler_work.h"

#include <assert.h>

/* Of a formula whose rough hull is sure to be quick. */
enum { BRIEF_LENGTH = 1024, BRIEF_COST = 256 };

static bool is_accepted(const smp_curve *curve, const smp_law *law)
{
    smp_tiles tiles = {0};
    smp_status status = smp_tiles_prove(&tiles, curve, law, NULL);
    smp_tiles_release(&tiles);
    return status == SMP_OK;
}

static bool has_width(const smp_curve *curve)
{
    return nextafter(curve->low, INFINITY) < curve->high;
}

/* For a concave formula. For a constant, the proof is the quicker. A hull's bound covers the
 * rounding of its ends, but no draw that overflows when it is placed. */
static bool try_hull(smp_density *self, const smp_law *law)
{
    const smp_placement *to = &self->placement;
    return self->curve.cost > 1 && smp_hull_start(&self->hull, &self->curve, law, NULL) == SMP_OK &&
           isfinite(to->loc + to->scale * self->hull.low) &&
           isfinite(to->loc + to->scale * self->hull.high);
}

/* Adds the mass of a range that may be placed wrongly to the error bound. Only a family has one,
 * and smp_law_advise() describes its failures. */
static smp_status count_doubt(smp_density *self, smp_interval doubt)
{
    if (!(doubt.low < doubt.high && doubt.low < DBL_MAX && doubt.high > -DBL_MAX)) return SMP_OK;
    smp_box box = smp_box_bound(&self->curve, doubt.low, doubt.high, &(uint64_t){0});
    double share = smp_exp(box.mass.high - self->tiles.total);
    self->tiles.error_bound += share;
    if (smp_box_is_tail(&box)) return share <= SMP_MAX_UNREACHED ? SMP_OK : SMP_ERR_NOT_SUMMABLE;
    return share <= SMP_MAX_NOISE ? SMP_OK : SMP_ERR_UNSUPPORTED;
}

static smp_status choose_sampler(smp_density *self, const smp_law *law, smp_error *error)
{
    const smp_curve *curve = &self->curve;
    if (!has_width(curve))
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                        "the support [%.17g, %.17g] has no width, and a density needs some",
                        curve->low, curve->high);
    self->has_hull = true;
    if (curve->function) return smp_hull_start(&self->hull, curve, law, error);

    bool is_concave = smp_concavity_is_evident(curve);
    if (is_concave && try_hull(self, law)) return SMP_OK;
    self->has_hull = false;
    smp_status status =
        law->log_concave && !is_concave ? smp_concavity_require(curve, error) : SMP_OK;
    return status == SMP_OK ? smp_tiles_prove(&self->tiles, curve, law, error) : status;
}

/* The density can be released even if this fails. */
static smp_status open_law(smp_density *self, smp_resolved *resolved, const smp_law *law,
                           smp_error *error)
{
    self->tiles = (smp_tiles){0};
    smp_status status = smp_law_open(resolved, &self->curve, law, false, error);
    self->placement = resolved->placement;
    return status;
}

/* Likewise. */
static smp_status build(smp_density *self, const smp_law *law, bool for_bulk, smp_error *error)
{
    smp_resolved resolved;
    smp_status status = open_law(self, &resolved, law, error);
    if (status != SMP_OK) return status;

    status = choose_sampler(self, &resolved.law, error);
    for (int end = 0; end < 2 && status == SMP_OK && !self->has_hull; end++)
        status = count_doubt(self, resolved.doubts[end]);
    if (status == SMP_OK && self->has_hull && for_bulk)
        status = smp_hull_lay(&self->hull, &self->curve, &self->tiles, error);
    return smp_law_advise(&self->curve, &resolved.law, is_accepted, status, error);
}

static void release(smp_density *self)
{
    smp_tiles_release(&self->tiles);
    smp_curve_release(&self->curve);
}

smp_status smp_density_new(smp_density **out, const smp_law *law, smp_error *error)
{
    smp_density *density = *out = smp_allocate(law->allocator, 1, sizeof *density);
    if (!density) return SMP_FAIL_NOMEM(error);
    smp_status status = build(density, law, true, error);
    if (status == SMP_OK) return SMP_OK;
    smp_density_free(density);
    *out = NULL;
    return status;
}

smp_density *smp_density_new_rough(const smp_law *law)
{
    if (law->function || (law->formula && strlen(law->formula) > BRIEF_LENGTH)) return NULL;
    smp_density *self = smp_allocate(law->allocator, 1, sizeof *self);
    if (!self) return NULL;
    smp_resolved resolved;
    const smp_curve *curve = &self->curve;
    self->has_hull = open_law(self, &resolved, law, NULL) == SMP_OK && curve->cost <= BRIEF_COST &&
                     has_width(curve) && smp_concavity_is_evident(curve) &&
                     try_hull(self, &resolved.law);
    if (self->has_hull) return self;
    smp_density_free(self);
    return NULL;
}

void smp_density_free(smp_density *density)
{
    if (!density) return;
    release(density);
    smp_release(density->curve.allocator, density, 1, sizeof *density);
}

smp_summary smp_density_summary(const smp_density *density)
{
    return (smp_summary){
        .bytes =
            sizeof *density + smp_curve_bytes(&density->curve) + smp_tiles_bytes(&density->tiles),
        .error_bound = density->tiles.error_bound,
    };
}

static void place(smp_placement to, size_t count, double *draws)
{
    if (to.loc == 0 && to.scale == 1) return;
    for (size_t i = 0; i < count; i++)
        draws[i] = smp_max(smp_min(to.loc + to.scale * draws[i], to.high), to.low);
}

smp_status smp_density_draw(const smp_density *density, smp_rng *rng, size_t count, double *out,
                            smp_error *error)
{
    for (size_t done = 0, size; done < count; done += size) {
        smp_rng next = {rng->seed, rng->position + done};
        bool is_fresh = density->has_hull && next.position < SMP_FIRST_DRAWS;
        assert(is_fresh || density->tiles.table);

        /* A run from the tiles ends where the stream starts again. */
        size = is_fresh ? 1 : smp_smaller(count - done - 1, UINT64_MAX - next.position) + 1;
        smp_status status =
            is_fresh
                ? smp_hull_draw(&density->hull, &density->curve, next, out + done, error)
                : smp_tiles_draw(&density->tiles, &density->curve, next, size, out + done, error);
        if (status != SMP_OK) return status;
    }
    place(density->placement, count, out);
    rng->position += count;
    return SMP_OK;
}

smp_status smp_density_draw_once(const smp_law *law, smp_rng *rng, size_t count, double *out,
                                 smp_error *error)
{
    smp_density density;
    bool for_bulk = count > SMP_FIRST_DRAWS || rng->position > SMP_FIRST_DRAWS - count;
    smp_status status = build(&density, law, for_bulk, error);
    if (status == SMP_OK) status = smp_density_draw(&density, rng, count, out, error);
    release(&density);
    return status;
}

/* ---- The normalised density ---- */

#define MAX_PARTS 32
#define TOLERANCE 1e-9                /* as a share of the whole mass */
#define GAUSS_NODE 0.3872983346207417 /* sqrt(3 / 5) / 2 */

static double height_at(const smp_density *density, double x)
{
    const smp_curve *curve = &density->curve;
    if (!(x >= curve->low && x <= curve->high)) return -INFINITY;
    double height = smp_wide_plain(smp_wide_log(smp_curve_closely_at(curve, x))).value;
    return isnan(height) ? -INFINITY : height;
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
    if (placement->scale == 0) {
        for (size_t i = 0; i < count; i++) out[i] = points[i] == placement->loc ? INFINITY : 0;
        return;
    }
    double log_mass = log_mass_of_tiles(density) + smp_log(placement->scale);
    for (size_t i = 0; i < count; i++) {
        /* Rounding may take a point at an end of the support just beyond the standard form's. */
        double x = (points[i] - placement->loc) / placement->scale;
        if (points[i] >= placement->low && points[i] <= placement->high)
            x = smp_max(smp_min(x, density->curve.high), density->curve.low);
        out[i] = smp_exp(height_at(density, x) - log_mass);
    }
}
