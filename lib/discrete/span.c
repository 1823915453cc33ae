#include "lib/discrete/span.h"

#include "lib/proof/box.h"

/* All of these are part of stream 1: other values change seeded draws. */
enum {
    NODES = 5,
    SAMPLE_RUNS = 3,
    SAMPLE_RUN = 60,  /* a whole number of periods, if the period is up to 6, or 10 or 12 */
    NOISE_MARGIN = 4, /* rounding errors are estimated to first order only */
};

#define LOBATTO_NODE 0.6546536707079771 /* sqrt(3 / 7) */
#define OVERSHOOT 0.25                  /* of the spread: room for a curve to turn between nodes */
#define SLACK 0x1p-16                   /* of a term: room for rounding that nobody tracked */

/* Lobatto's five-point rule, for sums. The nodes are at 0, +-inner and +-outer from the middle, and
 * the weights make it exact for polynomials up to degree five over the integers from -outer to
 * outer. Also gives what the like three-point rule says, which is Simpson's. */
static double lobatto_sum(const double term[NODES], double inner, double outer, double *cruder)
{
    double count = 2 * outer + 1, ratio = (inner / outer) * (inner / outer);
    double squares = count * (outer + 1) / (3 * outer);
    double fourths = squares * (3 + (3 - 1 / outer) / outer) / 5;
    double inner_weight = (squares - fourths) / (ratio - ratio * ratio);

    double inner_bend = (term[1] + term[3]) / 2 - term[2];
    double outer_bend = (term[0] + term[4]) / 2 - term[2];
    *cruder = count * term[2] + squares * outer_bend;
    return *cruder + inner_weight * (inner_bend - ratio * outer_bend);
}

smp_span_estimate smp_span_estimate_of(smp_terms *terms, double unit, int64_t first, int64_t last)
{
    int64_t outer = (last - first) / 2, inner = llround((double)outer * LOBATTO_NODE);
    int64_t middle = first + outer;
    const int64_t places[] = {first, middle - inner, middle, middle + inner, middle + outer, last};

    /* A range of even length has one term left over. */
    double term[NODES + 1] = {0}, lowest = INFINITY, highest = 0, noise = 0;
    for (int i = 0; i < NODES + (last > middle + outer); i++) {
        smp_wide envelope = smp_wide_in_units(smp_terms_envelope(terms, places[i]), unit);
        term[i] = envelope.value;
        lowest = fmin(lowest, envelope.value);
        highest = fmax(highest, envelope.value);
        noise = fmax(noise, envelope.error);
    }
    uint64_t length = (uint64_t)(last - first) + 1;
    double cruder, sum = lobatto_sum(term, (double)inner, (double)outer, &cruder);
    double margin = OVERSHOOT * (highest - lowest) + NOISE_MARGIN * noise + SLACK * highest;

    return (smp_span_estimate){
        .span = {first, length, fmax(0, lowest - margin), highest + margin},
        .sum = fmax(0, sum) + term[NODES],
        .spread = highest - lowest,
        .roughness = fabs(sum - cruder),
        .noise = noise * (double)length,
    };
}

void smp_span_bound(smp_terms *terms, double unit, smp_span_estimate *estimate)
{
    smp_span *span = &estimate->span;
    smp_box box = smp_box_bound(terms->curve, (double)span->first,
                                (double)(span->first + (int64_t)span->length - 1), &terms->work);
    smp_interval term = smp_interval_exp(smp_interval_plus(smp_box_heights(&box), -unit * SMP_LN2));
    span->floor = term.low * (1 - SLACK);
    span->ceiling = term.high * (1 + SLACK);
    estimate->spread = term.high - term.low;
}

/* The mean of a run of terms around `middle`, over the envelope there. Raises the span's ceiling to
 * twice any of them, in case the envelope is not the true one. */
static double sample_share(smp_terms *terms, double unit, smp_span_estimate *estimate,
                           int64_t middle)
{
    smp_span *span = &estimate->span;
    int64_t run = span->length < SAMPLE_RUN ? (int64_t)span->length : SAMPLE_RUN;
    int64_t latest = span->first + (int64_t)span->length - run, first = middle - run / 2;
    first = first < span->first ? span->first : first > latest ? latest : first;

    double sum = 0, noise = 0;
    for (int64_t k = first; k < first + run; k++) {
        smp_wide term = smp_wide_in_units(smp_terms_at(terms, (double)k), unit);
        sum += term.value;
        noise += term.error;
        span->ceiling = fmax(span->ceiling, 2 * term.value);
    }
    estimate->noise = fmax(estimate->noise, noise / (double)run * (double)span->length);
    double envelope = smp_wide_in_units(smp_terms_envelope(terms, first + run / 2), unit).value;
    return envelope > 0 ? sum / (double)run / envelope : 0;
}

void smp_span_sample(smp_terms *terms, double unit, smp_span_estimate *estimate)
{
    smp_span *span = &estimate->span;
    double least = INFINITY, most = 0, mean = 0;
    for (uint64_t i = 0; i < SAMPLE_RUNS; i++) {
        uint64_t offset = span->length * (2 * i + 1) / (2 * SAMPLE_RUNS);
        double share = sample_share(terms, unit, estimate, span->first + (int64_t)offset);
        least = fmin(least, share);
        most = fmax(most, share);
        mean += share / SAMPLE_RUNS;
    }
    span->floor = 0;
    estimate->uncertainty = estimate->sum * (most - least);
    estimate->sum *= mean;
}
