#include "proto/table/formatted_number.h"

#include "proto/base/number.h"

#include <string.h>

/* The longest formatted number. A plain one may have any length. */
#define MAX_FORMATTED_SIZE 400

static const char percent[] = "%";
static const char *const units[] = {percent, "$", "€", "£", "¥", "₹", NULL};
static const char *const minus_signs[] = {"-", "\u2212", NULL};
static const char *const plus_signs[] = {"+", NULL};
static const char *const spaces[] = {" ", "\u00A0", "\u202F", "\u2009", NULL};
static const char *const group_marks[] = {",", ".", "'", "’", NULL};

static void advance(cell *text, size_t size)
{
    text->text += size;
    text->size -= size;
}

/* Removes whichever of the list starts the text, and returns it. */
static const char *take_prefix(cell *text, const char *const *list)
{
    for (; *list; list++) {
        size_t size = strlen(*list);
        if (size > text->size || memcmp(text->text, *list, size) != 0) continue;
        advance(text, size);
        break;
    }
    return *list;
}

static size_t count_digits(cell text)
{
    size_t count = 0;
    while (count < text.size && is_digit(text.text[count])) count++;
    return count;
}

static char *move(cell *text, size_t size, char *out)
{
    out = mempcpy(out, text->text, size);
    advance(text, size);
    return out;
}

/* Copies the digits before the mark, and returns NULL if they are grouped wrongly. The last group
 * has three digits; those before it may have two, as in India. */
static char *move_integer_part(cell *text, char mark, char *out)
{
    size_t digits = count_digits(*text);
    bool may_group = digits >= 1 && digits <= 3 && text->text[0] != '0';
    out = move(text, digits, out);

    const char *separator = NULL;
    while (may_group) {
        cell rest = *text;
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

static char *move_fraction(cell *text, char mark, char *out)
{
    if (text->size == 0 || text->text[0] != mark) return out;
    advance(text, 1);
    *out++ = '.';
    return move(text, count_digits(*text), out);
}

static char *move_exponent(cell *text, char *out)
{
    if (text->size < 2 || (text->text[0] != 'e' && text->text[0] != 'E')) return out;
    out = move(text, text->text[1] == '+' || text->text[1] == '-' ? 2 : 1, out);
    return move(text, count_digits(*text), out);
}

static bool read_plain(cell text, double *value)
{
    const char *end = text.text + text.size;
    return number_read(text.text, end, value) == end;
}

/* Rewrites the number in the plain form, so that it is rounded only once. */
static bool read_formatted(cell text, char mark, formatted_number *out)
{
    char plain[MAX_FORMATTED_SIZE + sizeof "e-2"];
    char *end = plain;
    if (take_prefix(&text, minus_signs)) {
        *end++ = '-';
    } else {
        take_prefix(&text, plus_signs);
    }
    out->unit = take_prefix(&text, units);
    take_prefix(&text, spaces);

    end = move_integer_part(&text, mark, end);
    if (!end) return false;
    end = move_exponent(&text, move_fraction(&text, mark, end));

    take_prefix(&text, spaces);
    if (!out->unit) out->unit = take_prefix(&text, units);
    if (out->unit == percent) end = stpcpy(end, "e-2");
    return text.size == 0 &&
           read_plain((cell){.text = plain, .size = (size_t)(end - plain)}, &out->value);
}

bool formatted_number_read(cell text, char mark, formatted_number *out)
{
    if (text.quoted) text = cell_trim(text);
    out->unit = NULL;
    if (read_plain(text, &out->value) && (mark == '.' || !memchr(text.text, '.', text.size)))
        return true;
    return text.size <= MAX_FORMATTED_SIZE && read_formatted(text, mark, out);
}

bool formatted_number_is_number(cell text)
{
    formatted_number ignored;
    return formatted_number_read(text, '.', &ignored) || formatted_number_read(text, ',', &ignored);
}

mark_evidence formatted_number_evidence(cell text)
{
    size_t at = 0;
    while (at < text.size && text.text[at] != '.' && text.text[at] != ',') at++;
    if (at == text.size) return MARK_UNSEEN;

    formatted_number ignored;
    bool comma = formatted_number_read(text, ',', &ignored);
    if (formatted_number_read(text, '.', &ignored)) return comma ? MARK_EITHER : MARK_POINT;
    return comma ? MARK_COMMA : MARK_UNSEEN;
}
