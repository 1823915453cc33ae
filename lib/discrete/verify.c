/* Checking a memo against the formula that it was built from, and finding the mass by bounds where
 * the memo is wrong.
 *
 * Draws from a memo follow the terms if those in each span lie between its floor and its ceiling.
 * So the mass outside these, and in the ranges that were omitted, bounds their error. */
#include "lib/discrete/verify.h"

#include "lib/base/error.h"

/* Shares of the mass. The first two are part of stream 1: other values change seeded draws. */
#define MAX_MISSED 0x1p-40 /* a memo that misses more than it allowed for is not used */
#define SEARCH_TARGET 0x1p-6
#define VERIFY_TARGET 0x1p-54

#define TIGHT_ENOUGH 0.25 /* as a logarithm: how far a proved excess may be above the true one */
#define UNREACHED_WEIGHT 30.0 /* the logarithm of a factor on the gap of such a box */

/* Tags of boxes. Any other is the index of a span. */
#define OMITTED SMP_NOWHERE
#define UNREACHED (SMP_NOWHERE - 1) /* beyond +-2^53 */

static double loose_part(smp_interval mass)
{
    return mass.high == INFINITY ? INFINITY : smp_log_subtract(mass.high, mass.low + TIGHT_ENOUGH);
}

static void add_unreached(smp_partition *partition, const smp_law *law)
{
    double edge = (double)SMP_MAX_DRAW;
    if (law->low < -edge) smp_partition_add(partition, law->low, -edge, UNREACHED);
    if (law->high > edge) smp_partition_add(partition, edge, law->high, UNREACHED);
}

/* ---- Checking a memo ---- */

static double log_total(const smp_memo *memo)
{
    return smp_log(memo->total) + memo->unit * SMP_LN2;
}

static double log_allowance(const smp_memo *memo)
{
    return smp_log(MAX_MISSED * memo->total + 2 * memo->left_out) + memo->unit * SMP_LN2;
}

static smp_interval excess_over(const smp_span *span, const smp_box *box, double unit)
{
    smp_interval term = smp_interval_exp(smp_interval_plus(smp_box_heights(box), -unit * SMP_LN2));
    smp_interval each = {
        smp_max(term.low - span->ceiling, 0) + smp_max(span->floor - term.high, 0),
        smp_max(term.high - span->ceiling, 0) + smp_max(span->floor - term.low, 0),
    };
    smp_interval all = smp_interval_times(each, box->high - box->low + 1);
    return smp_interval_plus(smp_interval_log(all), unit * SMP_LN2);
}

static void assess_excess(smp_partition *partition, smp_box *box)
{
    const smp_memo *memo = partition->context;
    box->excess =
        box->tag >= UNREACHED ? box->mass : excess_over(&memo->spans[box->tag], box, memo->unit);
    box->gap = smp_box_is_all_noise(box) ? -INFINITY : loose_part(box->excess);
    partition->is_settled |= box->excess.low > log_allowance(memo);
}

smp_status smp_memo_verify(const smp_memo *memo, const smp_curve *curve, const smp_law *law,
                           smp_verdict *verdict, double *missed)
{
    smp_partition partition = {curve, law->allocator, assess_excess, .context = memo};
    for (size_t i = 0; i < memo->span_count + memo->omitted_count; i++) {
        bool is_span = i < memo->span_count;
        const smp_span *it = is_span ? &memo->spans[i] : &memo->omitted[i - memo->span_count];
        smp_partition_add(&partition, (double)it->first,
                          (double)(it->first + (int64_t)it->length - 1), is_span ? i : OMITTED);
    }
    add_unreached(&partition, law);
    smp_partition_check(&partition, VERIFY_TARGET, log_total(memo));
    smp_interval excess = smp_partition_excess(&partition);
    smp_partition_release(&partition);

    *missed = smp_exp(excess.high - log_total(memo));
    if (partition.status == SMP_ERR_FORMULA || excess.low > log_allowance(memo))
        *verdict = SMP_REFUTED;
    else if (partition.status == SMP_OK && *missed <= 2 * SMP_MAX_UNREACHED)
        *verdict = SMP_PROVED;
    else
        *verdict = SMP_UNDECIDED;
    return partition.status == SMP_ERR_NOMEM ? SMP_ERR_NOMEM : SMP_OK;
}

/* ---- Finding the mass ---- */

static void assess_mass(smp_partition *partition, smp_box *box)
{
    (void)partition;
    bool is_unreached = box->tag == UNREACHED;
    box->excess = is_unreached ? box->mass : smp_interval_of(-INFINITY);
    box->gap = is_unreached || box->mass.high == INFINITY
                   ? loose_part(box->mass) + UNREACHED_WEIGHT
                   : smp_log_subtract(box->mass.high, box->mass.low);
    if (smp_box_is_all_noise(box)) box->gap = -INFINITY;
}

/* Fails unless every box is bounded, and little mass is out of reach. */
static void check_bounded(smp_partition *partition, smp_terms *terms)
{
    smp_interval mass = smp_partition_mass(partition);
    if (partition->status != SMP_OK || mass.high == -INFINITY) return;
    if (mass.high < INFINITY &&
        smp_partition_excess(partition).high <= mass.low + smp_log(SMP_MAX_UNREACHED))
        return;

    const smp_box *worst = smp_partition_worst(partition, mass.high < INFINITY ? smp_box_most_excess
                                                                               : smp_box_most_mass);
    if (worst->low == worst->high) smp_terms_at(terms, worst->low);
    if (worst->tag == UNREACHED && worst->mass.low > worst->mass.high - 2)
        SMP_FAIL_ONCE(terms, smp_terms_refuse_unreached(terms, worst->is_power ? worst->reach
                                                                               : worst->middle));
    if (terms->status == SMP_OK) smp_partition_refuse(partition, worst);
}

static void keep_knots(smp_search *search, const smp_partition *partition)
{
    search->highest = (smp_knot){.height = -INFINITY};
    search->beyond[0] = search->beyond[1] = -INFINITY;
    for (const smp_box *box = partition->boxes; box < partition->boxes + partition->count; box++) {
        if (box->tag == UNREACHED) {
            double *beyond = &search->beyond[box->low > 0];
            *beyond = smp_log_add(*beyond, box->mass.high);
            continue;
        }
        smp_interval heights = smp_box_heights(box);
        double error = heights.high > -INFINITY ? heights.high - heights.low : 0;
        smp_knot knot = {(int64_t)box->low, heights.high, error, false};
        smp_search_keep(search, knot);
        knot.k = (int64_t)box->high;
        if (knot.k == search->terms->high) smp_search_keep(search, knot);
    }
}

void smp_search_by_bounds(smp_search *search, const smp_law *law)
{
    smp_terms *terms = search->terms;
    smp_partition partition = {terms->curve, law->allocator, assess_mass, .error = terms->error};
    smp_partition_add(&partition, (double)terms->low, (double)terms->high, 0);
    add_unreached(&partition, law);
    smp_partition_refine(&partition, SEARCH_TARGET);
    check_bounded(&partition, terms);
    SMP_FAIL_ONCE(terms, partition.status);

    search->is_bounded = true;
    if (terms->status == SMP_OK) keep_knots(search, &partition);
    smp_partition_release(&partition);
    if (search->highest.height == -INFINITY)
        SMP_FAIL_ONCE(terms, smp_curve_refuse_zero(terms->curve, terms->error));
    if (isinf(search->highest.error)) smp_terms_refuse_shape(terms, search->highest.k);
}
