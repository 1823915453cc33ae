/* Laws by name, with the names and parameters of scipy.stats. Each is a formula. */
#include "lib/law/law.h"

#include <stdio.h>

/* What a parameter may be. */
typedef struct domain {
    double low, high;
    bool excludes_low, integer;
    const char *description;
} domain;

static const domain real = {-DBL_MAX, DBL_MAX, false, false, "a finite number"},
                    positive = {0, DBL_MAX, true, false, "above 0"},
                    not_negative = {0, DBL_MAX, false, false, "0 or more"},
                    share = {0, 1, false, false, "from 0 to 1"},
                    positive_share = {0, 1, true, false, "above 0 and at most 1"},
                    count = {0, 0x1p53, false, true, "an integer from 0 to 2^53"},
                    integer = {-0x1p53, 0x1p53, false, true, "an integer within +-2^53"};

typedef struct parameter {
    const char *name;
    const domain *domain;
    const char *rule; /* a formula of the parameters that must not be zero, or NULL */
} parameter;

typedef struct family {
    const char *name;
    parameter shapes[SMP_MAX_SHAPES];
    const char *low, *high; /* the standard support, as formulas; NULL for no bound */
    const char *log_pdf, *log_pmf;
} family;

#define J "(k-loc)"

/* A binomial is a pair of Poisson counts with a given sum, and a hypergeometric is a table of four.
 * The formulas are part of stream 2: another way to write one changes seeded draws. */
static const family families[] = {
    {"norm", .log_pdf = "-x^2/2"},
    {"normal", .log_pdf = "-x^2/2"},
    {"expon", .low = "0", .log_pdf = "-x"},
    {"uniform", .low = "0", .high = "1", .log_pdf = "0"},
    {"gamma", {{"a", &positive, NULL}}, "0", .log_pdf = "(a-1)*log(x) - x"},
    {"beta",
     {{"a", &positive, NULL}, {"b", &positive, NULL}},
     "0",
     "1",
     .log_pdf = "(a-1)*log(x) + (b-1)*log1p(-x)"},
    {"lognorm", {{"s", &positive, NULL}}, "0", .log_pdf = "-(log(x)/s + s)^2/2"},
    {"t", {{"df", &positive, NULL}}, .log_pdf = "-(df+1)/2*log1p(x^2/df)"},
    {"cauchy", .log_pdf = "-log1p(x^2)"},
    {"chi2", {{"df", &positive, NULL}}, "0", .log_pdf = "(df/2-1)*log(x) - x/2"},
    {"f",
     {{"dfn", &positive, NULL}, {"dfd", &positive, NULL}},
     "0",
     .log_pdf = "-dfn/2*log1p(dfd/dfn/x) - dfd/2*log1p(dfn/dfd*x) - log(x)"},
    {"laplace", .log_pdf = "-abs(x)"},
    {"logistic", .log_pdf = "-2*log(cosh(x/2))"},
    {"weibull_min", {{"c", &positive, NULL}}, "0", .log_pdf = "(c-1)*log(x) - x^c"},
    {"pareto", {{"b", &positive, NULL}}, "1", .log_pdf = "-(b+1)*log(x)"},
    {"gumbel_r", .log_pdf = "-x - exp(-x)"},
    {"triang",
     {{"c", &share, NULL}},
     "0",
     "1",
     .log_pdf = "log(if(c==0, 1-x, if(c==1, x, min(x/c, (1-x)/(1-c)))))"},
    {"vonmises", {{"kappa", &not_negative, NULL}}, "-pi", "pi", .log_pdf = "-2*kappa*sin(x/2)^2"},
    {"invgamma", {{"a", &positive, NULL}}, "0", .log_pdf = "-(a+1)*log(x) - 1/x"},
    {"rayleigh", .low = "0", .log_pdf = "log(x) - x^2/2"},

    {"bernoulli", {{"p", &share, NULL}}, "0", "1", .log_pmf = "log(if(" J ", p, 1-p))"},
    {"binom",
     {{"n", &count, NULL}, {"p", &share, NULL}},
     "if(p==1, n, 0)",
     "if(p==0, 0, n)",
     .log_pmf = "lpoisson(" J ", n*p) + lpoisson(n-" J ", n*(1-p))"},
    {"poisson",
     {{"mu", &not_negative, NULL}},
     "0",
     "if(mu==0, 0, 1/0)",
     .log_pmf = "lpoisson(" J ", mu)"},
    {"geom",
     {{"p", &positive_share, NULL}},
     "1",
     "if(p==1, 1, 1/0)",
     .log_pmf = "(" J "-1)*log1p(-p)"},
    {"nbinom",
     {{"n", &positive, NULL}, {"p", &positive_share, NULL}},
     "0",
     "if(p==1, 0, 1/0)",
     .log_pmf = J "*log1p(-p) - log(" J "+n) - lbeta(" J "+1, n)"},
    {"hypergeom",
     {{"M", &count, NULL}, {"n", &count, "n <= M"}, {"N", &count, "N <= M"}},
     "max(0, N-(M-n))",
     "min(n, N)",
     .log_pmf = "lpoisson(" J ", n*N/max(M,1)) + lpoisson(n-" J ", n*(M-N)/max(M,1)) + "
                "lpoisson(N-" J ", (M-n)*N/max(M,1)) + "
                "lpoisson(M-n-N+" J ", (M-n)*(M-N)/max(M,1))"},
    {"zipf", {{"a", &not_negative, NULL}}, "1", .log_pmf = "-a*log" J},
    {"randint",
     {{"low", &integer, NULL}, {"high", &integer, "high > low"}},
     "low",
     "high-1",
     .log_pmf = "0"},
};

