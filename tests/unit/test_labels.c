#include "proto/base/labels.h"
#include "tests/unit/support/faults.h"
#include "tests/unit/support/suite.h"

#include <stdio.h>
#include <string.h>

static problem why;

static const char *numbered(size_t number)
{
    static char text[32];
    snprintf(text, sizeof text, "item %zu", number);
    return text;
}

static bool push(labels *names, const char *text)
{
    return labels_push(names, span_of(text), 16, &why);
}

static bool add(labels *names, const char *text)
{
    return push(names, text) && labels_index(names, &(size_t){0}, &why);
}

static size_t find(const labels *names, const char *text)
{
    return labels_find(names, span_of(text));
}

/* The labels are exactly "item 0" up to the one before `count`. */
static void assert_numbered(const labels *names, size_t count)
{
    ck_assert_uint_eq(labels_count(names), count);
    for (size_t i = 0; i < count + 50; i++) {
        if (find(names, numbered(i)) != (i < count ? i : SMP_NOWHERE) ||
            (i < count && strcmp(label_at(names, i).text, numbered(i)) != 0))
            ck_abort_msg("item %zu of %zu is wrong", i, count);
    }
}

static const struct {
    const char *text;
    problem_code code;
} verdicts[] = {
    {"Zo\u00EB \U0001F3B2", PROBLEM_NONE},
    {"\xC2\xA0", PROBLEM_NONE},
    {"\xC4\x85", PROBLEM_NONE},
    {"sixteen bytes ok", PROBLEM_NONE},
    {"seventeen bytes!!", PROBLEM_OVER_LIMIT},
    {"", PROBLEM_BAD_LABEL},
    {"a\tb", PROBLEM_BAD_LABEL},
    {"a\x7F", PROBLEM_BAD_LABEL},
    {"a\xC2\x85", PROBLEM_BAD_LABEL},
    {"a\xC2", PROBLEM_BAD_LABEL},
    {"\xED\xA0\x80", PROBLEM_BAD_LABEL},
    {"item 0", PROBLEM_DUPLICATE_LABEL},
};

START_TEST(labels_are_checked)
{
    labels *names = labels_new(NULL);
    ck_assert(add(names, "item 0"));
    ck_assert_int_eq(add(names, verdicts[_i].text) ? PROBLEM_NONE : why.code, verdicts[_i].code);
    labels_free(names);
}
END_TEST

START_TEST(removal_survives_growth)
{
    labels *names = labels_new(NULL);
    for (size_t top = 1; top < 5000; top = top * 3 + 1) {
        for (size_t i = labels_count(names); i < top; i++) ck_assert(add(names, numbered(i)));
        assert_numbered(names, top);
        while (labels_count(names) > top / 4) labels_remove(names, labels_count(names) - 1);
        assert_numbered(names, top / 4);
    }
    labels_free(names);
}
END_TEST

START_TEST(indexing_names_the_first_repeat)
{
    labels *names = labels_new(NULL);
    for (size_t i = 0; i < 200; i++) ck_assert(push(names, numbered(i % 77)));
    size_t repeat;
    ck_assert(!labels_index(names, &repeat, &why));
    ck_assert_int_eq(why.code, PROBLEM_DUPLICATE_LABEL);
    ck_assert_uint_eq(repeat, 77);
    labels_free(names);
}
END_TEST

START_TEST(a_reservation_keeps_the_text_in_place)
{
    labels *names = labels_new(NULL);
    ck_assert(labels_reserve(names, 1000, 9000, &why) && add(names, "item 0"));
    const char *first = label_at(names, 0).text;
    for (size_t i = 1; i < 1000; i++) ck_assert(add(names, numbered(i)));
    ck_assert_ptr_eq(label_at(names, 0).text, first);
    ck_assert(!labels_have_room(names, 1, 2));
    labels_free(names);
}
END_TEST

START_TEST(the_stored_form_comes_back)
{
    static const char stored[] = "item 1\0item 2\0item 3\0item 4\0item 5";
    faults memory;
    faults_init(&memory);
    labels *names = labels_new(&memory.allocator);
    ck_assert(add(names, "item 0"));
    for (size_t nth = 1;; nth++) {
        faults_arm(&memory, 1 + nth / 2);
        if (labels_add_text(names, stored, sizeof stored, &why)) break;
        ck_assert_int_eq(why.code, PROBLEM_OUT_OF_SPACE);
        assert_numbered(names, 1);
    }
    assert_numbered(names, 6);
    ck_assert_uint_eq(labels_text(names).size, sizeof "item 0" + sizeof stored);
    ck_assert_mem_eq(labels_text(names).text + sizeof "item 0", stored, sizeof stored);
    ck_assert_uint_eq(labels_bytes(names), memory.live_bytes);
    labels_free(names);
    ck_assert_uint_eq(memory.live_bytes, 0);
}
END_TEST

START_TEST(three_labels_are_tiny)
{
    labels *names = labels_new(NULL);
    ck_assert(labels_add_text(names, "red\0green\0blue", sizeof "red green blue", &why));
    ck_assert_uint_le(labels_bytes(names), 256);
    labels_free(names);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, labels_are_checked, 0, COUNT_OF(verdicts));
    tcase_add_test(tests, removal_survives_growth);
    tcase_add_test(tests, indexing_names_the_first_repeat);
    tcase_add_test(tests, a_reservation_keeps_the_text_in_place);
    tcase_add_test(tests, the_stored_form_comes_back);
    tcase_add_test(tests, three_labels_are_tiny);
}
