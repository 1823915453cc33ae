#include "lib/law/density.h"

/* All of these are part of stream 2: other values change seeded draws. */
enum {
    FORMULA_ROUNDS = 48, /* a formula that needs more is left to the proof */
    FUNCTION_ROUNDS = 2048,
    ROUGH_POINTS = 32, /* the search for the mass keeps no more */
    GALLOP = 4,        /* a step outwards is at most so many times the span of the points */
};

#define ROUGH_GAP 3.0       /* the area between the bounds, over that under the chords */
#define FINE_GAP (1.0 / 64) /* the same for tiles */
#define DEEP 48.0           /* beyond a fall by so much lies at most e^-48 of the mass */
#define TOO_DEEP 4096.0 /* so far down, the terms may be too large for a useful bound on noise */
#define STRIDE 16.0     /* how far the upper bound falls on the way to a new point outside */
#define MAX_X 1e300     /* nothing is read farther out, so that distances cannot overflow */
#define LEAST_WIDTH 0x1p-24 /* of a formula's mass, as a share of its place */
#define MAX_ERROR 0x1p-21   /* of a formula's hull; the proof has finer means */

/* ---- Bounds ---- */

/* A part of the upper bound. It sets out from a point, and its height counts from the top. */
typedef struct piece {
    double start, direction, width;
    double height, slope; /* per distance */
    double area;          /* under its exponential */
} piece;

typedef struct interval {
    piece pieces[2]; /* from its left end, and from its right */
    double area;
} interval;

static double area_under(double height, double slope, double width)
{
    double rise = smp_times(slope, width);
    if (fabs(rise) < 0x1p-60) return smp_times(smp_exp(height), width);
    double share = fabs(rise) > 40 ? 1 : -smp_expm1(-fabs(rise));
    return smp_exp(height + smp_max(rise, 0)) * share / fabs(slope);
}

/* The line that leaves point i in a direction, away from the neighbour behind it. */
static piece ray_from(const smp_hull *hull, size_t i, int direction)
{
    size_t behind = i - (size_t)direction;
    if (i >= hull->count || behind >= hull->count) return (piece){.slope = INFINITY};
    const smp_point *from = &hull->point[i], *other = &hull->point[behind];
    double rise = from->height - other->height + (from->error + other->error);
    return (piece){from->x, direction, .height = from->height - hull->top + from->error,
                   .slope = rise / fabs(from->x - other->x)};
}

/* The chord of interval i at `x`, lowered by its points' errors. */
static double chord_at(const smp_hull *hull, size_t i, double x)
{
    if (i == 0 || i == hull->count) return -INFINITY;
    const smp_point *left = &hull->point[i - 1], *right = left + 1;
    double first = left->height - hull->top - left->error;
    double last = right->height - hull->top - right->error, width = right->x - left->x;
    return first * ((right->x - x) / width) + last * ((x - left->x) / width);
}

static smp_interval ends_of(const smp_hull *hull, size_t i)
{
    return (smp_interval){i > 0 ? hull->point[i - 1].x : hull->low,
                          i < hull->count ? hull->point[i].x : hull->high};
}

static double area_under_chord(const smp_hull *hull, size_t i)
{
    if (i == 0 || i == hull->count) return 0;
    const smp_point *left = &hull->point[i - 1], *right = left + 1;
    double first = left->height - hull->top - left->error;
    double last = right->height - hull->top - right->error, width = right->x - left->x;
    return area_under(smp_max(first, last), -fabs(last - first) / width, width);
}

