#include "proto/csv/words.h"

#include <string.h>
#include <strings.h>

/* Each list is lower case, with a space after every word. */
static const char weight_names[] = "weight weights wt count counts freq frequency prob probability "
                                   "probabilities fitness gewicht anzahl poids peso ";
static const char quantity_names[] = "value values amount quantity qty number score share percent "
                                     "population total rate size n p w x y wert ";
static const char label_names[] = "name names label labels item id key word term category code "
                                  "country city year outcome nom nombre ";
static const char title_words[] = "table figure fig top sheet page report week run generation ";
static const char missing_marks[] = "na n/a n.a. <na> #n/a null none nil - -- – — ? . \\n ";
static const char errors[] = "#n/a #div/0! #value! #ref! #name? #num! #null! #spill! #nv #wert! ";
static const char total_names[] = "total totals subtotal sum summe gesamt insgesamt totaal totale "
                                  "somme suma Итого итого 合计 合計 ";

static bool same_letters(cell text, const char *word, size_t size)
{
    return text.size == size && strncasecmp(text.text, word, size) == 0;
}

static bool is_listed(cell word, const char *list)
{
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

static bool mentions(cell text, const char *list)
{
    for (cell word; take_word(&text, &word);) {
        if (is_listed(word, list)) return true;
    }
    return false;
}

bool words_equal(cell text, const char *name)
{
    char plain[256];
    if (text.escape && text.size <= sizeof plain)
        text = (cell){.text = plain, .size = cell_unescape(text, plain)};
    cell wanted = cell_trim((cell){.text = name, .size = strlen(name)});
    return same_letters(cell_trim(text), wanted.text, wanted.size);
}

bool words_name_weights(cell text)
{
    return mentions(text, weight_names) || is_listed(text, "p w ");
}

bool words_name_quantity(cell text)
{
    return words_name_weights(text) ||
           (mentions(text, quantity_names) && !words_mean_missing(text));
}

bool words_name_labels(cell text)
{
    return mentions(text, label_names);
}

bool words_only_name_labels(cell text)
{
    return is_listed(cell_trim(text), label_names);
}

bool words_name_index(cell text)
{
    return text.size == 0 || words_equal(text, "#") || words_equal(text, "index") ||
           words_equal(text, "Unnamed: 0");
}

bool words_mention_title(cell text)
{
    return mentions(text, title_words);
}

bool words_mention_year(cell text)
{
    for (cell word; take_word(&text, &word);) {
        if (words_mean_year(word)) return true;
    }
    return false;
}

bool words_mean_missing(cell text)
{
    return is_listed(cell_trim(text), missing_marks);
}

bool words_start_with_error(cell text)
{
    size_t size = 0;
    while (size < text.size && !strchr(",;| \t", text.text[size])) size++;
    return is_listed((cell){.text = text.text, .size = size}, errors);
}

bool words_mean_total(cell text)
{
    cell word, next;
    if (!take_word(&text, &word)) return false;
    if (is_listed(word, "grand sub ") && !take_word(&text, &word)) return false;
    return is_listed(word, total_names) && !take_word(&text, &next);
}

bool words_mention_total(cell text)
{
    return mentions(text, total_names) || words_equal(text, "all");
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
