#include "lib/table/scale.h"

#include "lib/base/error.h"
#include "lib/select/select.h"

/* From a floor below this, the way up to a finite merit can overflow. */
#define DEEP_FLOOR (-0x1p969)

static smp_meaning meaning_of_scale(smp_scale scale)
{
    return (smp_meaning){scale == SMP_SCALE_WEIGHTS ? SMP_RULE_PLAIN : SMP_RULE_EXPONENTIAL, 1, 1};
}

smp_meaning smp_meaning_of(const smp_table_options *options)
{
    if (options->scale != SMP_SCALE_FITNESS) return meaning_of_scale(options->scale);

    const smp_selection *selection = &options->selection;
    bool minimise = selection->goal == SMP_GOAL_MIN;
    smp_meaning meaning = {SMP_RULE_COLLECTIVE, minimise ? -1 : 1, 1};
    if (selection->scheme == SMP_SCHEME_ROULETTE) {
        meaning.rule = minimise || selection->shift ? SMP_RULE_SHIFTED : SMP_RULE_ROULETTE;
    } else if (selection->scheme == SMP_SCHEME_BOLTZMANN) {
        meaning.rule = SMP_RULE_EXPONENTIAL;
        meaning.temperature = smp_selection_temperature(selection);
    }
    return meaning;
}

smp_meaning smp_meaning_of_selected(const smp_selection *selection)
{
    return meaning_of_scale(smp_selection_scale(selection));
}

static const char *requirement(const smp_table_options *options, double value)
{
    if (options->scale == SMP_SCALE_WEIGHTS) return "a weight must be finite and not negative";
    if (options->scale == SMP_SCALE_LOG_WEIGHTS) {
        return "a log-weight must be finite, or -inf for weight zero";
    }
    if (isfinite(value)) return "roulette needs shift, or another scheme, for a negative fitness";
    return options->selection.goal == SMP_GOAL_MIN
               ? "a fitness to minimise must be finite, or inf for never chosen"
               : "a fitness to maximise must be finite, or -inf for never chosen";
}

smp_status smp_value_refuse(const smp_table_options *options, double value, const char *argument,
                            size_t index, smp_error *error)
{
    return SMP_FAIL_AT(error, SMP_ERR_WEIGHT, argument, index, "%s; this one comes to %.15g",
                       requirement(options, value), isnan(value) ? NAN : value);
}

smp_status smp_values_check(const smp_table_options *options, const double *values, size_t count,
                            const char *argument, smp_error *error)
{
    smp_meaning meaning = smp_meaning_of(options);
    for (size_t i = 0; i < count; i++) {
        if (!smp_value_allowed(&meaning, values[i])) {
            return smp_value_refuse(options, values[i], argument, i, error);
        }
    }
    return SMP_OK;
}

smp_census smp_census_take(const smp_meaning *meaning, const double *values, size_t count)
{
    static const double first_floor[] = {
        [SMP_RULE_PLAIN] = 0,         [SMP_RULE_ROULETTE] = 0,     [SMP_RULE_SHIFTED] = INFINITY,
        [SMP_RULE_EXPONENTIAL] = NAN, [SMP_RULE_COLLECTIVE] = NAN,
    };
    smp_census census = {.floor = first_floor[meaning->rule]};
    for (size_t i = 0; i < count; i++) smp_census_enter(&census, meaning, values[i]);
    return census;
}

static bool is_uniform(const smp_census *census, const smp_meaning *meaning)
{
    return meaning->rule != SMP_RULE_PLAIN && census->on_floor == census->scored;
}

size_t smp_census_support(const smp_census *census, const smp_meaning *meaning)
{
    return is_uniform(census, meaning) ? census->scored : census->scored - census->on_floor;
}

smp_status smp_census_check(const smp_census *census, const smp_meaning *meaning,
                            const char *argument, smp_error *error)
{
    if (smp_census_support(census, meaning) > 0) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_NO_POSITIVE_WEIGHT, argument,
                    "nothing could be drawn: at least one item needs %s",
                    meaning->rule == SMP_RULE_PLAIN ? "a positive weight" : "a finite value");
}

bool smp_census_keeps_weights(const smp_census *before, const smp_census *after,
                              const smp_meaning *meaning)
{
    if (meaning->rule == SMP_RULE_COLLECTIVE) return false;
    if (meaning->rule == SMP_RULE_SHIFTED) {
        if (after->floor != before->floor || after->on_floor == 0) return false;
    }
    return is_uniform(before, meaning) == is_uniform(after, meaning);
}

void smp_roulette_weigh(const smp_census *census, const smp_meaning *meaning, const double *values,
                        size_t count, double *weights)
{
    double sign = meaning->sign;
    if (is_uniform(census, meaning)) {
        for (size_t i = 0; i < count; i++) weights[i] = sign * values[i] > -INFINITY;
        return;
    }

    double factor = census->floor < DEEP_FLOOR ? 0.5 : 1, floor = factor * census->floor;
    for (size_t i = 0; i < count; i++) {
        double excess = factor * sign * values[i] - floor;
        weights[i] = excess > 0 ? excess : 0;
    }
}
