#include "lib/density/hull.h"

#include "lib/base/error.h"

/* Part of stream 1: other values change seeded draws. */
#define TARGET_GAP (1.0 / 128) /* the area between the bounds, over that under the chords */
#define BODY_DEPTH 2.0         /* where the mass is */
#define TAIL_STRIDE 2.0        /* how far a tangent falls from the last point to a new one */
#define NEAR_EDGE (1.0 / 8)    /* a new point keeps this share of its interval on either side */

/* The exponentials of the two bounds, integrated over one interval. */
typedef struct interval {
    double upper, lower;
    bool exhausted; /* there is no double left to split it at */
} interval;

/* Until the hull is finished, its places and heights are as the reader gives them. */
typedef struct builder {
    smp_hull *hull;
    smp_reader *reader;
    interval intervals[SMP_HULL_POINTS + 1];
} builder;

/* The integral of exp(height + slope * t) for t from 0 to width. */
static double area_under(double height, double slope, double width)
{
    double rise = smp_times(slope, width);
    if (fabs(rise) < 0x1p-30) return smp_times(smp_exp(height), width);
    if (rise > 0) height += rise;
    return smp_exp(height) * -smp_expm1(-fabs(rise)) / fabs(slope);
}

/* Where two neighbours' tangents cross. Any place between them gives a valid bound, so noise in
 * nearly parallel tangents does no harm. */
static double crossing(const smp_point *left, const smp_point *right)
{
    double width = right->x - left->x, turn = left->slope - right->slope;
    if (!(turn > 0)) return width / 2;
    double excess = right->height - left->height - right->slope * width;
    return fmax(0, fmin(excess / turn, width));
}

static interval measure(const smp_hull *hull, size_t i)
{
    if (i == 0 || i == hull->count) {
        const smp_point *end = &hull->point[i - (i > 0)];
        double width = i == 0 ? end->x - hull->low : hull->high - end->x;
        double slope = i == 0 ? -end->slope : end->slope;
        return (interval){.upper = area_under(end->height - hull->top, slope, width)};
    }
    const smp_point *left = &hull->point[i - 1], *right = &hull->point[i];
    double width = right->x - left->x, share = crossing(left, right);
    return (interval){
        .upper = area_under(left->height - hull->top, left->slope, share) +
                 area_under(right->height - hull->top, -right->slope, width - share),
        .lower =
            area_under(left->height - hull->top, (right->height - left->height) / width, width),
    };
}

/* Puts a point into interval i. */
static void insert(builder *self, size_t i, smp_point point)
{
    smp_hull *hull = self->hull;
    smp_reader *reader = self->reader;
    if (!isfinite(point.slope))
        SMP_FAIL_ONCE(
            reader, SMP_FAIL(reader->error, SMP_ERR_UNSUPPORTED, smp_curve_argument(reader->curve),
                             "the density has no finite slope at x = %.17g; rescale x nearer to 1",
                             point.x));
    if (i > 0) smp_point_check_pair(reader, &point, &hull->point[i - 1]);
    if (i < hull->count) smp_point_check_pair(reader, &point, &hull->point[i]);

    size_t after = hull->count++ - i;
    memmove(&hull->point[i + 1], &hull->point[i], after * sizeof point);
    memmove(&self->intervals[i + 2], &self->intervals[i + 1], after * sizeof(interval));
    hull->point[i] = point;
    self->intervals[i] = measure(hull, i);
    self->intervals[i + 1] = measure(hull, i + 1);
}

static void split_inner(builder *self, size_t i)
{
    const smp_point *left = &self->hull->point[i - 1], *right = &self->hull->point[i];
    double width = right->x - left->x;
    double share = fmax(NEAR_EDGE * width, fmin(crossing(left, right), (1 - NEAR_EDGE) * width));

    smp_point point = smp_point_read(self->reader, left->x + share, left->x, true);
    smp_point_check(self->reader, point.x, smp_point_chord(left, right, point.x), point.height,
                    left->error + point.error + right->error, 0);
    if (point.x > left->x && point.x < right->x && point.height > -INFINITY)
        insert(self, i, point);
    else
        self->intervals[i].exhausted = true;
}

