/* Strings, and the overlay that stages changes to labels and data, each beside a plain model. */
#include "server/items/overlay.h"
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
    bool is_right = strings_count(held) == expected->count;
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
            strings other = copied(&held);
            strings_free(&held);
            held = other;
        } else if (action < 14 && index < expected.count) {
            strings_remove(&held, index);
            model_remove(&expected, index);
        } else {
            index = step % 2 && expected.count < MAX_COUNT ? expected.count
                                                           : index % (expected.count + 1);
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
    ck_assert(strings_put(&held, 0, (span){memset(text, 'x', size), size}));
    ck_assert_uint_eq(strings_get(&held, 0).size, size);
    ck_assert(!strings_are_sparse(&held));
    ck_assert(strings_put(&held, 0, span_of("short")) && strings_are_sparse(&held));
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

/* Each item's data is its label, unless that is a multiple of three. */
static void assert_items(const labels *names, const data_array *data, const model *expected)
{
    assert_strings(labels_strings(names), expected);
    size_t footprint = 0;
    bool is_right = data_count(data) <= expected->count;
    for (size_t i = 0; i < expected->count; i++) {
        span label = span_of(expected->texts[i]);
        footprint += datum_footprint(data_get(data, i));
        is_right &= labels_find(names, label) == i &&
                    (strtol(label.text, NULL, 10) % 3 == 0
                         ? !data_get(data, i)
                         : span_equals(datum_bytes(data_get(data, i)), label));
    }
    ck_assert(is_right && data->footprint == footprint);
}

static void change_at_random(overlay *staged, model *expected, unsigned *seed)
{
    const smp_allocator *allocator = staged->data->pointers.allocator;
    char text[TEXT_SIZE];
    size_t number = below(seed, MAX_COUNT), size = expected->count;
    snprintf(text, sizeof text, "%zu", number);
    size_t index = model_find(expected, span_of(text));
    ck_assert_uint_eq(overlay_find(staged, span_of(text)), index);
    if (index != SMP_NOWHERE) {
        ck_assert_str_eq(overlay_label(staged, index).text, text);
        ck_assert(overlay_remove(staged, index));
        model_remove(expected, index);
        return;
    }
    index = below(seed, 2) ? size : below(seed, size + 1);
    span label = model_put(expected, index, 1, number);
    datum *data = number % 3 ? datum_new(allocator, label, true) : NULL;
    ck_assert(overlay_put(staged, index, label, data));
    datum_release(data, allocator);
}

START_TEST(an_overlay_follows_the_model_and_shows_only_when_committed)
{
    faults memory;
    faults_init(&memory);
    labels *names = labels_new(&memory.allocator);
    data_array data = data_empty(&memory.allocator);
    model committed = {0};
    unsigned seed = 2;
    for (size_t round = 0; round < 100; round++) {
        model expected = committed;
        overlay staged = overlay_of(&names, &data, committed.count);
        for (size_t steps = below(&seed, 100); steps > 0; steps--)
            change_at_random(&staged, &expected, &seed);
        ck_assert(overlay_build(&staged));
        assert_items(names, &data, &committed);
        if (round % 4 > 0) {
            size_t promised = overlay_bytes(&staged), allocated = memory.live_bytes;
            overlay_commit(&staged);
            committed = expected;
            ck_assert_uint_eq(memory.live_bytes, allocated);
            ck_assert_uint_eq(labels_bytes(names) + data_bytes(&data), promised);
            ck_assert_uint_eq(staged.live.labels, strings_live_size(labels_strings(names)));
        }
        overlay_free(&staged);
        assert_items(names, &data, &committed);
        ck_assert_uint_eq(memory.live_bytes, labels_bytes(names) + data_bytes(&data));
    }
    labels_free(names);
    data_free(&data);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, strings_follow_the_model);
    tcase_add_test(tests, a_string_may_be_longer_than_its_place_can_say);
    tcase_add_test(tests, an_overlay_follows_the_model_and_shows_only_when_committed);
}
