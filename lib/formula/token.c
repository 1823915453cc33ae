#include "lib/formula/token.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_DIGITS = 40 }; /* more than twice what a double holds */

#define MAX_EXPONENT 1e15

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
    text += strspn(text, " \t\r\n");
    if (*text == '\0') return (smp_token){SMP_TOKEN_END, .text = text};
    if (is_digit(*text) || (*text == '.' && is_digit(text[1]))) return number_at(text);

    if (is_letter(*text)) {
        size_t length = 1;
        while (is_letter(text[length]) || is_digit(text[length])) length++;
        return (smp_token){SMP_TOKEN_NAME, text, .length = length};
    }
    if (text[0] == '*' && text[1] == '*')
        return (smp_token){SMP_TOKEN_SYMBOL, text, 2, .symbol = '^'};
    size_t length = strchr("<>=!", *text) && text[1] == '=' ? 2 : 1;
    if (length == 2 || *text == '<' || *text == '>')
        return (smp_token){SMP_TOKEN_COMPARISON, text, .length = length};
    return (smp_token){SMP_TOKEN_SYMBOL, text, 1, .symbol = *text};
}
