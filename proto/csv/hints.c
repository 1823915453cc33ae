#include "proto/csv/hints.h"

#include "proto/base/size.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

typedef struct choice {
    const char *name;
    int value;
} choice;

/* A query turns "+" into a space, and shells make ";" and tabs awkward, so each has a name. */
static const choice delimiters[] = {
    {"comma", ','},
    {"semicolon", ';'},
    {"tab", '\t'},
    {"pipe", '|'},
    {"space", SPLIT_AT_BLANKS},
    {"first_space", SPLIT_AT_FIRST_BLANK},
    {"last_space", SPLIT_AT_LAST_BLANK},
    {"none", SPLIT_NOWHERE},
    {"\t", '\t'},
    {"\\t", '\t'},
    {" ", SPLIT_AT_BLANKS},
    {0},
};
static const choice marks[] = {{"point", '.'}, {"comma", ','}, {".", '.'}, {",", ','}, {0}};
static const choice booleans[] = {{"true", YES}, {"false", NO}, {"1", YES}, {"0", NO}, {0}};
static const choice total_actions[] = {{"drop", YES}, {"keep", NO}, {0}};

const char **csv_option(csv_options *options, const char *key)
{
    const struct {
        const char *key;
        const char **member;
    } members[] = {
        {"weight_column", &options->weight_column},
        {"label_column", &options->label_column},
        {"delimiter", &options->delimiter},
        {"decimal", &options->decimal},
        {"header", &options->header},
        {"skip", &options->skip},
        {"comments", &options->comments},
        {"totals", &options->totals},
        {"charset", &options->charset},
    };
    for (size_t i = 0; i < COUNT_OF(members); i++) {
        if (strcmp(key, members[i].key) == 0) return members[i].member;
    }
    return NULL;
}

/* Returns 0 for no text, and for one that is not among the choices. */
static int choose(const char *text, const choice *choices)
{
    while (text && choices->name && strcasecmp(text, choices->name) != 0) choices++;
    return text ? choices->value : 0;
}

static int choose_delimiter(const char *text)
{
    bool one_sign = text && ispunct((unsigned char)text[0]) && text[0] != '"' && !text[1];
    return one_sign ? text[0] : choose(text, delimiters);
}

static bool parse_count(const char *text, size_t *out)
{
    size_t digits = strspn(text, "0123456789");
    if (digits == 0 || digits > 9 || text[digits]) return false;
    for (*out = 0; *text; text++) *out = *out * 10 + (size_t)(*text - '0');
    return true;
}

static column_hint parse_column(const char *option, const char *text)
{
    column_hint column = {.option = option, .name = text};
    if (text) parse_count(text, &column.number);
    return column;
}

static bool check(const char *option, const char *text, bool valid, const char *allowed,
                  problem *why)
{
    if (!text || valid) return true;
    return FAIL_AT(why, option, PROBLEM_BAD_FIELD, "%s is \"%.40s\", but must be %s", option, text,
                   allowed);
}

bool hints_parse(hints *out, const csv_options *options, problem *why)
{
    bool unlabelled = options->label_column && strcmp(options->label_column, "none") == 0;
    *out = (hints){
        .weight = parse_column("weight_column", options->weight_column),
        .label = parse_column("label_column", unlabelled ? NULL : options->label_column),
        .unlabelled = unlabelled,
        .delimiter = choose_delimiter(options->delimiter),
        .decimal = (char)choose(options->decimal, marks),
        .header = (answer)choose(options->header, booleans),
        .comments = (answer)choose(options->comments, booleans),
        .drop_totals = (answer)choose(options->totals, total_actions),
    };
    bool skip_valid = options->skip && parse_count(options->skip, &out->skip);
    return check("delimiter", options->delimiter, out->delimiter,
                 "comma, semicolon, tab, pipe, space, first_space, last_space, none, or one "
                 "punctuation mark",
                 why) &&
           check("decimal", options->decimal, out->decimal, "point or comma", why) &&
           check("header", options->header, out->header, "true or false", why) &&
           check("comments", options->comments, out->comments, "true or false", why) &&
           check("totals", options->totals, out->drop_totals, "drop or keep", why) &&
           check("skip", options->skip, skip_valid, "a number of lines", why);
}

const char *hints_delimiter_name(int delimiter)
{
    const choice *each = delimiters;
    while (each->name && each->value != delimiter) each++;
    return each->name ? each->name : "as given";
}