/* The two rays share the interval where they cross. Any other place would give a bound too. */
static interval measure(const smp_hull *hull, size_t i)
{
    interval it = {.pieces = {ray_from(hull, i - 1, 1), ray_from(hull, i, -1)}};
    piece *left = &it.pieces[0], *right = &it.pieces[1];
    smp_interval ends = ends_of(hull, i);
    double width = ends.high - ends.low;
    if (left->slope == INFINITY || right->slope == INFINITY) {
        (left->slope == INFINITY ? right : left)->width = width;
    } else {
        double lead = right->height + right->slope * width - left->height;
        left->width = smp_max(smp_min(lead / (left->slope + right->slope), width), 0);
        right->width = width - left->width;
    }
    for (piece *part = left; part <= right; part++) {
        if (part->slope < 0) part->width = smp_min(part->width, DEEP / -part->slope);
        if (part->width == 0) continue;
        part->area =
            part->slope < INFINITY ? area_under(part->height, part->slope, part->width) : INFINITY;
        it.area += part->area;
    }
    return it;
}

/* ---- Points ---- */

static smp_point read_point(const smp_curve *curve, double x)
{
    smp_wide height = smp_curve_height(curve, x);
    double rounding = isfinite(height.value) ? fabs(height.value) * SMP_ROUNDING : 0;
    return (smp_point){x, height.value, height.error + rounding};
}

static bool is_deep(const smp_hull *hull, size_t i, double depth)
{
    return hull->point[i].height + hull->point[i].error < hull->top - depth;
}

static void remove_point(smp_hull *hull, size_t i)
{
    memmove(&hull->point[i], &hull->point[i + 1], (--hull->count - i) * sizeof *hull->point);
}

/* Moves each cutoff in to the first deep point. */
static void cut_off(smp_hull *hull)
{
    while (hull->count > 1 && is_deep(hull, 0, DEEP) && is_deep(hull, 1, DEEP))
        remove_point(hull, 0);
    while (hull->count > 1 && is_deep(hull, hull->count - 1, DEEP) &&
           is_deep(hull, hull->count - 2, DEEP))
        hull->count--;
    if (is_deep(hull, 0, DEEP)) hull->low = hull->point[0].x;
    if (is_deep(hull, hull->count - 1, DEEP)) hull->high = hull->point[hull->count - 1].x;
}

/* Whether the middle point is clearly below the chord of the others. */
static bool bends(const smp_point *a, const smp_point *b, const smp_point *c)
{
    double share = (b->x - a->x) / (c->x - a->x);
    double chord =
        (a->height - a->error) * ((c->x - b->x) / (c->x - a->x)) + (c->height - c->error) * share;
    return chord - (b->height + b->error) > SMP_LEAST_BEND;
}

/* A point that is outside the cutoffs, known already, or one too many, is only checked. */
static smp_status add_point(smp_hull *hull, const smp_curve *curve, smp_point point,
                            smp_error *error)
{
    if (isnan(point.height)) return smp_curve_refuse_value(curve, point.x, error);
    size_t i = 0;
    while (i < hull->count && hull->point[i].x < point.x) i++;
    if (i < hull->count && hull->point[i].x == point.x) return SMP_OK;
    const smp_point *next = hull->point + i;
    if (point.height == INFINITY || (i > 1 && bends(next - 2, next - 1, &point)) ||
        (i > 0 && i < hull->count && bends(next - 1, &point, next)) ||
        (i + 1 < hull->count && bends(&point, next, next + 1)))
        return smp_density_refuse_bend(curve, point.x, error);
    if (isinf(point.error)) return smp_curve_refuse_noise(curve, point.x, error);
    if (!(point.x > hull->low && point.x < hull->high) || hull->count == SMP_HULL_POINTS)
        return SMP_OK;

    if (point.height == -INFINITY) {
        *(i == 0 ? &hull->low : &hull->high) = point.x;
        return SMP_OK;
    }
    memmove(&hull->point[i + 1], next, (hull->count++ - i) * sizeof point);
    hull->point[i] = point;
    hull->top = smp_max(hull->top, point.height - point.error);
    cut_off(hull);
    return SMP_OK;
}

/* ---- Refining. It uses no randomness, so the hull depends on the density alone. ---- */

