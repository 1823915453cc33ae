#include "proto/request/selection.h"

#include "proto/base/names.h"

#include <ctype.h>
#include <float.h>

enum {
    SCHEME,
    GOAL,
    SHIFT,
    SIZE,
    PRESSURE,
    DECAY,
    TEMPERATURE,
    BEST,
    ENTRANTS,
    EPSILON,
    FIELD_COUNT
};

static bool add_goal(const field_input *in, problem *why)
{
    if (!read_choice(in, why)) return false;
    smp_goal goal = (smp_goal)in->value->integer;
    return buffer_append(in->context, &goal, sizeof goal) || FAIL_NO_MEMORY(why);
}

/* The field's value is the first goal. One alone is not kept in the buffer, so it is put back when
 * the key is repeated. */
static bool read_goals(const field_input *in, problem *why)
{
    buffer *goals = in->context;
    smp_goal earlier = (smp_goal)in->value->integer;
    if (in->is_repeat && goals->size == 0 && !buffer_append(goals, &earlier, sizeof earlier))
        return FAIL_NO_MEMORY(why);
    if (!read_each(in, add_goal, why)) return false;
    if (goals->size == 0) return FAIL_EXPECTED(in, why);
    in->value->integer = *(const smp_goal *)goals->data;
    if (goals->size == sizeof(smp_goal)) buffer_free(goals);
    return true;
}

/* The field's value is the number, or else minus the smp_epsilon_rule that a word names. */
static bool read_epsilon(const field_input *in, problem *why)
{
    bool is_number = in->json ? scan_peek_scalar(in->json) == TOKEN_NUMBER
                              : in->text && !isalpha((unsigned char)*in->text);
    if (is_number) return read_real(in, why);
    if (!read_choice(in, why)) return false;
    uint64_t rule = in->value->integer;
    in->value->real = -(double)rule;
    return rule != SMP_EPSILON_FIXED || FAIL_EXPECTED(in, why);
}

/* clang-format off */
static const field selection_fields[] = {
    [SCHEME] = {"scheme", read_choice, .choices = scheme_names},
    [GOAL] = {"goal", read_goals, A_LIST, .choices = goal_names},
    [SHIFT] = {.name = "shift", read_flag},
    [SIZE] = {"size", read_integer, .least = 1, .most = SMP_MAX_COUNT},
    [PRESSURE] = {"pressure", read_real, .low = 1, .high = 2, .expects = "a number from 1 to 2"},
    [DECAY] = {"decay", read_real, .low = DBL_TRUE_MIN, .high = 1, .expects = "above 0, and at most 1"},
    [TEMPERATURE] = {"temperature", read_real, .low = DBL_TRUE_MIN, .high = DBL_MAX, .expects = "a number above 0"},
    [BEST] = {"best", read_integer, .least = 1, .most = SMP_MAX_COUNT},
    [ENTRANTS] = {"entrants", read_choice, .choices = entrants_names},
    [EPSILON] = {"epsilon", read_epsilon, .high = DBL_MAX, .choices = epsilon_rule_names, .expects = "a number from 0 up, or \"mad\", \"dynamic\" or \"static\""},
};
/* clang-format on */

static const smp_scheme scheme_of_parameter[] = {
    [SHIFT] = SMP_SCHEME_ROULETTE,        [SIZE] = SMP_SCHEME_TOURNAMENT,
    [PRESSURE] = SMP_SCHEME_RANK,         [DECAY] = SMP_SCHEME_EXPONENTIAL_RANK,
    [TEMPERATURE] = SMP_SCHEME_BOLTZMANN, [BEST] = SMP_SCHEME_TRUNCATION,
    [ENTRANTS] = SMP_SCHEME_TOURNAMENT,   [EPSILON] = SMP_SCHEME_LEXICASE,
};

form selection_form(buffer *goals)
{
    form fields = FORM(selection_fields, goals);
    fields.misplaced = "inside \"selection\"";
    return fields;
}

static bool refuse_parameter(const form *fields, size_t index, smp_scheme chosen, problem *why)
{
    const char *name = selection_fields[index].name;
    (void)FAIL_AT(why, name, PROBLEM_BAD_FIELD,
                  "\"%s\" is for the scheme \"%s\", not \"%s\"; remove it, or change \"scheme\"",
                  name, scheme_names[scheme_of_parameter[index]], scheme_names[chosen]);
    return fields->in_body & FIELD_BIT(index) && FAILED_IN(why, span_of("selection"));
}

bool read_selection(const field_input *in, problem *why)
{
    return form_read_nested(in->owner->next, in, why);
}

bool selection_has_scheme(const form *fields)
{
    return form_has(fields, SCHEME);
}

static double real_or(const form *fields, size_t index, double preset)
{
    return form_has(fields, index) ? fields->values[index].real : preset;
}

bool selection_finish(const form *fields, smp_selection *out, problem *why)
{
    smp_selection old = selection_has_scheme(fields) ? (smp_selection){.goal = out->goal} : *out;
    double epsilon = real_or(fields, EPSILON, old.epsilon - (double)old.epsilon_rule);
    *out = (smp_selection){
        .scheme = (smp_scheme)form_integer_or(fields, SCHEME, old.scheme),
        .goal = (smp_goal)form_integer_or(fields, GOAL, old.goal),
        .shift = form_integer_or(fields, SHIFT, old.shift),
        .size = form_integer_or(fields, SIZE, old.size),
        .pressure = real_or(fields, PRESSURE, old.pressure),
        .decay = real_or(fields, DECAY, old.decay),
        .temperature = real_or(fields, TEMPERATURE, old.temperature),
        .best = form_integer_or(fields, BEST, old.best),
        .distinct_entrants = form_integer_or(fields, ENTRANTS, old.distinct_entrants),
        .epsilon_rule = epsilon < 0 ? (smp_epsilon_rule)-epsilon : SMP_EPSILON_FIXED,
        .epsilon = epsilon > 0 ? epsilon : 0,
    };
    for (size_t i = SHIFT; i < FIELD_COUNT; i++)
        if (form_has(fields, i) && scheme_of_parameter[i] != out->scheme)
            return refuse_parameter(fields, i, out->scheme, why);
    return true;
}

bool selection_refuse_goals(size_t goals, size_t columns, problem *why)
{
    problem_set(why, PROBLEM_BAD_FIELD,
                "\"goal\" has %zu words, but a row of fitness has %zu; give one word, or one for "
                "each column",
                goals, columns);
    strcpy(why->pointer, "/selection/goal");
    return false;
}

bool selection_apply(const form *fields, smp_population_options *options, problem *why)
{
    const buffer *list = fields->context;
    size_t goals = list->size / sizeof(smp_goal);
    if (goals > 0 && options->columns > 1 && goals != options->columns)
        return selection_refuse_goals(goals, options->columns, why);
    if (goals > 0) options->columns = goals;
    if (form_has(fields, GOAL)) options->goals = (const smp_goal *)list->data;
    return selection_finish(fields, &options->table.selection, why);
}

bool selection_apply_once(const form *fields, smp_population_options *options, problem *why)
{
    size_t columns = options->columns;
    return selection_apply(fields, options, why) &&
           (options->columns == columns || selection_refuse_goals(options->columns, columns, why));
}
