#include "proto/base/names.h"

#include "proto/base/description.h"

const char *const kind_names[] = {
    [KIND_FINITE] = "finite",
    [KIND_DISCRETE] = "discrete",
    [KIND_CONTINUOUS] = "continuous",
    NULL,
};

const char *const method_names[] = {
    [SMP_METHOD_ALIAS] = "alias",
    [SMP_METHOD_RADIX] = "radix",
    [SMP_METHOD_CDF] = "cdf",
    NULL,
};

const char *const scale_names[] = {
    [SMP_SCALE_WEIGHTS] = "weights",
    [SMP_SCALE_LOG_WEIGHTS] = "log_weights",
    [SMP_SCALE_FITNESS] = "fitness",
    NULL,
};

const char *const scheme_names[] = {
    [SMP_SCHEME_ROULETTE] = "roulette",
    [SMP_SCHEME_TOURNAMENT] = "tournament",
    [SMP_SCHEME_RANK] = "rank",
    [SMP_SCHEME_EXPONENTIAL_RANK] = "exponential_rank",
    [SMP_SCHEME_BOLTZMANN] = "boltzmann",
    [SMP_SCHEME_SIGMA] = "sigma",
    [SMP_SCHEME_TRUNCATION] = "truncation",
    [SMP_SCHEME_NSGA2] = "nsga2",
    [SMP_SCHEME_LEXICASE] = "lexicase",
    [SMP_SCHEME_UNIFORM] = "uniform",
    NULL,
};

const char *const goal_names[] = {[SMP_GOAL_MAX] = "max", [SMP_GOAL_MIN] = "min", NULL};

const char *const spread_names[] = {
    [SMP_SPREAD_INDEPENDENT] = "independent",
    [SMP_SPREAD_SYSTEMATIC] = "systematic",
    [SMP_SPREAD_STRATIFIED] = "stratified",
    NULL,
};

const char *const eviction_names[] = {
    [SMP_EVICT_OLDEST] = "oldest", [SMP_EVICT_WORST] = "worst", NULL};

const char *const epsilon_rule_names[] = {
    [SMP_EPSILON_FIXED] = "",
    [SMP_EPSILON_MAD] = "mad",
    [SMP_EPSILON_DYNAMIC] = "dynamic",
    [SMP_EPSILON_STATIC] = "static",
    NULL,
};

const char *const entrants_names[] = {[false] = "independent", [true] = "distinct", NULL};

const char *const include_names[] = {"values", "data", NULL};

const char *const missing_names[] = {[false] = "refuse", [true] = "ignore", NULL};
