/* Looking for evidence against log-concavity. The hull sees only where the mass seems to be, and a
 * heavy tail or a second mode shows elsewhere. Probes can miss a hump, so they serve only where
 * there is no proof: for a caller's function, and for a formula that cannot be bounded. */
#include "lib/density/hull.h"

/* Beyond the hull, each distance is 1 + growth times the last, and the growth itself grows. So the
 * probes start 6% apart, and the last is some 10^30 times as far out as the first. */
enum { TAIL_PROBES = 80 };
#define FIRST_GROWTH 0.06
#define ACCELERATION 1.08

/* Within the hull, a few probes close in on the centre, where a small feature weighs most. */
enum { CENTRE_PROBES = 7, CENTRE_OCTAVES = 3 };

/* So do a few on each hint, since a small bump there stands out only from close neighbours. */
enum { HINT_PROBES = 3, HINT_OCTAVES = 4 };

/* A walk outwards from the centre, on one side. */
typedef struct walk {
    const smp_hull *hull;
    smp_reader *reader;
    const smp_search_range *range;
    double direction, bound;
    double place;           /* how far it has come */
    smp_point before, last; /* the last two points that said anything; x is NaN at first */
} walk;

static bool is_between(const walk *self, double from, double x, double to)
{
    return self->direction > 0 ? from < x && x < to : to < x && x < from;
}

/* The last point must lie on or above the chord of its neighbours. */
static void check_bend(const walk *self, const smp_point *next)
{
    const smp_point *before = &self->before, *last = &self->last;
    if (isnan(before->x) || next->height == -INFINITY) return;

    double chord = before->height == -INFINITY ? -INFINITY : smp_point_chord(before, next, last->x);
    double share = (last->x - before->x) / (next->x - before->x);
    smp_point_check(self->reader, last->x, chord, last->height,
                    before->error + last->error + share * next->error, chord - before->height);
}

static void visit(walk *self, double x)
{
    smp_point point = smp_point_read(self->reader, x, self->place, false);
    self->place = x;
    if (isinf(point.error) || point.x == self->last.x) return;

    smp_hull_check(self->hull, self->reader, &point, self->direction > 0 ? self->hull->count : 0);
    check_bend(self, &point);
    self->before = self->last;
    self->last = point;
}

static void approach(walk *self, double hint)
{
    for (int step = 1; step <= HINT_PROBES; step++) {
        double short_by = smp_hull_span(self->hull) * smp_power_of_two(-HINT_OCTAVES * step);
        double x = hint - self->direction * short_by;
        if (is_between(self, self->place, x, hint)) visit(self, x);
    }
}

/* Visits every hint on the way to `goal`, and then the goal. */
static void advance(walk *self, double goal)
{
    while (self->reader->status == SMP_OK && is_between(self, self->place, goal, self->bound)) {
        double next = goal;
        for (size_t i = 0; i < self->range->hint_count; i++)
            if (is_between(self, self->place, self->range->hints[i], next))
                next = self->range->hints[i];
        if (next != goal) approach(self, next);
        visit(self, next);
    }
}

static void walk_body(walk *self)
{
    const smp_hull *hull = self->hull;
    for (int step = CENTRE_PROBES; step > 0; step--) {
        double out = smp_hull_span(hull) * smp_power_of_two(-CENTRE_OCTAVES * (step + 1));
        advance(self, hull->centre + self->direction * out);
    }
    for (size_t step = 1; step < hull->count; step++) {
        const smp_point *right = &hull->point[self->direction > 0 ? step : hull->count - step];
        advance(self, hull->centre + (right[-1].x + right->x) / 2);
    }
}

/* Near a bound, it is the way still to go that shrinks by the growing factor. */
static void walk_tail(walk *self)
{
    const smp_hull *hull = self->hull;
    double span = smp_hull_span(hull), growth = FIRST_GROWTH;

    for (int i = 0; i < TAIL_PROBES; i++) {
        double out = growth * fmax(fabs(self->place - hull->centre), span / 4);
        double in = growth / (1 + growth) * fabs(self->bound - self->place);
        advance(self, self->place + self->direction * fmin(out, in));
        growth *= ACCELERATION;
    }
    for (size_t i = 0; i < self->range->hint_count; i++) advance(self, self->range->hints[i]);
}

static void probe_side(const smp_hull *hull, smp_reader *reader, const smp_search_range *range,
                       double direction)
{
    double bound = direction > 0 ? fmin(range->high, SMP_MAX_X) : fmax(range->low, -SMP_MAX_X);
    walk self = {hull, reader, range, direction, bound, hull->centre, {.x = NAN}, {.x = NAN}};
    walk_body(&self);
    walk_tail(&self);
}

void smp_hull_probe(const smp_hull *hull, smp_reader *reader, const smp_search_range *range)
{
    if (reader->status != SMP_OK) return;
    probe_side(hull, reader, range, 1);
    probe_side(hull, reader, range, -1);
}