/* An interval must be split if it has no bound, or if its cutoff is still far from the mass. */
static double gap_of(const smp_hull *hull, size_t i, const interval *it, double lower)
{
    smp_interval ends = ends_of(hull, i);
    bool is_far = i == 0 || i == hull->count
                      ? smp_times(ends.high - ends.low, it->pieces[i == 0].slope) < -STRIDE
                      : is_deep(hull, i - 1, TOO_DEEP) || is_deep(hull, i, TOO_DEEP);
    return is_far ? INFINITY : smp_min(it->area - lower, INFINITY);
}

static double step_outwards(const smp_hull *hull, size_t i, const piece *ray, double room)
{
    double x = hull->point[i - (i > 0)].x, span = hull->point[hull->count - 1].x - hull->point[0].x;
    double step = span > 0 ? GALLOP * span : smp_max(1, fabs(x) * 0x1p-20);
    if (ray->slope < 0) step = smp_min(GALLOP * step, STRIDE / -ray->slope);
    return x + (i == 0 ? -1 : 1) * smp_min(step, room * 0.75);
}

/* Where one end is far below the other, the mass is near the higher one. */
static double split_point(const smp_hull *hull, size_t i, const interval *it)
{
    smp_interval ends = ends_of(hull, i);
    double width = ends.high - ends.low, step = width / 2;
    if (i == 0 || i == hull->count) return step_outwards(hull, i, &it->pieces[i == 0], width);

    double rise = hull->point[i].height - hull->point[i - 1].height;
    double slope = it->pieces[rise > 0].slope;
    if (fabs(rise) > STRIDE / 2) step = width / 4;
    if (fabs(rise) < TOO_DEEP && slope < 0) step = smp_min(step, 2 / -slope);
    return rise > 0 ? ends.high - step : ends.low + step;
}

/* Stores the places to read next, and returns how many: none if the gap is at most `target`. */
static size_t choose_points(const smp_hull *hull, double target, double *out)
{
    double gaps[SMP_HULL_POINTS + 1], total = 0, lower = 0, widest = 0;
    for (size_t i = 0; i <= hull->count; i++) {
        interval it = measure(hull, i);
        double under_chord = area_under_chord(hull, i);
        total += gaps[i] = gap_of(hull, i, &it, under_chord);
        lower += under_chord;
        widest = smp_max(gaps[i], widest);
        out[i] = split_point(hull, i, &it);
    }
    size_t count = 0;
    for (size_t i = 0; i <= hull->count && !(total <= target * lower && lower > 0); i++)
        if (gaps[i] >= widest / 4) out[count++] = out[i];
    return count;
}

/* Removes the point whose neighbours are closest, which a long gallop leaves behind. */
static void thin_out(smp_hull *hull)
{
    const smp_point *point = hull->point;
    size_t least = 1;
    for (size_t i = 2; i + 1 < hull->count; i++)
        if (point[i + 1].x - point[i - 1].x < point[least + 1].x - point[least - 1].x) least = i;
    remove_point(hull, least);
}

static smp_status refuse_tail(const smp_curve *curve, double x, smp_error *error)
{
    return SMP_FAIL(error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(curve),
                    "the density has not fallen off by x = %g, so it seems to have no finite "
                    "integral; give the support %s bound short of that",
                    copysign(MAX_X, x), x < 0 ? "a lower" : "an upper");
}

/* Only a rough gap must be reached. Short of a finer one, draws are merely slower. */
static smp_status refine(smp_hull *hull, const smp_curve *curve, double target, smp_error *error)
{
    for (int round = curve->formula ? FORMULA_ROUNDS : FUNCTION_ROUNDS; round > 0; round--) {
        while (target == ROUGH_GAP && hull->count > ROUGH_POINTS) thin_out(hull);
        double places[SMP_HULL_POINTS + 1];
        size_t count = choose_points(hull, target, places);
        if (count == 0 || hull->count == SMP_HULL_POINTS) return SMP_OK;

        for (const double *x = places; x < places + count; x++) {
            if (!(*x > hull->low && *x < hull->high)) continue;
            if (fabs(*x) > MAX_X) return refuse_tail(curve, *x, error);
            smp_status status = add_point(hull, curve, read_point(curve, *x), error);
            if (status != SMP_OK) return status;
        }
    }
    return target == ROUGH_GAP ? smp_curve_refuse_width(curve, hull->point[0].x, error) : SMP_OK;
}

