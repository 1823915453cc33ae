#include "proto/request/form.h"

#include "proto/request/series.h"

#include <ctype.h>
#include <stdio.h>

/* The forms that a key may belong to, and where it was met. */
typedef struct scope {
    form *first, *stop;
    scanner *json; /* NULL in the query */
    bool nested;
    const message *request;
} scope;

static bool find_field(form *first, const form *stop, span key, form **owner, size_t *index)
{
    for (*owner = first; *owner != stop && key.size > 0; *owner = (*owner)->next) {
        for (*index = 0; *index < (*owner)->count; ++*index) {
            const char *name = (*owner)->fields[*index].name;
            if (*name == *key.text && span_is(key, name)) return true;
        }
    }
    return false;
}

/* ---- Names that are near a field's ---- */

#define MAX_NAME 31
#define UNRELATED 4

/* Levenshtein's distance, a row of the table at a time. */
static size_t edit_distance(span typed, const char *name)
{
    size_t row[MAX_NAME + 1];
    for (size_t j = 0; j <= MAX_NAME; j++) row[j] = j;
    for (; *name; name++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= typed.size; j++) {
            size_t replaced = diagonal + (tolower((unsigned char)typed.text[j - 1]) != *name);
            diagonal = row[j];
            row[j] = size_min(replaced, size_min(row[j], row[j - 1]) + 1);
        }
    }
    return row[typed.size];
}

/* How far a name is from what was typed: a few edits, a missing end, or UNRELATED. */
static size_t spelling_distance(span typed, const char *name)
{
    if (typed.size > MAX_NAME) return UNRELATED;
    size_t distance = edit_distance(typed, name);
    if (distance <= 2 && 2 * distance < typed.size) return distance;
    bool shortened = typed.size >= 3 && strncasecmp(name, typed.text, typed.size) == 0;
    return shortened ? UNRELATED - 1 : UNRELATED;
}

typedef struct synonym {
    const char *typed, *field;
    const char *advice; /* or NULL, if the field's name is enough */
} synonym;

/* From NumPy, Python's random, R, pandas, SciPy, PyTorch, pymoo and replay buffers. */
static const synonym synonyms[] = {
    {"size", "count", "for the number of draws, write \"count\""},
    {"n", "count", NULL},
    {"k", "count", NULL},
    {"num_samples", "count", NULL},
    {"n_samples", "count", NULL},
    {"samples", "count", NULL},
    {"draws", "count", NULL},
    {"p", "weights", NULL},
    {"prob", "weights", NULL},
    {"probs", "weights", NULL},
    {"counts", "weights",
     "write \"weights\" for the items' counts, or \"count\" for the number of draws"},
    {"logits", "log_weights", NULL},
    {"logprobs", "log_weights", NULL},
    {"log_probs", "log_weights", NULL},
    {"names", "labels", NULL},
    {"choices", "labels", NULL},
    {"population", "labels",
     "write \"labels\" for the items' names, or \"fitness\" for their scores"},
    {"replacement", "replace", NULL},
    {"random_state", "seed", NULL},
    {"temperature", "log_weights",
     "for weights or log_weights, write \"exponent\" with 1 / temperature"},
    {"alpha", "exponent", NULL},
    {"constraints", "violations", NULL},
    {"constraints", "violation", NULL},
    {"sep", "delimiter", NULL},
    {"encoding", "charset", NULL},
    {"skiprows", "skip", NULL},
    {"skipfooter", "footer", NULL},
};

/* The first that stands for a field of these forms, or for any if `first` is NULL. */
static const synonym *find_synonym(span typed, form *first, const form *stop)
{
    form *owner;
    size_t index;
    for (const synonym *each = synonyms; each < synonyms + COUNT_OF(synonyms); each++) {
        if (span_is_any_case(typed, each->typed) &&
            (!first || find_field(first, stop, span_of(each->field), &owner, &index)))
            return each;
    }
    return NULL;
}

/* One of our fields may have another meaning in other libraries, as "size" has in NumPy. */
static bool add_other_meaning(form *fields, const char *name, problem *why)
{
    const synonym *other = find_synonym(span_of(name), fields, NULL);
    if (other && other->advice) problem_append(why, "; %s", other->advice);
    return false;
}

bool form_refuse(const form *self, uint32_t bits, const char *reason, problem *why)
{
    bits &= self->given;
    if (!bits) return true;
    const char *name = self->fields[__builtin_ctz(bits)].name;
    return FAIL_AT(why, name, PROBLEM_BAD_FIELD, "\"%s\" %s", name, reason) ||
           add_other_meaning(NULL, name, why);
}

/* ---- Unknown fields ---- */

static bool is_misplaced(const scope *where, const form *owner)
{
    return where->json && !where->nested && owner->misplaced;
}

static const field *nearest_field(const scope *where, span key)
{
    const field *nearest = NULL;
    size_t least = UNRELATED;
    for (const form *each = where->first; each != where->stop; each = each->next) {
        for (size_t i = 0; i < each->count; i++) {
            size_t distance = spelling_distance(key, each->fields[i].name);
            if (distance >= least) continue;
            least = distance;
            nearest = &each->fields[i];
        }
    }
    return nearest;
}

