/* Fields, declared once in a table and read from the query, a JSON object or both. */
#ifndef PROTO_REQUEST_FORM_H
#define PROTO_REQUEST_FORM_H

#include "proto/base/message.h"
#include "proto/base/size.h"
#include "proto/json/scanner.h"

#define FORM_MAX_FIELDS 20
#define FIELD_BIT(index) (UINT32_C(1) << (index))
#define ALL_FIELDS UINT32_MAX

typedef struct field field;
typedef struct form form;

typedef union field_value {
    uint64_t integer; /* also a flag, or the index of a choice */
    double real;
    const char *text; /* in the query */
} field_value;

/* A field that is being read. Its value is next in `json`, or else is the query's `text`. */
typedef struct field_input {
    const field *field;
    form *owner;
    scanner *json;
    const char *text; /* NULL for a bare key */
    bool is_repeat;   /* of a list's key in the query */
    field_value *value;
    void *context; /* the form's, or the member of it that the field names with INTO() */
    const message *request;
} field_input;

/* A reader's problem points within the field, whose name the form then puts in front. */
typedef bool field_reader(const field_input *in, problem *why);

struct field {
    const char *name;
    field_reader *read;
    size_t offset;
    bool body_only;
    bool is_list; /* its key may be repeated in the query, and `read` is then called for each */
    uint64_t least, most;       /* of an integer; with `most` 0, any size, up to UINT64_MAX */
    double low, high;           /* of a real number */
    const char *const *choices; /* ends in NULL */
    const char *expects;        /* completes "NAME must be", unless the range or choices do */
};

/* For a field that holds an array, an object or a formula. */
#define IN_BODY .body_only = true

#define A_LIST .is_list = true
#define INTO(type, member) .offset = offsetof(type, member)

/* Start from FORM(). */
struct form {
    const field *fields;
    size_t count;
    void *context;
    form *next;            /* more fields of the same request, or NULL */
    const char *misplaced; /* if these fields do not go at the top of a body: where instead */

    uint32_t in_query, in_body, given;   /* FIELD_BIT()s; a null is not `given` */
    field_value values[FORM_MAX_FIELDS]; /* zero unless given */
};

#define FORM(table, readers_context)                                                               \
    ((form){.fields = (table), .count = COUNT_OF(table), .context = (readers_context)})

static inline bool form_has(const form *self, size_t index)
{
    return (self->given & FIELD_BIT(index)) != 0;
}

static inline uint64_t form_integer_or(const form *self, size_t index, uint64_t otherwise)
{
    return form_has(self, index) ? self->values[index].integer : otherwise;
}

/* Refuses the first given field among `bits`, if there is one, as "NAME" and then the `reason`. */
bool form_refuse(const form *self, uint32_t bits, const char *reason, problem *why);

/* These fill in the form and those that follow it. They refuse fields that are unknown or given
 * twice, and allocate nothing themselves. */
bool form_read_query(form *self, const message *request, problem *why);
bool form_read_body(form *self, scanner *json, const message *request, problem *why);

/* Fills in this form alone, from a field whose value is an object. */
bool form_read_nested(form *self, const field_input *in, problem *why);

/* ---- Readers, in fields.c. A single value may be an array of one, as R writes it. ---- */

/* True or false; in the query also 1, 0, any letter case, or the bare key for true. */
field_reader read_flag;

/* An integer from `least` to `most`. */
field_reader read_integer;

/* The same, or its digits in a string, for clients whose numbers stop at 2^53. */
field_reader read_wide_integer;

/* The same, or a negative 64-bit integer, which stands for the same bits without a sign. */
field_reader read_seed;

/* A number from `low` to `high`. */
field_reader read_real;

/* One of `choices`. */
field_reader read_choice;

/* The query's text as it is, which must be there. */
field_reader read_query_text;

/* A distribution's name, into the NAME_SIZE bytes of the context. */
field_reader read_name;

/* A list is a JSON array, one value in place of an array, or in the query values between commas or
 * under a repeated key. This calls `read_element` for each, as if that were the field's value. */
bool read_each(const field_input *in, field_reader *read_element, problem *why);

/* A list of `choices`. Each sets the bit of its position in the value. */
field_reader read_choice_set;

/* A JSON string or the query's text, which holds until the next is read. */
bool input_string(const field_input *in, span *out, problem *why);

/* Sets the problem to say what the field must be. */
void input_describe(const field_input *in, problem *why);
#define FAIL_EXPECTED(in, why) (input_describe(in, why), false)

#endif
