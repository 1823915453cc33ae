#include "lib/formula/spelling.h"

#include "lib/base/size.h"
#include "lib/formula/program.h"
#include "lib/formula/token.h"

enum { MAX_NAME = 16, MAX_PREFIXED_NAME = 60 };

typedef struct synonym {
    const char *foreign, *ours;
} synonym;

/* The names that are no operations, and those of NumPy, SciPy, R and C. */
static const synonym names[] = {
    {"pi", "pi"},           {"e", "e"},
    {"if", "if"},           {"where", "if"},
    {"ifelse", "if"},       {"power", "pow"},
    {"fabs", "abs"},        {"absolute", "abs"},
    {"minimum", "min"},     {"maximum", "max"},
    {"pmin", "min"},        {"pmax", "max"},
    {"arcsin", "asin"},     {"arccos", "acos"},
    {"arctan", "atan"},     {"arcsinh", "asinh"},
    {"ceiling", "ceil"},    {"gammaln", "lgamma"},
    {"loggamma", "lgamma"}, {"tgamma", "gamma"},
    {"betaln", "lbeta"},    {"comb", "choose"},
    {"binom", "choose"},    {"binomial", "choose"},
    {"m_pi", "pi"},         {"fact", "factorial"},
};

static const synonym signs[] = {
    {"\u00B2", "^2"}, {"\u00B3", "^3"},     {"\u2074", "^4"},    {"\u2212", "-"},  {"\u2013", "-"},
    {"\u2014", "-"},  {"\u2010", "-"},      {"\u00D7", "*"},     {"\u00B7", "*"},  {"\u22C5", "*"},
    {"\u00F7", "/"},  {"\u2264", "<="},     {"\u2265", ">="},    {"\u2260", "!="}, {"\u03C0", "pi"},
    {"\u00A0", " "},  {"\u221A", "sqrt()"}, {"\u0393", "gamma"}, {"=", "=="},      {"&&", "*"},
    {"&", "*"},       {"||", "max()"},      {"|", "abs()"},      {"[", "("},       {"{", "("},
};

/* Unlike tolower(), it does not depend on the locale. */
static char lower_case(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static bool is_same_but_for_case(smp_token token, const char *name)
{
    size_t i = 0;
    while (i < token.length && lower_case(token.text[i]) == lower_case(name[i])) i++;
    return i == token.length && name[i] == '\0';
}

static const char *known_name(smp_token token, const smp_law *law, char variable)
{
    const char *variable_name = variable == 'k' ? "k" : "x";
    if (is_same_but_for_case(token, variable_name)) return variable_name;
    for (size_t i = 0; i < law->param_count; i++)
        if (is_same_but_for_case(token, law->params[i].name)) return law->params[i].name;
    for (size_t i = 0; i < SMP_COUNT_OF(names); i++)
        if (is_same_but_for_case(token, names[i].foreign)) return names[i].ours;
    if (token.length > MAX_NAME) return NULL;

    char lower[MAX_NAME] = {0};
    for (size_t i = 0; i < token.length; i++) lower[i] = lower_case(token.text[i]);
    const smp_operation *function = smp_operation_named(lower, token.length);
    return function ? function->name : NULL;
}

smp_respelling smp_respell_name(const char *text, const smp_law *law, char variable)
{
    smp_token last = smp_token_first(text);
    while (last.text[last.length] == '.') {
        smp_token next = smp_token_first(last.text + last.length + 1);
        if (next.kind != SMP_TOKEN_NAME || next.text != last.text + last.length + 1) break;
        last = next;
    }
    size_t length = (size_t)(last.text - text) + last.length;
    return (smp_respelling){(int)smp_smaller(length, MAX_PREFIXED_NAME),
                            length <= MAX_PREFIXED_NAME ? known_name(last, law, variable) : NULL};
}

smp_respelling smp_respell_sign(const char *text)
{
    for (size_t i = 0; i < SMP_COUNT_OF(signs); i++) {
        size_t length = strlen(signs[i].foreign);
        if (strncmp(text, signs[i].foreign, length) == 0)
            return (smp_respelling){(int)length, signs[i].ours};
    }
    return (smp_respelling){0};
}
