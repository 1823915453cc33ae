/* What a table's values mean: which are allowed, and how each becomes a weight. */
#ifndef LIB_TABLE_SCALE_H
#define LIB_TABLE_SCALE_H

#include "sampler.h"

#include <math.h>

/* A value's merit is the value times `sign`. A merit of -INFINITY is never drawn. */
typedef enum smp_rule {
    SMP_RULE_PLAIN,       /* the weight is the value */
    SMP_RULE_ROULETTE,    /* the merit, which may not be negative; see smp_census */
    SMP_RULE_SHIFTED,     /* the merit above the lowest one; likewise */
    SMP_RULE_EXPONENTIAL, /* e^(merit / temperature) */
    SMP_RULE_COLLECTIVE,  /* it depends on the whole population, and comes from lib/select */
} smp_rule;

typedef struct smp_meaning {
    smp_rule rule;
    double sign;
    double temperature;
} smp_meaning;

/* As much about all the values as can be kept up one value at a time. A merit on the floor weighs
 * nothing, except that a roulette with all its merits there is uniform. */
typedef struct smp_census {
    double floor;    /* the lowest merit if shifted; else zero, or NAN where nothing is a floor */
    size_t scored;   /* merits above -INFINITY */
    size_t on_floor; /* 0 after the last lowest merit has left: the floor is then out of date */
} smp_census;

/* What the values mean, given valid options. */
smp_meaning smp_meaning_of(const smp_table_options *options);

/* What the weights mean that lib/select gives under SMP_RULE_COLLECTIVE. */
smp_meaning smp_meaning_of_selected(const smp_selection *selection);

static inline bool smp_value_allowed(const smp_meaning *meaning, double value)
{
    double merit = meaning->sign * value;
    if (merit >= 0) return merit < INFINITY;
    if (meaning->rule == SMP_RULE_PLAIN) return false;
    return meaning->rule == SMP_RULE_ROULETTE ? merit == -INFINITY : merit < 0;
}

/* Says why `value` is not allowed, and returns SMP_ERR_WEIGHT. */
smp_status smp_value_refuse(const smp_table_options *options, double value, const char *argument,
                            size_t index, smp_error *error);

SMP_MUST_USE smp_status smp_values_check(const smp_table_options *options, const double *values,
                                         size_t count, const char *argument, smp_error *error);

static inline void smp_census_enter(smp_census *census, const smp_meaning *meaning, double value)
{
    double merit = meaning->sign * value;
    if (meaning->rule == SMP_RULE_SHIFTED && merit < census->floor && merit > -INFINITY) {
        census->floor = merit;
        census->on_floor = 0;
    }
    census->scored += merit > -INFINITY;
    census->on_floor += merit == census->floor;
}

static inline void smp_census_leave(smp_census *census, const smp_meaning *meaning, double value)
{
    double merit = meaning->sign * value;
    census->scored -= merit > -INFINITY;
    census->on_floor -= merit == census->floor;
}

smp_census smp_census_take(const smp_meaning *meaning, const double *values, size_t count);

/* How many items have a positive weight. */
size_t smp_census_support(const smp_census *census, const smp_meaning *meaning);

/* Refuses a census without a positive weight. */
SMP_MUST_USE smp_status smp_census_check(const smp_census *census, const smp_meaning *meaning,
                                         const char *argument, smp_error *error);

/* Whether the values that did not change between two censuses keep their weights. */
bool smp_census_keeps_weights(const smp_census *before, const smp_census *after,
                              const smp_meaning *meaning);

/* The weights under SMP_RULE_ROULETTE and SMP_RULE_SHIFTED, up to a common factor. */
void smp_roulette_weigh(const smp_census *census, const smp_meaning *meaning, const double *values,
                        size_t count, double *weights);

#endif
