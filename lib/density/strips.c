#include "lib/density/strips.h"

/* Lays strips from the centre to one cutoff, after the `count` that there are. The hull falls all
 * the way, so a strip is as high as the hull is at its start. Returns the new count, or
 * SMP_NOWHERE. */
static size_t lay_side(smp_strip *strips, size_t count, const smp_hull *hull, double cutoff)
{
    double area = hull->area / SMP_STRIPS, direction = copysign(1, cutoff), at = 0;
    size_t interval = smp_hull_locate(hull, at, 0);
    double start_lower = smp_hull_lower(hull, interval, at);

    while (at != cutoff) {
        if (count >= SMP_MAX_STRIPS) return SMP_NOWHERE;
        smp_strip *strip = &strips[count++];
        const smp_point *base = smp_hull_tangent(hull, interval, at);
        double height = smp_point_tangent(base, at), fall = -direction * base->slope;
        double width = area * smp_exp(-height);
        *strip = (smp_strip){.start = at, .interval = (uint32_t)interval};

        if (width >= fabs(cutoff - at) && !(fall * fabs(cutoff - at) > 1)) {
            strip->width = cutoff - at;
            strip->height = smp_log(area / fabs(strip->width));
            break;
        }
        if (fall * width >= 1) {
            strip->tail = true;
            strip->width = direction / fall;
            strip->height = smp_log(area * fall);
            break;
        }
        at += direction * width;
        interval = smp_hull_locate(hull, at, interval);
        double end_lower = smp_hull_lower(hull, interval, at);

        /* exp(-drop) is at least 1 - drop. */
        double drop = height - (end_lower < start_lower ? end_lower : start_lower);
        strip->width = direction * width;
        strip->height = height;
        strip->sure = drop >= 1 ? 0 : drop > 0 ? 1 - drop : 1;
        strip->stretch = drop >= 1 ? 0 : strip->width / strip->sure;
        start_lower = end_lower;
    }
    return count;
}

size_t smp_strips_lay(smp_strip strips[SMP_MAX_STRIPS], const smp_hull *hull)
{
    size_t count = lay_side(strips, 0, hull, hull->low);
    count = lay_side(strips, count, hull, hull->high);
    return count == SMP_NOWHERE ? 0 : count;
}
