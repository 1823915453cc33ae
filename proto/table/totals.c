/* Finds the rows that sum up the others: by their label, or by a sum too exact to be chance. */
#include "proto/table/reader.h"

#include <math.h>
#include <stdio.h>

/* clang-format off */
#define TOTAL_NAMES \
    "total totals subtotal sum summe gesamt insgesamt gesamtsumme gesamtergebnis totaal " \
    "eindtotaal totale totalt somme suma summa totalsumma razem celkem toplam yhteensä összesen " \
    "Итого итого Всего итог 合计 总计 合計 総計 總計 합계 총합계 "
/* clang-format on */
#define MEAN_NAMES "average avg mean all " /* "All" is the margin of pandas' pivot tables */

/* The cells of a report are rounded, and their total is not quite the sum of what they show. */
#define ROUNDING 0.01
#define EXACTLY 1e-9

/* "Total", "Grand total:" and the like, with no other word. */
static bool means_total(cell label)
{
    cell word;
    if (word_take(&label, &word) && cell_is(word, "grand sub ")) word_take(&label, &word);
    return cell_is(word, TOTAL_NAMES) && !word_take(&label, &word);
}

static bool is_near(double value, double aim, double tolerance)
{
    return fabs(value - aim) < tolerance * fabs(aim);
}

static inline bool sums_up(const totals *self, const entry *next, double sum)
{
    return self->has_labels && is_near(next->value, sum, ROUNDING) &&
           (next->label.size == 0 || cell_mentions(next->label, TOTAL_NAMES "all "));
}

bool totals_admit(totals *self, const entry *next)
{
    if (!isfinite(next->value)) return true;
    bool is_sum = sums_up(self, next, self->group) || sums_up(self, next, self->sum);
    bool is_named = self->drops && (is_sum || means_total(next->label));
    if (is_named || self->count + 1 == self->known) {
        if (!is_named) self->known = 0;
        self->dropped = fmax(self->dropped, fabs(next->value));
        self->group = 0;
        return false;
    }
    /* In counts that fall, the second row is often near the first. That makes it no total. */
    if (is_sum && self->count > 1 && !self->subtotal.line) self->subtotal = *next;
    if (self->count > 1 && self->last.value > self->largest) self->largest = self->last.value;
    self->last = *next;
    if (self->count++ == 0) self->first = *next;
    self->sum += next->value;
    self->group += next->value;
    return true;
}

/* The rounder a number, the more rows it must sum for that to be no chance: two if it has three
 * significant digits, three if it has two, and else `most`. In 50, 30, 20 it is chance. */
static size_t rows_for_sure_sum(double value, size_t most)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%.9e", fabs(value));
    return strspn(digits + 3, "0") < 8 ? 2 : digits[2] != '0' ? 3 : most;
}

/* Whether the first or the last row is about the others. A total that is out of date, or whose rows
 * are not all listed, still exceeds every item. Weights that halve, as 16, 8, 4, 4, are no sum. */
static bool is_total(const totals *self, const entry *end, const entry *other_end)
{
    size_t rows = self->count - 1;
    bool is_last = end == &self->last;
    double value = end->value, rest = self->sum - value;
    double largest = fmax(self->largest, other_end->value);
    if (rows < 2) return is_last && rows == 1 && value >= largest && means_total(end->label);
    if (sums_up(self, end, rest) || (value > largest && means_total(end->label))) return true;
    if (is_last && rows > 2 && value < largest && cell_is(end->label, MEAN_NAMES))
        return is_near(value * (double)rows, rest, ROUNDING);
    return is_near(value, rest, EXACTLY) && !is_near(self->dropped, fabs(self->sum), ROUNDING) &&
           value != largest && value != 2 * largest &&
           rows >= rows_for_sure_sum(value, is_last && self->has_labels ? ROWS_FOR_SURE / 2
                                                                        : ROWS_FOR_SURE);
}

const entry *totals_find(const totals *self)
{
    if (self->subtotal.line) return &self->subtotal;
    if (is_total(self, &self->last, &self->first)) return &self->last;
    return is_total(self, &self->first, &self->last) ? &self->first : NULL;
}
