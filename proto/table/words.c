#include "proto/table/words.h"

#include <ctype.h>

const char WEIGHT_NAMES[] = "weight weights wt count counts freq frequency prob probability "
                            "probabilities fitness gewicht anzahl poids peso ";
const char LABEL_NAMES[] = "name names label labels item id key word term category code country "
                           "city year outcome nom nombre ";
const char TITLE_WORDS[] = "table figure fig top sheet page report week run generation ";
const char MISSING_MARKS[] = "na n/a n.a. <na> #n/a null none nil - -- – — ? . \\n ";
static const char QUANTITY_NAMES[] = "value values amount quantity qty number score share percent "
                                     "population total rate size n p w x y wert ";
static const char KEY_NAMES[] = "id ids rowid key code index idx row no nr rank ranking position "
                                "pos place year yr month date timestamp zip postcode phone sku ";
static const char ERRORS[] = "#n/a #div/0! #value! #ref! #name? #num! #null! #spill! #nv #wert! ";
static const char TOTAL_NAMES[] = "total totals subtotal sum summe gesamt insgesamt totaal totale "
                                  "somme suma Итого итого 合计 合計 ";

static bool same_letters(cell text, const char *word, size_t size)
{
    return text.size == size && strncasecmp(text.text, word, size) == 0;
}

bool words_listed(cell text, const char *list)
{
    cell word = cell_trim(text);
    for (const char *end; (end = strchr(list, ' ')); list = end + 1) {
        if (same_letters(word, list, (size_t)(end - list))) return true;
    }
    return false;
}

static bool is_letter_or_digit(char c)
{
    return (c & 0x80) || is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

/* Removes the next run of letters and digits from the text. Returns false if there is none. */
static bool take_word(cell *text, cell *word)
{
    const char *at = text->text, *end = at + text->size;
    while (at < end && !is_letter_or_digit(*at)) at++;
    word->text = at;
    while (at < end && is_letter_or_digit(*at)) at++;
    word->size = (size_t)(at - word->text);
    *text = (cell){.text = at, .size = (size_t)(end - at)};
    return word->size > 0;
}

bool words_mention(cell text, const char *list)
{
    for (cell word; take_word(&text, &word);) {
        if (words_listed(word, list)) return true;
    }
    return false;
}

bool words_equal(cell text, span name)
{
    char plain[256];
    if (text.escape && text.size <= sizeof plain)
        text = (cell){.text = plain, .size = cell_unescape(text, plain)};
    cell wanted = cell_trim((cell){.text = name.text, .size = name.size});
    return same_letters(cell_trim(text), wanted.text, wanted.size);
}

bool words_name_weights(cell text)
{
    return words_mention(text, WEIGHT_NAMES) || words_listed(text, "p w ");
}

bool words_name_quantity(cell text)
{
    return words_name_weights(text) ||
           (words_mention(text, QUANTITY_NAMES) && !words_listed(text, MISSING_MARKS));
}

bool words_name_labels(cell text)
{
    return words_mention(text, LABEL_NAMES);
}

/* As in "userId", or in "userid", which SQL makes of that; but not in "bid", "unpaid" or "liquid".
 */
static bool ends_with_id(cell text)
{
    const char *end = text.text + text.size;
    if (text.size < 3 || strncasecmp(end - 2, "id", 2) != 0) return false;
    return (islower((unsigned char)end[-3]) && end[-2] == 'I') ||
           (text.size > 5 && !strchr("aouAOU", end[-3]));
}

bool words_name_key(cell text)
{
    return (ends_with_id(text) || words_mention(text, KEY_NAMES)) && !words_name_weights(text);
}

bool words_name_index(cell text)
{
    return text.size == 0 || words_listed(text, "# index ") ||
           words_equal(text, span_of("Unnamed: 0"));
}

bool words_mention_year(cell text)
{
    for (cell word; take_word(&text, &word);) {
        if (words_mean_year(word)) return true;
    }
    return false;
}

bool words_start_with_error(cell text)
{
    size_t size = 0;
    while (size < text.size && !strchr(",;| \t", text.text[size])) size++;
    return words_listed((cell){.text = text.text, .size = size}, ERRORS);
}

bool words_mean_total(cell text)
{
    cell word, next;
    if (!take_word(&text, &word)) return false;
    if (words_listed(word, "grand sub ") && !take_word(&text, &word)) return false;
    return words_listed(word, TOTAL_NAMES) && !take_word(&text, &next);
}

bool words_mention_total(cell text)
{
    return words_mention(text, TOTAL_NAMES) || words_listed(text, "all ") || text.size == 0;
}

size_t words_integer(span text)
{
    size_t number = 0, digits = 0;
    for (; digits < text.size && digits < 9 && is_digit(text.text[digits]); digits++)
        number = number * 10 + (size_t)(text.text[digits] - '0');
    return digits == text.size ? number : 0;
}

bool words_mean_year(cell text)
{
    if (text.size != 4 || !is_digit(text.text[2]) || !is_digit(text.text[3])) return false;
    return memcmp(text.text, "19", 2) == 0 || memcmp(text.text, "20", 2) == 0;
}

bool words_include_number(cell text)
{
    for (cell word; take_word(&text, &word);) {
        if (is_digit(word.text[0]) && !words_mean_year(word)) return true;
        /* Digits beyond ASCII: the full-width ones. */
        if (word.size >= 3 && memcmp(word.text, "\xEF\xBC", 2) == 0 &&
            (word.text[2] & 0xF0) == 0x90)
            return true;
    }
    return false;
}
