/* Numbers as people and spreadsheets format them: 1,234.5 or 1.234,5 or 1 234,5 or 25% or $5. */
#include "proto/table/reader.h"

#include "proto/base/number.h"

#include <ctype.h>
#include <unictype.h>
#include <unistr.h>

/* The longest formatted number. A plain one may have any length. */
#define MAX_FORMATTED_SIZE 400

static const char percent[] = "%";
static const char *const units[] = {percent, "$", "€", "£", "¥", "₹", NULL};
static const char *const minus_signs[] = {"-", "\u2212", NULL};
static const char *const spaces[] = {" ", "\u00A0", "\u202F", "\u2009", NULL};
static const char *const group_marks[] = {",", ".", "'", "’", NULL};

/* Removes whichever of the list starts the text, and returns it. */
static const char *take_prefix(span *text, const char *const *list)
{
    while (*list && !span_take(text, *list)) list++;
    return *list;
}

static size_t count_digits(span text)
{
    size_t count = 0;
    while (count < text.size && is_digit(text.text[count])) count++;
    return count;
}

static char *move(span *text, size_t size, char *out)
{
    out = mempcpy(out, text->text, size);
    *text = (span){text->text + size, text->size - size};
    return out;
}

/* Copies the digits before the mark, and returns NULL if they are grouped wrongly. The last group
 * has three digits; those before it may have two, as in India. */
static char *move_integer_part(span *text, char mark, char *out)
{
    size_t digits = count_digits(*text);
    bool may_group = digits >= 1 && digits <= 3 && text->text[0] != '0';
    out = move(text, digits, out);

    const char *separator = NULL;
    while (may_group) {
        span rest = *text;
        const char *next = take_prefix(&rest, group_marks);
        if (!next) next = take_prefix(&rest, spaces);
        size_t group = count_digits(rest);
        if (!next || *next == mark || group == 0) break;
        if ((separator && next != separator) || group < 2 || group > 3) return NULL;
        separator = next;
        digits = group;
        *text = rest;
        out = move(text, digits, out);
    }
    return separator && digits != 3 ? NULL : out;
}

static bool read_plain(span text, double *value)
{
    const char *end = text.text + text.size;
    return number_read(text.text, end, value) == end;
}

/* Rewrites the number in the plain form, so that it is rounded only once. */
static bool read_formatted(span text, char mark, number *out)
{
    char plain[MAX_FORMATTED_SIZE + sizeof "e-2"];
    char *end = plain;
    if (!span_take(&text, "+") && take_prefix(&text, minus_signs)) *end++ = '-';
    out->unit = take_prefix(&text, units);
    if (out->unit) take_prefix(&text, spaces); /* but "- 5" may have a bullet */

    end = move_integer_part(&text, mark, end);
    if (!end) return false;
    if (span_take(&text, mark == '.' ? "." : ",")) *end++ = '.';
    while (text.size > 0 &&
           (is_digit(*text.text) || (end > plain && *text.text && strchr("eE+-", *text.text))))
        end = move(&text, 1, end);

    take_prefix(&text, spaces);
    if (!out->unit) out->unit = take_prefix(&text, units);
    if (out->unit == percent) end = stpcpy(end, "e-2");
    return text.size == 0 && read_plain(span_between(plain, end), &out->value);
}

bool cell_read_number(cell self, char mark, number *out)
{
    if (self.is_quoted) self = cell_trim(self);
    out->unit = NULL;
    if (read_plain(cell_text(self), &out->value) && (mark == '.' || !cell_has(self, ".")))
        return true;
    return self.size <= MAX_FORMATTED_SIZE && read_formatted(cell_text(self), mark, out);
}

bool cell_is_number(cell self)
{
    number ignored;
    if (self.size > 0 && isalpha((unsigned char)*self.text))
        return read_plain(cell_text(self), &ignored.value);
    return cell_read_number(self, '.', &ignored) || cell_read_number(self, ',', &ignored);
}

bool cell_is_missing(cell self)
{
    return self.size == 0 ||
           (self.size <= 4 &&
            cell_is(self, "na n/a n.a. <na> #n/a null none nil - -- – — ? . \\n "));
}

size_t cell_integer(cell self)
{
    if (self.size == 0 || self.size > 9 || count_digits(cell_text(self)) < self.size)
        return SMP_NOWHERE;
    size_t value = 0;
    for (size_t i = 0; i < self.size; i++) value = value * 10 + (size_t)(self.text[i] - '0');
    return value;
}

bool cell_is_date(cell self)
{
    size_t date = cell_integer(self);
    if (self.size == 8 && date % 100 >= 1 && date % 100 <= 31) date /= 100;
    if (self.size >= 6 && date % 100 >= 1 && date % 100 <= 12) date /= 100;
    return date >= 1800 && date <= 2100;
}

bool cell_hints_at_number(cell self)
{
    if (self.size > 1 && *self.text == '#') return true;
    for (cell word; word_take(&self, &word);) {
        ucs4_t first;
        u8_mbtouc(&first, (const uint8_t *)word.text, word.size);
        if (uc_decimal_value(first) >= 0 && !cell_is_date(word)) return true;
    }
    return false;
}