static smp_status find_family(const char *name, const family **out, smp_error *error)
{
    for (*out = families; *out < families + SMP_COUNT_OF(families); ++*out) {
        if (strcmp((*out)->name, name) == 0) return SMP_OK;
    }
    char known[sizeof error->message];
    for (size_t i = 0, used = 0; i < SMP_COUNT_OF(families) && used < sizeof known; i++) {
        used += (size_t)snprintf(known + used, sizeof known - used, " %s", families[i].name);
    }
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, "family", "no such family; there are%s", known);
}

smp_status smp_family_kind(const char *name, bool *is_discrete, smp_error *error)
{
    const family *found;
    smp_status status = find_family(name, &found, error);
    if (status == SMP_OK) *is_discrete = found->log_pmf != NULL;
    return status;
}

/* ---- Parameters ---- */

/* The family's shapes, then loc, then a density's scale. */
typedef struct signature {
    parameter all[SMP_MAX_SHAPES + 2];
    size_t shape_count, count;
    char text[64]; /* their names */
} signature;

static signature signature_of(const family *it)
{
    signature self = {0};
    while (self.count < SMP_MAX_SHAPES && it->shapes[self.count].name) {
        self.all[self.count] = it->shapes[self.count];
        self.shape_count = ++self.count;
    }
    self.all[self.count++] = (parameter){"loc", it->log_pmf ? &integer : &real, NULL};
    if (!it->log_pmf) self.all[self.count++] = (parameter){"scale", &not_negative, NULL};

    char *end = self.text;
    for (size_t i = 0; i < self.count; i++)
        end = stpcpy(stpcpy(end, i ? ", " : ""), self.all[i].name);
    return self;
}

static size_t index_of(const smp_law *law, const char *name)
{
    for (size_t i = 0; i < law->param_count; i++)
        if (strcmp(law->params[i].name, name) == 0) return i;
    return SMP_NOWHERE;
}

static double value_or(const smp_law *law, const char *name, double preset)
{
    size_t index = index_of(law, name);
    return index == SMP_NOWHERE ? preset : law->params[index].value;
}

static bool is_within(double value, const domain *allowed)
{
    return (allowed->excludes_low ? value > allowed->low : value >= allowed->low) &&
           value <= allowed->high && (!allowed->integer || smp_is_integer(value));
}

/* What textbooks, NumPy and R call the parameters. A row holds for the families in its first
 * column, or for all. */
