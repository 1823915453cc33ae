#include "lib/table/transform.h"

#include "lib/base/error.h"
#include "lib/select/select.h"

/* A finite score minus a floor below this can overflow, so both are halved first. */
#define DEEP_FLOOR (-0x1p969)

smp_status smp_transform_check(const smp_table_options *options, smp_error *error)
{
    if ((unsigned)options->scale > SMP_SCALE_FITNESS) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "scale",
                        "scale must be one of smp_scale's values");
    }
    if (options->scale == SMP_SCALE_FITNESS) {
        if (!options->has_exponent) return smp_selection_check(&options->selection, error);
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "exponent",
                        "exponent goes with weights and log-weights only; for fitness, set the "
                        "parameter of the selection scheme");
    }
    if (!options->has_exponent || (options->exponent >= 0 && isfinite(options->exponent))) {
        return SMP_OK;
    }
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, "exponent",
                    "exponent must be finite and 0 or more, not %.15g", options->exponent);
}

static smp_transform transform_of_scale(smp_scale scale, double exponent)
{
    smp_rule on_weights = exponent == 1 ? SMP_RULE_PLAIN : SMP_RULE_POWER;
    smp_rule rule = scale == SMP_SCALE_WEIGHTS ? on_weights : SMP_RULE_EXPONENTIAL;
    return (smp_transform){rule, 1, 1, exponent, false};
}

smp_transform smp_transform_of(const smp_table_options *options)
{
    if (options->scale != SMP_SCALE_FITNESS) {
        return transform_of_scale(options->scale, options->has_exponent ? options->exponent : 1);
    }

    const smp_selection *selection = &options->selection;
    bool minimise = selection->goal == SMP_GOAL_MIN;
    smp_transform transform = {SMP_RULE_GLOBAL, minimise ? -1 : 1, 1, 1,
                               smp_selection_is_ordinal(selection)};
    if (selection->scheme == SMP_SCHEME_ROULETTE) {
        transform.rule = smp_selection_is_shifted(selection) ? SMP_RULE_SHIFTED : SMP_RULE_ROULETTE;
    } else if (selection->scheme == SMP_SCHEME_BOLTZMANN) {
        transform.rule = SMP_RULE_EXPONENTIAL;
        transform.temperature = smp_selection_temperature(selection);
    } else if (selection->scheme == SMP_SCHEME_UNIFORM) {
        transform.rule = SMP_RULE_UNIFORM;
    }
    return transform;
}

smp_transform smp_transform_of_selected(const smp_selection *selection)
{
    return transform_of_scale(smp_selection_scale(selection), 1);
}

static const char *requirement(const smp_table_options *options, double value)
{
    if (options->scale == SMP_SCALE_WEIGHTS) return "a weight must be finite and not negative";
    if (options->scale == SMP_SCALE_LOG_WEIGHTS) {
        return "a log-weight must be finite, or -inf for weight zero";
    }
    if (isfinite(value)) return "roulette needs shift, or another scheme, for a negative fitness";
    if (isinf(value)) {
        return "an infinite best fitness needs a scheme that uses only order: tournament, rank, "
               "exponential_rank, truncation or uniform";
    }
    return options->selection.goal == SMP_GOAL_MIN
               ? "a fitness to minimise must be a number, or inf for never chosen"
               : "a fitness to maximise must be a number, or -inf for never chosen";
}

smp_status smp_value_refuse(const smp_table_options *options, double value, const char *argument,
                            size_t index, smp_error *error)
{
    return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, argument, index, "%s; this one is %.15g",
                       requirement(options, value), isnan(value) ? NAN : value);
}

smp_status smp_values_check(const smp_table_options *options, const double *values, size_t count,
                            const char *argument, smp_error *error)
{
    smp_transform transform = smp_transform_of(options);
    for (size_t i = 0; i < count; i++) {
        if (!smp_value_allowed(&transform, values[i])) {
            return smp_value_refuse(options, values[i], argument, i, error);
        }
    }
    return SMP_OK;
}

smp_value_stats smp_value_stats_of(const smp_transform *transform, const double *values,
                                   size_t count)
{
    smp_value_stats stats = {.floor = transform->rule == SMP_RULE_SHIFTED ? INFINITY : NAN};
    if (smp_transform_takes_weights(transform) || transform->rule == SMP_RULE_ROULETTE) {
        stats.floor = 0;
    }
    for (size_t i = 0; i < count; i++) smp_value_stats_add(&stats, transform, values[i]);
    return stats;
}

static bool is_uniform(const smp_value_stats *stats, const smp_transform *transform)
{
    if (transform->rule == SMP_RULE_UNIFORM) return true;
    return !smp_transform_takes_weights(transform) && stats->on_floor == stats->evaluated;
}

size_t smp_value_stats_support(const smp_value_stats *stats, const smp_transform *transform)
{
    return is_uniform(stats, transform) ? stats->evaluated : stats->evaluated - stats->on_floor;
}

smp_status smp_value_stats_check(const smp_value_stats *stats, const smp_transform *transform,
                                 const char *argument, smp_error *error)
{
    if (smp_value_stats_support(stats, transform) > 0) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, argument,
                    "nothing could be drawn: at least one item needs %s",
                    smp_transform_takes_weights(transform) ? "a positive weight"
                                                           : "a finite value");
}

bool smp_value_stats_keep_weights(const smp_value_stats *before, const smp_value_stats *after,
                                  const smp_transform *transform)
{
    if (transform->rule == SMP_RULE_GLOBAL) return false;
    if (transform->rule == SMP_RULE_SHIFTED) {
        if (after->floor != before->floor || after->on_floor == 0) return false;
    }
    return is_uniform(before, transform) == is_uniform(after, transform);
}

void smp_roulette_weigh(const smp_value_stats *stats, const smp_transform *transform,
                        const double *values, size_t count, double *weights)
{
    double sign = transform->sign;
    if (is_uniform(stats, transform)) {
        for (size_t i = 0; i < count; i++) weights[i] = sign * values[i] > -INFINITY;
        return;
    }

    double factor = stats->floor < DEEP_FLOOR ? 0.5 : 1, floor = factor * stats->floor;
    for (size_t i = 0; i < count; i++) {
        double excess = factor * sign * values[i] - floor;
        weights[i] = excess > 0 ? excess : 0;
    }
}
