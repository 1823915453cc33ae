/* The JSON scanner must accept the texts that jansson accepts, and find the same values in them. */
#include "proto/json/scanner.h"
#include "tests/fuzz/target.h"

#include <jansson.h>
#include <math.h>

#define MAX_DEPTH 64

typedef struct reading {
    scanner json;
    problem why;
    bool differs; /* it met one of the things that the two are meant to read differently */
} reading;

/* NOLINTBEGIN(misc-no-recursion): the scanner bounds the depth. */
static json_t *read_value(reading *self);

static bool read_member(reading *self, json_t *object)
{
    span key;
    if (!scan_key(&self->json, &key, &self->why)) return false;
    self->differs |= memchr(key.text, '\0', key.size) != NULL;
    json_t *kept = json_stringn(key.text, key.size);
    REQUIRE(kept);
    bool read =
        json_object_setn_new(object, json_string_value(kept), key.size, read_value(self)) == 0;
    json_decref(kept);
    return read;
}

static json_t *read_container(reading *self, json_t *container, char closer)
{
    bool read = scan_open(&self->json, &self->why);
    for (size_t i = 0; read && scan_more(&self->json, closer, i); i++)
        read = closer == '}' ? read_member(self, container)
                             : json_array_append_new(container, read_value(self)) == 0;
    if (read && scan_close(&self->json, closer, &self->why)) return container;
    json_decref(container);
    return NULL;
}

static json_t *read_number(reading *self)
{
    const char *first = self->json.at;
    double value;
    if (!scan_number(&self->json, &value, &self->why)) return NULL;

    /* jansson's equality would take -0 for 0. */
    REQUIRE(isnan(value) || (signbit(value) != 0) == (*first == '-'));
    self->differs |= !isfinite(value);
    return json_real(isfinite(value) ? value : 0);
}

static json_t *read_value(reading *self)
{
    scanner *json = &self->json;
    span text;
    switch (scan_peek(json)) {
    case TOKEN_OBJECT: return read_container(self, json_object(), '}');
    case TOKEN_ARRAY: return read_container(self, json_array(), ']');
    case TOKEN_NUMBER: return read_number(self);
    case TOKEN_STRING:
        return scan_string(json, &text, &self->why) ? json_stringn(text.text, text.size) : NULL;
    default: text.text = json->at;
    }
    if (!scan_word(json, &self->why)) return NULL;
    return *text.text == 'n' ? json_null() : json_boolean(*text.text == 't');
}
/* NOLINTEND(misc-no-recursion) */

static void compare_with_jansson(span text, const json_t *ours)
{
    size_t flags = JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL;
    json_t *theirs = json_loadb(text.text, text.size, flags, NULL);
    REQUIRE(ours ? json_equal(ours, theirs) : !theirs);
    json_decref(theirs);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    span text = {(const char *)data, utf8_valid_prefix((const char *)data, size)};
    reading self = {.json = scan_begin(text, MAX_DEPTH, NULL)};
    json_t *ours = read_value(&self);
    bool accepted = scan_finish(&self.json, ours != NULL, &self.why);

    REQUIRE(accepted == scan_check(&self.json, &self.why));
    if (!accepted) require_clear_refusal(&self.why);
    if (memchr(text.text, '\0', text.size)) {
        REQUIRE(!accepted); /* jansson overlooks a NUL that follows a number or a word */
    } else if (!self.differs && (accepted || self.why.code != PROBLEM_OVER_LIMIT)) {
        compare_with_jansson(text, accepted ? ours : NULL);
    }
    json_decref(ours);
    return 0;
}
