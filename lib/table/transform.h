/* What a table's values mean: which are allowed, and how each becomes a weight. */
#ifndef LIB_TABLE_TRANSFORM_H
#define LIB_TABLE_TRANSFORM_H

#include "sampler.h"

#include <math.h>

/* A value's score is the value times `sign`. A score of -INFINITY is never drawn. */
typedef enum smp_rule {
    SMP_RULE_PLAIN,       /* the weight is the value */
    SMP_RULE_ROULETTE,    /* the score, which may not be negative; see smp_value_stats */
    SMP_RULE_SHIFTED,     /* the score above the lowest one; likewise */
    SMP_RULE_EXPONENTIAL, /* e^(score / temperature) */
    SMP_RULE_GLOBAL,      /* it depends on the whole population, and comes from lib/select */
} smp_rule;

typedef struct smp_transform {
    smp_rule rule;
    double sign;
    double temperature;
} smp_transform;

/* As much about all the values as can be kept up one value at a time. A score on the floor weighs
 * nothing, except that a roulette with all its scores there is uniform. */
typedef struct smp_value_stats {
    double floor;    /* the lowest score if shifted; else zero, or NAN where nothing is a floor */
    size_t finite;   /* scores above -INFINITY */
    size_t on_floor; /* 0 after the last lowest score has left: the floor is then out of date */
} smp_value_stats;

/* What the values mean, given valid options. */
smp_transform smp_transform_of(const smp_table_options *options);

/* What the weights mean that lib/select gives under SMP_RULE_GLOBAL. */
smp_transform smp_transform_of_selected(const smp_selection *selection);

static inline bool smp_value_allowed(const smp_transform *transform, double value)
{
    double score = transform->sign * value;
    if (score >= 0) return score < INFINITY;
    if (transform->rule == SMP_RULE_PLAIN) return false;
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
    stats->finite += score > -INFINITY;
    stats->on_floor += score == stats->floor;
}

static inline void smp_value_stats_remove(smp_value_stats *stats, const smp_transform *transform,
                                          double value)
{
    double score = transform->sign * value;
    stats->finite -= score > -INFINITY;
    stats->on_floor -= score == stats->floor;
}

smp_value_stats smp_value_stats_of(const smp_transform *transform, const double *values,
                                   size_t count);

/* How many items have a positive weight. */
size_t smp_value_stats_support(const smp_value_stats *stats, const smp_transform *transform);

/* Refuses a stats without a positive weight. */
SMP_MUST_USE smp_status smp_value_stats_check(const smp_value_stats *stats,
                                              const smp_transform *transform, const char *argument,
                                              smp_error *error);

/* Whether the values that did not change between two statistics keep their weights. */
bool smp_value_stats_keep_weights(const smp_value_stats *before, const smp_value_stats *after,
                                  const smp_transform *transform);

/* The weights under SMP_RULE_ROULETTE and SMP_RULE_SHIFTED, up to a common factor. */
void smp_roulette_weigh(const smp_value_stats *stats, const smp_transform *transform,
                        const double *values, size_t count, double *weights);

#endif
