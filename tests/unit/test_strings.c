/* Strings, and the overlay that stages changes to labels, each beside a plain model. */
#include "server/items/label_overlay.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_COUNT = 300, TEXT_SIZE = 40, STEPS = 3000 };

typedef struct model {
    char texts[MAX_COUNT][TEXT_SIZE];
    size_t count;
} model;

static size_t below(unsigned *seed, size_t bound)
{
    return (size_t)rand_r(seed) % bound;
}

static span model_put(model *self, size_t index, int width, size_t number)
{
    snprintf(self->texts[index], TEXT_SIZE, "%.*zu", width, number);
    if (index >= self->count) self->count = index + 1;
    return span_of(self->texts[index]);
}

static void model_remove(model *self, size_t index)
{
    memmove(self->texts[index], self->texts[--self->count], TEXT_SIZE);
    self->texts[self->count][0] = '\0';
}

static void assert_strings(const strings *held, const model *expected)
{
    bool is_right = strings_count(held) <= expected->count;
    for (size_t i = 0; i < MAX_COUNT; i++) {
        span text = strings_get(held, i);
        is_right &= strcmp(text.text, expected->texts[i]) == 0 && text.size == strlen(text.text) &&
                    text.size <= held->max_size;
    }
    ck_assert(is_right);
}

static strings copied(const strings *from)
{
    strings copy = strings_empty(from->text.allocator);
    ck_assert(strings_copy(&copy, from, (string_room){0}));
    ck_assert_uint_eq(copy.garbage, 0);
    return copy;
}

static strings stored_and_loaded(const strings *from)
{
    buffer scratch = {.allocator = from->text.allocator}, stored = scratch;
    strings loaded = strings_empty(from->text.allocator);
    span packed;
    ck_assert(strings_pack(from, &scratch, &packed));
    ck_assert(buffer_append(&stored, packed.text, packed.size) && strings_unpack(&loaded, &stored));
    buffer_free(&scratch);
    return loaded;
}

START_TEST(strings_follow_the_model)
{
    faults memory;
    faults_init(&memory);
    strings held = strings_empty(&memory.allocator);
    model expected = {0};
    unsigned seed = 1;
    for (size_t step = 1; step <= STEPS; step++) {
        size_t index = below(&seed, MAX_COUNT), action = below(&seed, 20);
        if (action == 0) {
            strings other = step % 2 ? copied(&held) : stored_and_loaded(&held);
            strings_free(&held);
            held = other;
        } else if (action < 14 && index < expected.count) {
            strings_remove(&held, index, expected.count - 1);
            model_remove(&expected, index);
        } else {
            /* The number 0 at width 0 is the empty string. */
            int width = action % 2 ? 0 : (int)below(&seed, TEXT_SIZE);
            ck_assert(strings_put(&held, index, model_put(&expected, index, width, action % 3)));
        }
        assert_strings(&held, &expected);
        ck_assert_uint_eq(strings_bytes(&held), memory.live_bytes);
    }
    strings_free(&held);
    ck_assert_uint_eq(memory.live_bytes, 0);
}
END_TEST

START_TEST(a_string_may_be_longer_than_its_place_can_say)
{
    size_t size = STRING_SIZE_CAP + 5;
    char *text = malloc(size);
    ck_assert_ptr_nonnull(text);
    strings held = strings_empty(NULL);
    ck_assert(strings_put(&held, 2, (span){memset(text, 'x', size), size}));
    ck_assert_uint_eq(strings_get(&held, 2).size, size);
    ck_assert(!strings_are_sparse(&held));
    ck_assert(strings_put(&held, 2, span_of("short")) && strings_are_sparse(&held));
    strings_free(&held);
    free(text);
}
END_TEST

static size_t model_find(const model *self, span label)
{
    for (size_t i = 0; i < self->count; i++) {
        if (strcmp(self->texts[i], label.text) == 0) return i;
    }
    return SMP_NOWHERE;
}

START_TEST(an_overlay_follows_the_model_and_leaves_its_base)
{
    enum { BASE_COUNT = 100 };
    faults memory;
    faults_init(&memory);
    labels *base = labels_new(NULL);
    model expected = {0};
    for (size_t i = 0; i < BASE_COUNT; i++) {
        ck_assert(labels_put(base, i, model_put(&expected, i, 1, i)));
    }
    const model original = expected;

    label_overlay overlay = {.base = base, .allocator = &memory.allocator};
    unsigned seed = 2;
    for (size_t step = 0; step < STEPS; step++) {
        char text[TEXT_SIZE];
        size_t number = below(&seed, MAX_COUNT), size = expected.count;
        snprintf(text, sizeof text, "%zu", number);
        size_t index = model_find(&expected, span_of(text));
        ck_assert_uint_eq(label_overlay_find(&overlay, span_of(text)), index);
        if (index != SMP_NOWHERE) {
            ck_assert_str_eq(label_overlay_get(&overlay, index).text, text);
            ck_assert(label_overlay_remove(&overlay, size, index));
            model_remove(&expected, index);
        } else {
            index = step % 2 ? size : below(&seed, size + 1);
            span label = model_put(&expected, index, 1, number);
            ck_assert(label_overlay_put(&overlay, size, index, label));
        }
    }
    assert_strings(labels_strings(base), &original);
    label_overlay_free(&overlay);
    ck_assert_uint_eq(memory.live_bytes, 0);
    labels_free(base);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, strings_follow_the_model);
    tcase_add_test(tests, a_string_may_be_longer_than_its_place_can_say);
    tcase_add_test(tests, an_overlay_follows_the_model_and_leaves_its_base);
}
