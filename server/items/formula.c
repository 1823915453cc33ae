/* What the kinds without items have in common. */
#include "server/items/kind.h"

#include "proto/request/definition.h"

#include <math.h>

#define MAX_QUICK_DRAWS 32

bool formula_finish_build(const distribution *self, definition *from, smp_status status,
                          const smp_error *error, problem *why)
{
    if (status != SMP_OK) definition_explain(from, status, error, why);
    (void)self;
    return status == SMP_OK;
}

bool formula_draws_quickly(const distribution *self, const draw_options *asked)
{
    (void)self;
    return asked->count <= MAX_QUICK_DRAWS;
}

/* The option that asks for each mode, and where it is in the request. */
static const struct {
    const char *wording, *field;
} modes[] = {
    [SMP_MODE_DISTINCT] = {"replace=false", "replace"},
    [SMP_MODE_SPREAD] = {"a spread", "spread"},
    [SMP_MODE_COUNTS] = {"output=counts", "output"},
    [SMP_MODE_UNIFORMS] = {"uniforms", "uniforms"},
    [SMP_MODE_FLIPS] = {"bits", "bits"},
    [SMP_MODE_PARENTS] = {"drawing parents", NULL},
    [SMP_MODE_INCLUSION] = {"replace=false", "replace"},
    [SMP_MODE_SURVIVORS] = {"choosing survivors", NULL},
    [SMP_MODE_KEYS] = {"key", "key"},
};

bool formula_check_options(const draw_options *asked, smp_mode other_mode, const char *kind_name,
                           problem *why)
{
    const char *option = asked->include                         ? "include"
                         : asked->has_beta                      ? "beta"
                         : asked->selection.given               ? "selection"
                         : item_list_count(&asked->exclude) > 0 ? "exclude"
                                                                : NULL;
    if (!option && (asked->mode == SMP_MODE_INDEPENDENT || asked->mode == other_mode)) return true;

    problem_set(why, PROBLEM_UNSUPPORTED, "%s does not work on a %s distribution; use a finite one",
                option ? option : modes[asked->mode].wording, kind_name);
    if (!option) option = modes[asked->mode].field;
    if (option) problem_enter(why, option);
    return false;
}