static const struct {
    const char *families, *foreign, *ours;
} conversions[] = {
    {" poisson ", " lambda lam rate mean m ", "mu"},
    {" expon ", " mean mu beta theta ", "scale = the mean"},
    {" lognorm ", " mu mean meanlog ", "scale = exp(the mean of the logarithm)"},
    {" lognorm ", " sigma sd std sdlog ", "s"},
    {" norm normal ", " mean mu ", "loc"},
    {" norm normal ", " sd std stdev stddev sigma ", "scale"},
    {" norm normal ", " var variance ", "scale = sqrt(variance)"},
    {" norm normal ", " precision tau ", "scale = 1/sqrt(precision)"},
    {" cauchy laplace logistic gumbel_r vonmises t ", " mu location median ", "loc"},
    {" laplace logistic t ", " mean ", "loc"},
    {" uniform ", " low high min max a b lower upper ", "loc = low and scale = high - low"},
    {" triang ", " low high min max left right mode ",
     "loc = low, scale = high - low and c = (mode - low)/(high - low)"},
    {" randint ", " min max a b ", "low = min and high = max + 1"},
    {" gamma invgamma ", " shape alpha k ", "a"},
    {" gamma ", " theta ", "scale"},
    {" gamma ", " beta ", "scale = 1/beta, if that is the rate"},
    {" invgamma ", " beta rate ", "scale"},
    {" beta ", " alpha beta shape1 shape2 ", "a and b"},
    {" weibull_min ", " shape k a ", "c"},
    {" weibull_min ", " lambda ", "scale"},
    {" pareto ", " shape alpha a ", "b"},
    {" rayleigh ", " sigma ", "scale"},
    {" t chi2 ", " nu dof k ", "df"},
    {" bernoulli binom geom nbinom ", " prob ", "p"},
    {" binom nbinom ", " size trials r ", "n"},
    {" zipf ", " s alpha ", "a"},
    {" expon gamma laplace weibull_min ", " rate lambda lam ", "scale = 1/rate"},
    {NULL, " low high min max lower upper ", "support = [low, high], beside params"},
};

static bool has_word(const char *words, const char *word)
{
    size_t length = strlen(word);
    for (const char *at = words; length > 0 && (at = strstr(at + 1, word));)
        if (at[-1] == ' ' && at[length] == ' ') return true;
    return false;
}

static smp_status refuse_name(const smp_law *law, size_t index, const signature *takes,
                              smp_error *error)
{
    for (size_t i = 0; i < SMP_COUNT_OF(conversions); i++)
        if ((!conversions[i].families || has_word(conversions[i].families, law->family)) &&
            has_word(conversions[i].foreign, law->params[index].name))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", index,
                               "%s takes %s; in place of %s, send %s", law->family, takes->text,
                               law->params[index].name, conversions[i].ours);
    return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", index,
                       "%s has no such parameter; it takes %s", law->family, takes->text);
}

static smp_status check_params(const smp_law *law, const signature *takes, smp_error *error)
{
    for (size_t i = 0; i < law->param_count; i++) {
        const parameter *it = takes->all;
        while (it < takes->all + takes->count && strcmp(it->name, law->params[i].name) != 0) it++;
        if (it == takes->all + takes->count) return refuse_name(law, i, takes, error);
        if (!is_within(law->params[i].value, it->domain))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", i, "%s of %s must be %s",
                               it->name, law->family, it->domain->description);
    }
    for (const parameter *it = takes->all; it < takes->all + takes->shape_count; it++)
        if (index_of(law, it->name) == SMP_NOWHERE)
            return SMP_FAIL(error, SMP_ERR_ARGUMENT, "params",
                            "%s needs the parameter %s in params; it takes %s", law->family,
                            it->name, takes->text);
    return SMP_OK;
}

/* Leaves *value as it is if there is no formula. */
static smp_status evaluate(smp_law law, const char *text, double *value, smp_error *error)
{
    if (!text) return SMP_OK;
    smp_formula *formula;
    law.formula = text;
    smp_status status = smp_formula_compile(&formula, &law, 'x', error);
    if (status == SMP_OK) *value = smp_wide_plain(smp_formula_evaluate(formula, 0)).value;
    smp_formula_free(formula);
    return status;
}

static smp_status check_rules(const smp_law *given, const smp_law *resolved, const signature *takes,
                              smp_error *error)
{
    for (const parameter *it = takes->all; it < takes->all + takes->shape_count; it++) {
        double holds = 1;
        smp_status status = evaluate(*resolved, it->rule, &holds, error);
        if (status != SMP_OK) return status;
        if (holds == 0)
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", index_of(given, it->name),
                               "%s needs %s", given->family, it->rule);
    }
    return SMP_OK;
}

/* ---- The support ---- */

/* With a scale of 0, every draw is at the location. */
static smp_status collapse(smp_resolved *out, const smp_law *given, smp_error *error)
{
    double loc = out->placement.low = out->placement.high = out->placement.loc;
    out->law.formula = "0";
    out->law.low = 0;
    out->law.high = 1;
    if (given->low <= loc && loc <= given->high) return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                    "the support [%g, %g] leaves nothing of %s, which is always %g; widen it",
                    given->low, given->high, given->family, loc);
}