/* ---- Starting ---- */

/* Keeps the highest point that is tried. The bounds themselves are never read. */
static void try_first(smp_point *best, const smp_curve *curve, double x)
{
    if (!(x > curve->low && x < curve->high && fabs(x) < MAX_X)) return;
    smp_point point = read_point(curve, x);
    if (point.height - point.error > best->height - best->error) *best = point;
}

/* The best of the starting points, or else any point with mass at a power of two from the origin
 * or on a grid. A concave formula has mass at once. */
static smp_point find_mass(const smp_curve *curve, const smp_law *law)
{
    smp_point best = {.height = -INFINITY};
    double low = curve->low, high = curve->high, origin = smp_max(low, smp_min(0, high));
    for (size_t i = 0; i < law->start_count; i++) try_first(&best, curve, law->start[i]);
    if (best.height == -INFINITY)
        try_first(&best, curve, high - low <= 2 ? low / 2 + high / 2 : origin);

    for (int i = 0; i < (curve->formula ? 1 : DBL_MAX_EXP) && best.height == -INFINITY; i++) {
        for (int sign = -1; sign <= 1; sign += 2) {
            try_first(&best, curve, origin + sign * smp_power_of_two(i));
            if (i > 0) try_first(&best, curve, origin + sign * smp_power_of_two(-i));
        }
        if (i > 0) try_first(&best, curve, low + (high - low) / DBL_MAX_EXP * i);
    }
    return best;
}

/* The share of a formula's mass that its noise may move. The last sliver before each cutoff counts
 * in full instead, since the logarithm may be infinite there. */
static double bound_error(const smp_hull *hull, const smp_curve *curve)
{
    double mass = 0, place = smp_max(-hull->low, hull->high);
    for (size_t i = 1; i < hull->count; i++) mass += area_under_chord(hull, i);
    if (!(mass > LEAST_WIDTH * place)) return INFINITY;

    double sliver = 2 * DBL_EPSILON * place;
    smp_interval range = {hull->low + sliver, hull->high - sliver};
    smp_noise noise = smp_formula_noise(curve->formula, range, false);
    double beside = smp_exp(noise.absolute - hull->top) * (hull->high - hull->low) + 8 * sliver;
    return 2 * (noise.relative + beside / mass) + 4 * SMP_ROUNDING * fabs(hull->top);
}

smp_status smp_hull_start(smp_hull *hull, const smp_curve *curve, const smp_law *law,
                          smp_error *error)
{
    smp_point first = find_mass(curve, law);
    if (first.height == -INFINITY) return smp_curve_refuse_zero(curve, error);
    hull->low = curve->low;
    hull->high = curve->high;
    hull->top = -INFINITY;
    hull->count = 0;
    smp_status status = add_point(hull, curve, first, error);
    if (status == SMP_OK) status = refine(hull, curve, ROUGH_GAP, error);

    /* A starting point may show a second hump of a function. */
    for (size_t i = 0; curve->function && i < law->start_count && status == SMP_OK; i++)
        if (law->start[i] > curve->low && law->start[i] < curve->high &&
            (law->start[i] < hull->low || law->start[i] > hull->high))
            status = add_point(hull, curve, read_point(curve, law->start[i]), error);
    if (status != SMP_OK) return status;

    hull->error_bound = curve->formula ? bound_error(hull, curve) : NAN;
    return hull->error_bound > MAX_ERROR ? smp_curve_refuse_noise(curve, first.x, error) : SMP_OK;
}

/* ---- One draw ---- */

