#include "proto/decode/selection.h"

#include "proto/decode/scalars.h"
#include "proto/model/names.h"

#include <float.h>

enum { SCHEME, GOAL, SHIFT, SIZE, PRESSURE, DECAY, TEMPERATURE, BEST, FIELD_COUNT };

/* clang-format off */
static const field selection_fields[] = {
    [SCHEME] = {"scheme", read_choice, .choices = scheme_names},
    [GOAL] = {"goal", read_choice, .choices = goal_names},
    [SHIFT] = {.name = "shift", read_flag},
    [SIZE] = {"size", read_integer, .least = 1, .most = SMP_MAX_COUNT},
    [PRESSURE] = {"pressure", read_real, .low = 1, .high = 2, .expects = "a number from 1 to 2"},
    [DECAY] = {"decay", read_real, .low = DBL_TRUE_MIN, .high = 1, .expects = "above 0, and at most 1"},
    [TEMPERATURE] = {"temperature", read_real, .low = DBL_TRUE_MIN, .high = DBL_MAX, .expects = "a number above 0"},
    [BEST] = {"best", read_integer, .nullable = true, .least = 1, .most = SMP_MAX_COUNT},
};
/* clang-format on */

static const smp_scheme scheme_of_parameter[] = {
    [SHIFT] = SMP_SCHEME_ROULETTE,        [SIZE] = SMP_SCHEME_TOURNAMENT,
    [PRESSURE] = SMP_SCHEME_RANK,         [DECAY] = SMP_SCHEME_EXPONENTIAL_RANK,
    [TEMPERATURE] = SMP_SCHEME_BOLTZMANN, [BEST] = SMP_SCHEME_TRUNCATION,
};

form selection_form(void)
{
    form fields = FORM(selection_fields, NULL);
    fields.misplaced = "inside \"selection\"";
    return fields;
}

static bool refuse_parameter(const form *fields, size_t index, smp_scheme chosen, problem *why)
{
    const char *name = selection_fields[index].name;
    problem_set(why, PROBLEM_BAD_FIELD,
                "\"%s\" is for the scheme \"%s\", not \"%s\"; remove it, or change \"scheme\"",
                name, scheme_names[scheme_of_parameter[index]], scheme_names[chosen]);
    if (fields->in_body & FIELD_BIT(index)) problem_enter(why, "selection");
    problem_enter(why, name);
    return false;
}

bool selection_finish(const form *fields, smp_selection *out, problem *why)
{
    const field_value *values = fields->values;
    *out = (smp_selection){
        .scheme = (smp_scheme)values[SCHEME].integer,
        .goal = (smp_goal)values[GOAL].integer,
        .shift = values[SHIFT].integer,
        .size = values[SIZE].integer,
        .pressure = values[PRESSURE].real,
        .decay = values[DECAY].real,
        .temperature = values[TEMPERATURE].real,
        .best = values[BEST].integer,
    };
    for (size_t i = SHIFT; i < FIELD_COUNT; i++)
        if (form_has(fields, i) && scheme_of_parameter[i] != out->scheme)
            return refuse_parameter(fields, i, out->scheme, why);
    return true;
}