/* Without parameters, `uniform` fills a support that has two bounds. */
static bool fills_support(const smp_law *given)
{
    return strcmp(given->family, "uniform") == 0 && given->param_count == 0 &&
           isfinite(given->low) && isfinite(given->high);
}

/* Where a density's standard form ends above. A bound at its `own` end or beyond cuts nothing off.
 * Sets *doubt to the range that may be on the wrong side of the bound, or too large to place. */
static double standard_end(double own, double bound, double loc, double scale, smp_interval *doubt)
{
    if (loc + scale * own <= fmin(bound, DBL_MAX)) return own;
    *doubt = smp_interval_divide(smp_interval_plus(smp_interval_of(fmin(bound, DBL_MAX)), -loc),
                                 smp_interval_of(scale));
    doubt->high = isinf(bound) ? own : fmin(doubt->high, own);
    return fmin(own, (bound - loc) / scale);
}

static smp_status truncate_support(smp_resolved *out, const smp_law *given, const family *it,
                                   smp_error *error)
{
    double low = -INFINITY, high = INFINITY;
    bool has_ends = !fills_support(given);
    smp_status status = evaluate(out->law, has_ends ? it->low : NULL, &low, error);
    if (status == SMP_OK) status = evaluate(out->law, has_ends ? it->high : NULL, &high, error);
    if (status != SMP_OK) return status;

    smp_placement *place = &out->placement;
    smp_law *law = &out->law;
    double loc = place->loc, scale = place->scale;
    double own_low = loc + scale * low, own_high = loc + scale * high;
    place->low = fmax(fmax(given->low, own_low), -DBL_MAX);
    place->high = fmin(fmin(given->high, own_high), DBL_MAX);
    if (it->log_pmf) {
        /* Rounding outwards keeps what lies just beyond 2^53 in sight. */
        law->low = fmax(given->low, smp_add_down(loc, low));
        law->high = fmin(given->high, smp_add_up(loc, high));
    } else {
        law->low = -standard_end(-low, -given->low, -loc, scale, &out->doubts[0]);
        law->high = standard_end(high, given->high, loc, scale, &out->doubts[1]);
        out->doubts[0] = smp_interval_negate(out->doubts[0]);
    }
    if (given->low <= given->high && (it->log_pmf ? law->low <= law->high : law->low < law->high))
        return SMP_OK;
    return SMP_FAIL(error, SMP_ERR_ARGUMENT, "low",
                    "the support [%g, %g] leaves nothing of %s, which lies in [%g, %g]; widen it",
                    given->low, given->high, given->family, own_low, own_high);
}

smp_status smp_family_resolve(smp_resolved *out, bool discrete, smp_error *error)
{
    const smp_law given = out->law, *law = &given;
    const family *it;
    smp_status status = find_family(law->family, &it, error);
    if (status != SMP_OK) return status;
    if (law->formula || law->function || discrete != (it->log_pmf != NULL))
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "family",
                        "%s is for %s, with no formula or function", it->name,
                        it->log_pmf ? "smp_discrete_new()" : "smp_density_new()");
    signature takes = signature_of(it);
    status = check_params(law, &takes, error);
    if (status != SMP_OK) return status;

    for (size_t i = 0; i <= takes.shape_count; i++)
        out->params[i] = (smp_param){takes.all[i].name, value_or(law, takes.all[i].name, 0)};
    out->placement =
        (smp_placement){.loc = value_or(law, "loc", 0), .scale = value_or(law, "scale", 1)};
    out->law = (smp_law){
        .formula = discrete ? it->log_pmf : it->log_pdf,
        .params = out->params,
        .param_count = takes.shape_count + 1,
        .logarithmic = true,
        .kernel = law->kernel,
        .allocator = law->allocator,
        .family = it->name,
        .log_concave = law->log_concave,
    };
    status = check_rules(law, &out->law, &takes, error);
    if (status != SMP_OK) return status;
    if (strcmp(it->name, "zipf") == 0 && out->params[0].value <= 1 && isinf(law->high))
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", index_of(law, "a"),
                           "a of zipf must be above 1, unless the support has an upper bound");
    return out->placement.scale == 0 ? collapse(out, law, error)
                                     : truncate_support(out, law, it, error);
}
