/* The weight transform: which values a table allows, and how each value becomes a weight. */
#ifndef LIB_TABLE_TRANSFORM_H
#define LIB_TABLE_TRANSFORM_H

#include "sampler.h"

#include <math.h>

/* A value's score is the value times `sign`, so a higher score is always better. A score of
 * -INFINITY is never drawn. The rule says what the weight is. */
typedef enum smp_rule {
    SMP_RULE_PLAIN,       /* the value */
    SMP_RULE_POWER,       /* value^exponent, and zero for zero */
    SMP_RULE_ROULETTE,    /* the score, which may not be negative */
    SMP_RULE_SHIFTED,     /* the score minus the lowest score */
    SMP_RULE_EXPONENTIAL, /* e^(score * exponent / temperature) */
    SMP_RULE_UNIFORM,     /* 1 */
    SMP_RULE_GLOBAL,      /* it depends on all the values, and comes from lib/select */
} smp_rule;

typedef struct smp_transform {
    smp_rule rule;
    double sign;
    double temperature, exponent; /* at least one of them is 1 */
    bool is_ordinal;              /* only the order of the scores counts, so +INFINITY is allowed */
} smp_transform;

/* Statistics of the values that can be updated one value at a time. A score equal to `floor` has
 * weight zero, except that a roulette with all its finite scores there is uniform. */
typedef struct smp_value_stats {
    double floor;     /* the lowest score if shifted; 0 for weights and roulette; else NAN */
    size_t evaluated; /* scores above -INFINITY */
    size_t on_floor;  /* 0 after the last lowest score has left: `floor` is then out of date */
} smp_value_stats;

/* Checks the options that define the transform: the scale, the selection and the exponent. */
SMP_MUST_USE smp_status smp_transform_check(const smp_table_options *options, smp_error *error);

/* The options must have passed that check. */
smp_transform smp_transform_of(const smp_table_options *options);

/* The transform of the weights that lib/select gives under SMP_RULE_GLOBAL. */
smp_transform smp_transform_of_selected(const smp_selection *selection);

/* Whether the values are weights, which are zero at zero and never negative. */
static inline bool smp_transform_takes_weights(const smp_transform *transform)
{
    return transform->rule == SMP_RULE_PLAIN || transform->rule == SMP_RULE_POWER;
}

static inline bool smp_value_allowed(const smp_transform *transform, double value)
{
    double score = transform->sign * value;
    if (score >= 0) return score < INFINITY || transform->is_ordinal;
    if (smp_transform_takes_weights(transform)) return false;
    return transform->rule == SMP_RULE_ROULETTE ? score == -INFINITY : score < 0;
}

/* Says why `value` is not allowed, and returns SMP_ERR_WEIGHT. */
smp_status smp_value_refuse(const smp_table_options *options, double value, const char *argument,
                            size_t index, smp_error *error);

SMP_MUST_USE smp_status smp_values_check(const smp_table_options *options, const double *values,
                                         size_t count, const char *argument, smp_error *error);

static inline void smp_value_stats_add(smp_value_stats *stats, const smp_transform *transform,
                                       double value)
{
    double score = transform->sign * value;
    if (transform->rule == SMP_RULE_SHIFTED && score < stats->floor && score > -INFINITY) {
        stats->floor = score;
        stats->on_floor = 0;
    }
    stats->evaluated += score > -INFINITY;
    stats->on_floor += score == stats->floor;
}

static inline void smp_value_stats_remove(smp_value_stats *stats, const smp_transform *transform,
                                          double value)
{
    double score = transform->sign * value;
    stats->evaluated -= score > -INFINITY;
    stats->on_floor -= score == stats->floor;
}

smp_value_stats smp_value_stats_of(const smp_transform *transform, const double *values,
                                   size_t count);

/* How many items have a positive weight. */
size_t smp_value_stats_support(const smp_value_stats *stats, const smp_transform *transform);

/* Fails with SMP_ERR_NO_POSITIVE_WEIGHT if none has. */
SMP_MUST_USE smp_status smp_value_stats_check(const smp_value_stats *stats,
                                              const smp_transform *transform, const char *argument,
                                              smp_error *error);

/* Whether the values that an update did not change keep their weights. */
bool smp_value_stats_keep_weights(const smp_value_stats *before, const smp_value_stats *after,
                                  const smp_transform *transform);

/* The weights under the rules of roulettes and SMP_RULE_UNIFORM, up to a common factor. */
void smp_roulette_weigh(const smp_value_stats *stats, const smp_transform *transform,
                        const double *values, size_t count, double *weights);

#endif