static void list_names(const scope *where, char *out, size_t size)
{
    size_t used = 0;
    snprintf(out, size, "none");
    for (const form *each = where->first; each != where->stop; each = each->next) {
        for (size_t i = 0; i < each->count && used < size; i++) {
            if (is_misplaced(where, each) || (!where->json && each->fields[i].body_only)) continue;
            used += (size_t)snprintf(out + used, size - used, "%s%s", used ? ", " : "",
                                     each->fields[i].name);
        }
    }
}

static bool refuse_unknown(const scope *where, span key, problem *why)
{
    form *owner;
    size_t index;
    const synonym *other = find_synonym(key, where->first, where->stop);
    if (other && other->advice)
        return FAIL(why, PROBLEM_BAD_FIELD, "there is no field \"%.*s\"; %s", SPAN_QUOTED(key),
                    other->advice);
    const field *nearest = nearest_field(where, key);
    if (other || nearest)
        return FAIL(why, PROBLEM_BAD_FIELD, "there is no field \"%.*s\"; did you mean \"%s\"?",
                    SPAN_QUOTED(key), other ? other->field : nearest->name);
    char names[sizeof why->detail];
    list_names(where, names, sizeof names);
    bool takes_values =
        where->json && find_field(where->first, where->stop, span_of("weights"), &owner, &index);
    return FAIL(why, PROBLEM_BAD_FIELD, "there is no field \"%.*s\" here; %sthe fields are: %s",
                SPAN_QUOTED(key), takes_values ? "\"weights\" takes " VALUE_SHAPES "; " : "",
                names);
}

/* ---- Known fields ---- */

static bool check_place(const scope *where, const form *owner, size_t index, problem *why)
{
    const char *name = owner->fields[index].name;
    if (is_misplaced(where, owner))
        return FAIL(why, PROBLEM_BAD_FIELD, "\"%s\" goes %s", name, owner->misplaced) ||
               add_other_meaning(where->first, name, why);
    if (!where->json && owner->fields[index].body_only)
        return FAIL(why, PROBLEM_BAD_FIELD, "\"%s\" goes in a JSON body, not in the query", name);
    if (owner->in_body & FIELD_BIT(index))
        return FAIL(why, PROBLEM_BAD_JSON, "the key \"%s\" is repeated; give it once", name);
    if (owner->in_query & FIELD_BIT(index) && (where->json || !owner->fields[index].is_list))
        return FAIL(why, PROBLEM_BAD_FIELD, "\"%s\" is %s; give it once", name,
                    where->json ? "in both the query and the body" : "repeated in the query");
    return true;
}

/* R writes NULL as {}, which can be nothing else in a field that takes a single value. */
static bool is_left_out(const field_input *in)
{
    token next = scan_peek(in->json);
    if (next != TOKEN_OBJECT || in->field->body_only) return next == TOKEN_NULL;
    scanner inside = *in->json;
    inside.at++;
    return scan_space(&inside) == '}';
}

static bool read_field(const scope *where, form *owner, size_t index, const char *text,
                       problem *why)
{
    if (!check_place(where, owner, index, why)) return false;
    *(where->json ? &owner->in_body : &owner->in_query) |= FIELD_BIT(index);

    size_t offset = owner->fields[index].offset;
    field_input in = {
        .field = &owner->fields[index],
        .owner = owner,
        .json = where->json,
        .text = text,
        .is_repeat = form_has(owner, index),
        .value = &owner->values[index],
        .context = offset ? (char *)owner->context + offset : owner->context,
        .request = where->request,
    };
    if (in.json && is_left_out(&in)) return scan_skip(in.json, why);
    owner->given |= FIELD_BIT(index);
    return in.field->read(&in, why);
}

static bool read_member(const scope *where, span key, const char *text, problem *why)
{
    form *owner;
    size_t index;
    if (!find_field(where->first, where->stop, key, &owner, &index))
        return refuse_unknown(where, key, why) || FAILED_IN(why, key);
    return read_field(where, owner, index, text, why) ||
           FAILED_IN(why, span_of(owner->fields[index].name));
}

bool form_read_query(form *self, const message *request, problem *why)
{
    const scope where = {.first = self, .request = request};
    for (size_t i = 0; i < request->query_count; i++) {
        const parameter *pair = &request->query[i];
        if (!*pair->key && !pair->value) continue; /* as between the ampersands of "a=1&&b=2" */
        if (!read_member(&where, span_of(pair->key), pair->value, why)) return false;
    }
    return true;
}

static bool read_object(const scope *where, const char *what, problem *why)
{
    scanner *json = where->json;
    if (scan_peek(json) != TOKEN_OBJECT)
        return FAIL(why, PROBLEM_BAD_FIELD, "%s must be a JSON object of fields", what);
    if (!scan_open(json, why)) return false;
    for (size_t i = 0; scan_more(json, '}', i); i++) {
        span key;
        if (!scan_key(json, &key, why) || !read_member(where, key, NULL, why)) return false;
    }
    return scan_close(json, '}', why);
}

bool form_read_body(form *self, scanner *json, const message *request, problem *why)
{
    const scope where = {.first = self, .json = json, .request = request};
    return read_object(&where, "the body", why);
}

bool form_read_nested(form *self, const field_input *in, problem *why)
{
    const scope where = {
        .first = self,
        .stop = self->next,
        .json = in->json,
        .nested = true,
        .request = in->request,
    };
    return read_object(&where, in->field->name, why);
}
