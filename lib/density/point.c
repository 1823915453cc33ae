#include "lib/density/point.h"

#include "lib/base/error.h"

/* Rounding errors are estimated to first order and those of slopes not at all, hence the margins.
 * Those within a caller's function are not known, so it gets more room. */
enum { ERROR_MARGIN = 4 };
#define MIN_TOLERANCE 1e-9
#define FUNCTION_TOLERANCE 1e-6

enum { SIDESTEP = 16 }; /* one part in so many of the way to a neighbour */

smp_point smp_point_peek(smp_reader *reader, double x, bool with_slope)
{
    const smp_curve *curve = reader->curve;
    reader->work += curve->cost;
    if (reader->work > SMP_BUILD_WORK)
        SMP_FAIL_ONCE(reader, smp_curve_refuse_work(curve, reader->error));
    if (reader->status != SMP_OK) return (smp_point){x, .height = -INFINITY};

    smp_wide value = smp_curve_at(curve, x, with_slope);
    smp_wide height = smp_wide_plain(curve->logarithmic ? value : smp_wide_log(value));

    /* An infinity that rounding made, as in x / (exp(x) - 1) near zero, says nothing. */
    if (height.value == INFINITY && isinf(height.error)) height.value = -INFINITY;
    return (smp_point){x, height.value, height.slope, height.error};
}

static bool is_regular(smp_point point)
{
    return point.height == -INFINITY || (isfinite(point.height) && isfinite(point.slope));
}

smp_point smp_point_read(smp_reader *reader, double x, double neighbour, bool with_slope)
{
    smp_point point = smp_point_peek(reader, x, with_slope);
    if (point.height != INFINITY && !is_regular(point))
        point = smp_point_peek(reader, x + (neighbour - x) / SIDESTEP, with_slope);

    if (isnan(point.height))
        reader->status = smp_curve_refuse_value(reader->curve, point.x, reader->error);
    else if (point.height == INFINITY)
        reader->status =
            SMP_FAIL(reader->error, SMP_ERR_NOT_LOG_CONCAVE, smp_curve_argument(reader->curve),
                     "the density is infinite at x = %.17g, so it is not log-concave", point.x);
    return reader->status == SMP_OK ? point : (smp_point){x, .height = -INFINITY};
}

void smp_point_check(smp_reader *reader, double x, double lower, double upper, double error,
                     double rise)
{
    double least = reader->curve->formula ? MIN_TOLERANCE : FUNCTION_TOLERANCE;
    double tolerance = ERROR_MARGIN * error + least * (1 + fabs(rise));
    if (reader->status != SMP_OK || !(lower - upper > tolerance)) return;
    reader->status = SMP_FAIL(
        reader->error, SMP_ERR_NOT_LOG_CONCAVE, smp_curve_argument(reader->curve),
        "the density is not log-concave near x = %.17g%s; narrow the support, draw a transform of "
        "x that is, or draw a mixture's parts one by one",
        x, reader->curve->formula ? "" : ", or the function's slope is wrong");
}

static void check_under_tangent(smp_reader *reader, const smp_point *point, const smp_point *base)
{
    double tangent = smp_point_tangent(base, point->x);
    smp_point_check(reader, point->x, point->height, tangent, point->error + base->error,
                    tangent - base->height);
}

void smp_point_check_pair(smp_reader *reader, const smp_point *a, const smp_point *b)
{
    check_under_tangent(reader, a, b);
    check_under_tangent(reader, b, a);
}

void smp_point_refuse_tail(smp_reader *reader, double direction)
{
    SMP_FAIL_ONCE(
        reader, SMP_FAIL(reader->error, SMP_ERR_NOT_SUMMABLE, smp_curve_argument(reader->curve),
                         "the density has not fallen off by x = %g, so it seems to have no finite "
                         "integral; give the "
                         "support %s bound short of that",
                         direction * SMP_MAX_X, direction < 0 ? "a lower" : "an upper"));
}
