#include "proto/json/numeral.h"

#include "proto/base/number.h"

#include <math.h>

/* More than the digits of any body, so that capping an exponent here changes no verdict. */
#define EXPONENT_CAP INT64_C(1000000000000000)

/* Several times what a double needs. */
#define MAX_REAL 128

static bool take_one_of(span *rest, char first, char second)
{
    if (rest->size == 0 || (*rest->text != first && *rest->text != second)) return false;
    *rest = (span){rest->text + 1, rest->size - 1};
    return true;
}

/* Returns whether the sign, if any, is a minus. */
static bool take_sign(span *rest)
{
    return !take_one_of(rest, '+', ' ') && take_one_of(rest, '-', '-');
}

static span take_digits(span *rest)
{
    span digits = {rest->text, 0};
    while (digits.size < rest->size && is_digit(rest->text[digits.size])) digits.size++;
    *rest = (span){rest->text + digits.size, rest->size - digits.size};
    return digits;
}

static bool take_exponent(span *rest, int64_t *out)
{
    *out = 0;
    if (!take_one_of(rest, 'e', 'E')) return true;
    bool negative = take_sign(rest);
    span digits = take_digits(rest);
    for (size_t i = 0; i < digits.size && *out < EXPONENT_CAP; i++)
        *out = *out * 10 + (digits.text[i] - '0');
    if (negative) *out = -*out;
    return digits.size > 0;
}

/* A decimal number, taken a digit at a time from the left. */
typedef struct tally {
    int64_t places; /* digits still to come before the point */
    uint64_t value;
    bool huge, fraction;
} tally;

static void add_digit(tally *self, unsigned digit)
{
    if (self->places-- <= 0) {
        self->fraction |= digit != 0;
    } else if (__builtin_mul_overflow(self->value, 10, &self->value) ||
               __builtin_add_overflow(self->value, digit, &self->value)) {
        self->huge = true;
    }
}

static void add_digits(tally *self, span digits)
{
    for (size_t i = 0; i < digits.size; i++) add_digit(self, (unsigned)(digits.text[i] - '0'));
}

integer_verdict numeral_read_integer(span numeral, uint64_t *out)
{
    bool negative = take_sign(&numeral);
    span before = take_digits(&numeral);
    span after = take_one_of(&numeral, '.', '.') ? take_digits(&numeral) : (span){0};
    int64_t exponent;
    *out = 0;
    if (before.size + after.size == 0 || !take_exponent(&numeral, &exponent) || numeral.size > 0)
        return INTEGER_INVALID;

    tally sum = {.places = (int64_t)before.size + exponent};
    add_digits(&sum, before);
    add_digits(&sum, after);
    while (sum.places > 0 && sum.value > 0 && !sum.huge) add_digit(&sum, 0);

    if (sum.fraction) return INTEGER_INVALID;
    *out = sum.huge ? UINT64_MAX : sum.value;
    if (negative && *out > 0) return INTEGER_NEGATIVE;
    return sum.huge ? INTEGER_HUGE : INTEGER_FITS;
}

double numeral_read_real(span numeral)
{
    take_one_of(&numeral, '+', ' ');
    char mended[MAX_REAL];
    const char *text = numeral.text;
    if (numeral.size <= sizeof mended) {
        text = memcpy(mended, numeral.text, numeral.size);
        char *space = memchr(mended, ' ', numeral.size);
        if (space) *space = '+';
    }
    double value;
    return number_read(text, text + numeral.size, &value) == text + numeral.size ? value : NAN;
}

bool numeral_is_digits(span numeral)
{
    return take_digits(&numeral).size > 0 && numeral.size == 0;
}