static void split_outer(builder *self, size_t i)
{
    smp_hull *hull = self->hull;
    const smp_point *end = &hull->point[i - (i > 0)];
    double direction = i == 0 ? -1 : 1, *cutoff = i == 0 ? &hull->low : &hull->high;
    double fall = fmax(0, -direction * end->slope), room = fabs(*cutoff - end->x);

    double x = end->x + direction * fmin(TAIL_STRIDE / fall, (1 - NEAR_EDGE) * room);
    if (fabs(x) > SMP_MAX_X) smp_point_refuse_tail(self->reader, direction);
    smp_point point = x == *cutoff ? *end : smp_point_read(self->reader, x, end->x, true);

    if (point.x == end->x) {
        self->intervals[i].exhausted = true;
    } else if (point.height < hull->top - SMP_ZERO_DEPTH) {
        *cutoff = point.x;
        self->intervals[i] = measure(hull, i);
    } else {
        insert(self, i, point);
    }
}

/* Returns the gap, and sets *worst to the interval to split next, or SMP_NOWHERE. */
static double measure_gap(builder *self, size_t *worst)
{
    double upper = 0, lower = 0, widest = 0;
    *worst = SMP_NOWHERE;
    for (size_t i = 0; i <= self->hull->count; i++) {
        const interval *it = &self->intervals[i];
        upper += it->upper;
        lower += it->lower;
        if (!it->exhausted && it->upper - it->lower > widest) {
            widest = it->upper - it->lower;
            *worst = i;
        }
    }
    self->hull->area = upper;
    return (upper - lower) / lower;
}

static void check_noise(const smp_hull *hull, smp_reader *reader)
{
    for (const smp_point *point = hull->point; point < hull->point + hull->count; point++)
        if (point->error > SMP_MAX_NOISE && point->height >= hull->top - BODY_DEPTH)
            SMP_FAIL_ONCE(reader, smp_curve_refuse_noise(reader->curve, point->x, reader->error));
}

static void refine(builder *self)
{
    smp_hull *hull = self->hull;
    smp_reader *reader = self->reader;
    size_t worst;
    double gap = measure_gap(self, &worst);

    while (reader->status == SMP_OK && gap > TARGET_GAP && worst != SMP_NOWHERE &&
           hull->count < SMP_HULL_POINTS) {
        if (worst == 0 || worst == hull->count)
            split_outer(self, worst);
        else
            split_inner(self, worst);
        gap = measure_gap(self, &worst);
    }
    check_noise(hull, reader);
    if (gap <= SMP_MAX_HULL_GAP)
        SMP_FAIL_ONCE(reader, smp_curve_check_draw_work(reader->curve, gap, reader->error));
    else
        SMP_FAIL_ONCE(reader,
                      smp_curve_refuse_width(reader->curve, hull->point[0].x, reader->error));
}

static double find_apex(const smp_hull *hull)
{
    size_t i = 0;
    while (i < hull->count && hull->point[i].slope > 0) i++;
    if (i == 0) return hull->low;
    if (i == hull->count) return hull->high;
    return hull->point[i - 1].x + crossing(&hull->point[i - 1], &hull->point[i]);
}

static void recentre(smp_hull *hull)
{
    hull->centre = find_apex(hull);
    hull->low -= hull->centre;
    hull->high -= hull->centre;
    for (smp_point *point = hull->point; point < hull->point + hull->count; point++) {
        point->x -= hull->centre;
        point->height -= hull->top;
    }
}

void smp_hull_build(smp_hull *hull, smp_reader *reader, const smp_search_range *range)
{
    smp_point mode = smp_mode_find(reader, range);
    *hull = (smp_hull){.top = mode.height, .low = range->low, .high = range->high};
    builder self = {.hull = hull, .reader = reader};
    insert(&self, 0, mode);
    check_noise(hull, reader);

    smp_point left = smp_mode_flank(reader, &mode, &hull->low);
    smp_point right = smp_mode_flank(reader, &mode, &hull->high);
    if (right.x > mode.x) insert(&self, 1, right);
    if (left.x < mode.x) insert(&self, 0, left);
    for (size_t i = 0; i <= hull->count; i++) self.intervals[i] = measure(hull, i);

    refine(&self);
    recentre(hull);
}

void smp_hull_check(const smp_hull *hull, smp_reader *reader, const smp_point *point, size_t guess)
{
    double at = point->x - hull->centre, height = point->height - hull->top;
    size_t i = smp_hull_locate(hull, at, guess);
    const smp_point *base = smp_hull_tangent(hull, i, at);
    double error = point->error + hull->point[i - (i > 0)].error +
                   hull->point[i - (i == hull->count)].error + fabs(hull->top) * SMP_ROUNDING;

    double upper = smp_point_tangent(base, at);
    smp_point_check(reader, point->x, height, upper, error, upper - base->height);
    smp_point_check(reader, point->x, smp_hull_lower(hull, i, at), height, error, 0);
    if (at < hull->low || at > hull->high)
        smp_point_check(reader, point->x, height, -SMP_ZERO_DEPTH, error, 0);
}
