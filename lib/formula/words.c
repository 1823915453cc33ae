/* The words of a formula, and what was meant by one from another notation. They read the same in
 * every locale. */
#include "lib/base/size.h"
#include "lib/formula/program.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_DIGITS = 40 }; /* more than twice what a double holds */

#define MAX_EXPONENT 1e15

/* Doubles hold integers of so many digits, and powers of ten up to this one. */
enum { EXACT_DIGITS = 15, EXACT_POWER = 22 };

/* The integer `digits` times 10^exponent. */
typedef struct decimal {
    char digits[MAX_DIGITS + 1];
    size_t count;
    double exponent;
} decimal;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static const char *read_digits(const char *at, decimal *number, bool fraction)
{
    for (; is_digit(*at); at++) {
        if (fraction) number->exponent--;
        if (number->count == MAX_DIGITS)
            number->exponent++;
        else if (number->count > 0 || *at != '0')
            number->digits[number->count++] = *at;
    }
    return at;
}

static const char *read_exponent(const char *at, decimal *number)
{
    if (*at != 'e' && *at != 'E') return at;
    const char *digit = at + 1 + (at[1] == '+' || at[1] == '-');
    if (!is_digit(*digit)) return at;

    double size = 0;
    for (; is_digit(*digit); digit++) size = fmin(size * 10 + (*digit - '0'), MAX_EXPONENT);
    number->exponent += at[1] == '-' ? -size : size;
    return digit;
}

static smp_wide value_of(const decimal *number)
{
    if (number->count == 0) return smp_wide_of(0);

    if (number->count <= EXACT_DIGITS && fabs(number->exponent) <= EXACT_POWER) {
        double digits = 0, power = 1;
        for (size_t i = 0; i < number->count; i++) digits = 10 * digits + (number->digits[i] - '0');
        for (int i = abs((int)number->exponent); i > 0; i--) power *= 10;
        return smp_wide_of(number->exponent < 0 ? digits / power : digits * power);
    }
    /* Without a decimal point, strtod() does not depend on the locale. */
    char text[2 * MAX_DIGITS];
    snprintf(text, sizeof text, "%se%lld", number->digits, (long long)number->exponent);
    double value = strtod(text, NULL);
    if (isnormal(value)) return smp_wide_of(value);

    return smp_wide_multiply(smp_wide_of(strtod(number->digits, NULL)),
                             smp_wide_pow(smp_wide_of(10), smp_wide_of(number->exponent)));
}

static smp_token number_at(const char *text)
{
    decimal number = {0};
    const char *end = read_digits(text, &number, false);
    if (*end == '.') end = read_digits(end + 1, &number, true);
    end = read_exponent(end, &number);
    return (smp_token){SMP_TOKEN_NUMBER, text, (size_t)(end - text), .number = value_of(&number)};
}

smp_token smp_token_first(const char *text)
{
    while (*text == ' ' || *text == '\t' || *text == '\r' || *text == '\n') text++;
    if (*text == '\0') return (smp_token){SMP_TOKEN_END, .text = text};
    if (is_digit(*text) || (*text == '.' && is_digit(text[1]))) return number_at(text);

    if (is_letter(*text)) {
        size_t length = 1;
        while (is_letter(text[length]) || is_digit(text[length])) length++;
        return (smp_token){SMP_TOKEN_NAME, text, .length = length};
    }
    if (text[0] == '*' && text[1] == '*')
        return (smp_token){SMP_TOKEN_SYMBOL, text, 2, .symbol = '^'};
    size_t length = text[1] == '=' && strchr("<>=!", *text) ? 2 : 1;
    if (length == 2 || *text == '<' || *text == '>')
        return (smp_token){SMP_TOKEN_COMPARISON, text, .length = length};
    return (smp_token){SMP_TOKEN_SYMBOL, text, 1, .symbol = *text};
}

/* ---- Other notations ---- */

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
