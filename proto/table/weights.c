#include "proto/table/weights.h"

#include "proto/table/formatted_number.h"
#include "proto/table/words.h"

#include <math.h>

/* Programs write 1.234 with a decimal point, so that takes some sign of a country that does not:
 * semicolons, or neighbours below a thousand that have no decimals. Between commas it takes more,
 * namely a final zero, which a program that writes 5 for 5.000 would have dropped. */
static void observe_either(weights *self, data_row row)
{
    cell text = row.weight;
    if (self->doubtful.line && !self->needs_integer) return;
    bool plain = self->delimiter != ';' && !memchr(text.text, ',', text.size);
    if (plain &&
        (self->doubtful.line || (self->delimiter == ',' && text.text[text.size - 1] != '0')))
        return;
    self->doubtful = row;
    self->needs_integer = plain;
}

void weights_observe(weights *self, data_row row)
{
    if (self->mark) return;
    mark_evidence evidence = formatted_number_evidence(row.weight);
    if (evidence == MARK_POINT || evidence == MARK_COMMA) {
        self->mark = evidence == MARK_POINT ? '.' : ',';
        self->mark_line = row.line;
    } else if (evidence == MARK_EITHER) {
        bool has_comma = memchr(row.weight.text, ',', row.weight.size);
        self->open_commas += has_comma;
        self->open_points += !has_comma;
        observe_either(self, row);
    } else if (!self->seen_integer) {
        formatted_number integer;
        self->seen_integer = formatted_number_read(row.weight, '.', &integer) &&
                             integer.value != 0 && fabs(integer.value) < 1000;
    }
}

/* Where commas delimit, a comma before three digits, time and again, separates thousands. Where
 * semicolons do it marks decimals, unless integers beside it say otherwise. */
static char mark_by_convention(const weights *self)
{
    if (self->open_commas < 2 || self->open_points > 0) return 0;
    if (self->delimiter == ';') return self->seen_integer ? 0 : ',';
    bool quoted_for_commas = self->delimiter == SPLIT_NOWHERE && self->doubtful.weight.quoted;
    return self->delimiter == ',' || quoted_for_commas ? '.' : 0;
}

bool weights_choose_mark(weights *self, problem *why)
{
    if (!self->mark) self->mark = mark_by_convention(self);
    if (self->mark) return true;
    self->mark = '.';
    if (!self->doubtful.line || (self->needs_integer && !self->seen_integer)) return true;
    return FAIL_ON_LINE(why, self->doubtful.line,
                        "\"%.*s\" may have thousands or decimals, and no other weight shows which; "
                        "add decimal=point or decimal=comma",
                        EXCERPT(self->doubtful.weight));
}

/* An individual may be unevaluated. A log-weight that is merely missing is not known to be null. */
static bool is_null(const weights *self, cell text)
{
    if (self->scale == SMP_SCALE_LOG_WEIGHTS) return words_listed(text, "null ");
    return self->scale == SMP_SCALE_FITNESS &&
           (text.size == 0 || words_listed(text, MISSING_MARKS));
}

static bool fail_other_mark(const weights *self, data_row row, problem *why)
{
    const char *mark = self->mark == '.' ? "point" : "comma";
    if (!self->mark_line)
        return FAIL_ON_LINE(
            why, row.line,
            "\"%.*s\" is not a number with a decimal %s; correct it, or change decimal",
            EXCERPT(row.weight), mark);
    return FAIL_ON_LINE(why, row.line,
                        "\"%.*s\" does not go with the decimal %s of line %zu; write all the "
                        "weights the same way",
                        EXCERPT(row.weight), mark, self->mark_line);
}

static bool fail_not_number(weights *self, data_row row, problem *why)
{
    if (formatted_number_is_number(row.weight)) return fail_other_mark(self, row, why);
    self->missing = row.weight.size == 0 || words_listed(row.weight, MISSING_MARKS);
    if (self->missing)
        return FAIL_ON_LINE(why, row.line,
                            "the weight is missing (\"%.*s\"); write %s for an item that is never "
                            "drawn, or remove the row",
                            EXCERPT(row.weight), self->scale == SMP_SCALE_WEIGHTS ? "0" : "-inf");
    return FAIL_ON_LINE(why, row.line, "the weight \"%.*s\" is not a number; correct it",
                        EXCERPT(row.weight));
}

/* Among percentages, a bare 30 may be 30% or 3000%. */
static bool check_unit(weights *self, data_row row, const formatted_number *number, problem *why)
{
    if (number->value == 0 || !isfinite(number->value) || self->columns > 1) return true;
    if (!self->unit_line) {
        self->unit = number->unit;
        self->unit_line = row.line;
    }
    if (number->unit == self->unit) return true;
    return FAIL_ON_LINE(why, row.line,
                        "\"%.*s\" is not in the unit of line %zu; give all the weights the same "
                        "sign, or none",
                        EXCERPT(row.weight), self->unit_line);
}

/* Such a number is read as NaN. */
static bool check_in_range(data_row row, const formatted_number *number, problem *why)
{
    if (!isnan(number->value) || !words_include_number(row.weight)) return true;
    problem_set(why, PROBLEM_BAD_WEIGHT,
                "%.*s is beyond a double; rescale the numbers, or send their logarithms",
                EXCERPT(row.weight));
    why->line = row.line;
    return false;
}

bool weights_read(weights *self, data_row row, double *out, problem *why)
{
    formatted_number number;
    if (formatted_number_read(row.weight, self->mark, &number)) {
        *out = number.value;
        return check_in_range(row, &number, why) && check_unit(self, row, &number, why);
    }
    *out = self->scale == SMP_SCALE_FITNESS ? NAN : -INFINITY;
    return is_null(self, row.weight) || fail_not_number(self, row, why);
}