/* Picks a piece by its area, and sets *index to its interval. */
static piece pick_piece(const smp_hull *hull, smp_source *source, size_t *index)
{
    interval intervals[SMP_HULL_POINTS + 1];
    double total = 0;
    for (size_t i = 0; i <= hull->count; i++) total += (intervals[i] = measure(hull, i)).area;
    while (true) {
        double rest = smp_source_uniform(source) * total;
        for (*index = 0; *index <= hull->count; ++*index)
            for (int side = 0; side < 2; side++)
                if ((rest -= intervals[*index].pieces[side].area) < 0)
                    return intervals[*index].pieces[side];
    }
}

/* A distance from the piece's start, by inverting its exponential from the higher end. */
static double distance_within(const piece *it, double uniform)
{
    double rise = fabs(it->slope) * it->width;
    double share = rise < 0x1p-60 ? uniform : smp_log1p(uniform * smp_expm1(-rise)) / -rise;
    return it->width * (it->slope > 0 ? 1 - share : share);
}

smp_status smp_hull_draw(const smp_hull *hull, const smp_curve *curve, smp_rng rng, double *out,
                         smp_error *error)
{
    smp_hull own;
    memcpy(&own, hull, offsetof(smp_hull, point) + hull->count * sizeof *hull->point);
    smp_source source = {rng.seed, rng.position, .purpose = SMP_PURPOSE_HULL};
    while (true) {
        size_t i;
        piece it = pick_piece(&own, &source, &i);
        double distance = distance_within(&it, smp_source_uniform(&source));
        double level = it.height + it.slope * distance + smp_log(smp_source_open_uniform(&source));
        *out = it.start + it.direction * distance;
        if (!(*out > own.low && *out < own.high)) continue;
        if (level <= chord_at(&own, i, *out)) return SMP_OK;

        smp_point point = read_point(curve, *out);
        bool is_kept = level <= point.height - own.top;
        smp_status status = add_point(&own, curve, point, curve->function ? error : NULL);
        if (status != SMP_OK && curve->function) return status;
        if (is_kept) return SMP_OK;
    }
}

/* ---- Tiles ---- */

static smp_box box_of(const smp_hull *hull, size_t i, const piece *it)
{
    smp_interval ends = smp_interval_hull(smp_interval_of(it->start),
                                          smp_interval_of(it->start + it->direction * it->width));
    ends = smp_interval_intersect(ends, ends_of(hull, i));
    double first = chord_at(hull, i, ends.low), last = chord_at(hull, i, ends.high);
    smp_box box = {ends.low, ends.high, .middle = it->start, .unit = ends.high - ends.low};
    box.mass.high = hull->top + smp_log(it->area);
    box.upper = (smp_line){hull->top + it->height, it->direction * it->slope * box.unit};
    box.lower =
        (smp_line){hull->top + (it->direction > 0 ? first : last), isinf(first) ? 0 : last - first};
    return box;
}

smp_status smp_hull_lay(const smp_hull *hull, const smp_curve *curve, smp_tiles *tiles,
                        smp_error *error)
{
    smp_hull fine = *hull;
    smp_status status = refine(&fine, curve, FINE_GAP, curve->function ? error : NULL);
    if (status != SMP_OK && curve->function) return status;

    size_t capacity = 2 * (fine.count + 1), count = 0;
    smp_box *boxes = smp_allocate(curve->allocator, capacity, sizeof *boxes);
    if (!boxes) return SMP_FAIL_NOMEM(error);
    double mass = 0;
    for (size_t i = 0; i <= fine.count; i++) {
        interval it = measure(&fine, i);
        mass += area_under_chord(&fine, i);
        for (const piece *part = it.pieces; part < it.pieces + 2; part++) {
            if (part->area > 0) boxes[count] = box_of(&fine, i, part);
            count += part->area > 0 && boxes[count].unit > 0;
        }
    }
    tiles->total = fine.top + smp_log(mass);
    tiles->error_bound = hull->error_bound;
    status = smp_tiles_lay(tiles, curve, boxes, count, error);
    smp_release(curve->allocator, boxes, capacity, sizeof *boxes);
    return status;
}
