#include "tests/unit/support/patches.h"
#include "tests/unit/support/requests.h"
#include "tests/unit/support/suite.h"

#include <math.h>

static weights_patch sent;
static labels *names;
static smp_change change;
static problem why;

static const smp_table_options plain = {0};
static const smp_table_options least_is_best = {
    .scale = SMP_SCALE_FITNESS,
    .selection.goal = SMP_GOAL_MIN,
};

/* The table has two items: "a" and "0", if they have labels. */
static bool resolve(const message *request, bool labelled, problem *out)
{
    if (labelled && !(names = labels_new(request->allocator))) return FAIL_NO_MEMORY(out);
    return (!labelled || labels_add_text(names, "a\0000", 4, out)) &&
           weights_patch_decode(&sent, NULL, request, out) &&
           weights_patch_resolve(&sent, &plain, finder_of(names, 2), &change, out);
}

static bool release(bool verdict)
{
    weights_patch_free(&sent);
    labels_free(names);
    names = NULL;
    return verdict;
}

static bool try_unlabelled(const message *request, problem *out)
{
    return release(resolve(request, false, out));
}

static bool try_labelled(const message *request, problem *out)
{
    return release(resolve(request, true, out));
}

static void assert_edit(smp_edit edit, size_t index, double value)
{
    ck_assert_uint_eq(edit.index, index);
    ck_assert_double_eq(edit.value, value);
}

START_TEST(edits_keep_their_order_and_reach_appended_items)
{
    const char *body = "{'add': {'2': -1}, 'set': [[0, 9], [2.0, 1], [0, 5]], 'append': [4]}";
    ck_assert(resolve(request_of(NULL, body), false, &why));
    ASSERT_DOUBLES(change.append, change.append_count, 4);
    ck_assert(change.set_count == 3 && change.add_count == 1);
    assert_edit(change.set[0], 0, 9);
    assert_edit(change.set[1], 2, 1);
    assert_edit(change.set[2], 0, 5);
    assert_edit(change.add[0], 2, -1);
    release(true);
}
END_TEST

START_TEST(a_key_is_a_label_where_there_are_labels)
{
    const char *body =
        "{'set': {'0': 7}, 'add': [[0, 1], ['0', 2], ['new', 3]], 'append': {'new': 4}}";
    ck_assert(resolve(request_of(NULL, body), true, &why));
    assert_edit(change.set[0], 1, 7);
    assert_edit(change.add[0], 0, 1);
    assert_edit(change.add[1], 1, 2);
    assert_edit(change.add[2], 2, 3);
    release(true);
}
END_TEST

START_TEST(a_patch_can_be_resolved_anew_for_another_table)
{
    const smp_table_options logarithmic = {.scale = SMP_SCALE_LOG_WEIGHTS};
    ck_assert(weights_patch_decode(
        &sent, NULL, request_of(NULL, "{'append': [null], 'set': [[0, null]]}"), &why));
    ck_assert(weights_patch_resolve(&sent, &logarithmic, finder_of(NULL, 1), &change, &why));
    ck_assert(change.append[0] == -INFINITY && change.set[0].value == -INFINITY);
    ck_assert(weights_patch_resolve(&sent, &least_is_best, finder_of(NULL, 1), &change, &why));
    ck_assert(change.append[0] == INFINITY && change.set[0].value == INFINITY);
    release(true);
}
END_TEST

START_TEST(the_librarys_refusals_point_at_the_clients_field)
{
    const char *body = "{'append': {'n': 1}, 'set': [[0, 1], [1, -1]], 'add': {'a': -9}}";
    ck_assert(resolve(request_of(NULL, body), true, &why));
    static const struct {
        smp_error error;
        const char *pointer;
    } cases[] = {
        {{"append", 0, "the cause"}, "/append/n"},
        {{"set", 1, "the cause"}, "/set/1"},
        {{"add", 0, "the cause"}, "/add/a"},
        {{"values", SMP_NOWHERE, "the cause"}, ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        weights_patch_explain(&sent, SMP_ERR_WEIGHT, &cases[i].error, &why);
        assert_problem(&why, PROBLEM_BAD_WEIGHT, cases[i].pointer, "the cause");
    }
    release(true);
}
END_TEST

START_TEST(any_allocation_may_fail)
{
    assert_survives_faults(
        try_unlabelled, request_of(NULL, "{'append': [1, 2], 'set': {'3': 1}, 'add': [[0, 1]]}"));
    assert_survives_faults(try_labelled,
                           request_of(NULL, "{'append': {'b': 1, 'c\\/': 2}, 'set': [['c/', 1]]}"));
}
END_TEST

static const refusal unlabelled_refusals[] = {
    {NULL, NULL, PROBLEM_BAD_FIELD, "", "an update needs"},
    {NULL, "{}", PROBLEM_BAD_FIELD, "", "an update needs"},
    {NULL, "[[0, 1]]", PROBLEM_BAD_FIELD, "", "JSON object"},
    {NULL, "set=1", PROBLEM_BAD_JSON, "", "not JSON"},
    {NULL, "{'sett': []}", PROBLEM_BAD_FIELD, "/sett", "mean \"set\""},
    {NULL, "{'set': 1}", PROBLEM_BAD_FIELD, "/set", "pairs"},
    {NULL, "{'set': [0, 1]}", PROBLEM_BAD_FIELD, "/set/0", "a pair"},
    {NULL, "{'set': [[]]}", PROBLEM_BAD_FIELD, "/set/0", "a pair"},
    {NULL, "{'set': [[0]]}", PROBLEM_BAD_FIELD, "/set/0", "a pair"},
    {NULL, "{'set': [[0, 1], [0, 1, 2]]}", PROBLEM_BAD_FIELD, "/set/1", "a pair"},
    {NULL, "{'set': [[0.5, 1]]}", PROBLEM_BAD_FIELD, "/set/0", "an integer"},
    {NULL, "{'set': [[-1, 1]]}", PROBLEM_UNKNOWN_ITEM, "/set/0", "no item -1"},
    {NULL, "{'set': [[18446744073709551616, 1]]}", PROBLEM_UNKNOWN_ITEM, "/set/0", "no item"},
    {NULL, "{'add': [[3, 1]], 'append': [1]}", PROBLEM_UNKNOWN_ITEM, "/add/0", "0 to 2"},
    {NULL, "{'set': [['1', 1]]}", PROBLEM_UNKNOWN_ITEM, "/set/0", "no labels"},
    {NULL, "{'set': {'1e0': 1}}", PROBLEM_UNKNOWN_ITEM, "/set/1e0", "no labels"},
    {NULL, "{'set': {'2': 1}}", PROBLEM_UNKNOWN_ITEM, "/set/2", "0 to 1"},
    {NULL, "{'set': {'0': 1, '0': 2}}", PROBLEM_BAD_JSON, "/set/0", "repeated"},
    {NULL, "{'add': [[0, NaN]]}", PROBLEM_BAD_WEIGHT, "/add/0", "NaN"},
    {NULL, "{'set': [[0, null]]}", PROBLEM_BAD_FIELD, "/set/0", "write 0"},
    {NULL, "{'append': [1, null]}", PROBLEM_BAD_FIELD, "/append/1", "write 0"},
    {NULL, "{'append': {'a': 1}}", PROBLEM_BAD_FIELD, "/append", "append an array"},
    {NULL, "{'append': [1, 2, 3, 4]}", PROBLEM_OVER_LIMIT, "/append", "max_items"},
};

static const refusal labelled_refusals[] = {
    {NULL, "{'append': [1]}", PROBLEM_BAD_FIELD, "/append", "append an object"},
    {NULL, "{'append': {'b': 1, 'a': 1}}", PROBLEM_DUPLICATE_LABEL, "/append/a", "item 0"},
    {NULL, "{'append': {'123456789': 1}}", PROBLEM_OVER_LIMIT, "/append/123456789", "max_label"},
    {NULL, "{'set': {'1': 1}}", PROBLEM_UNKNOWN_ITEM, "/set/1", "the label \"1\""},
    {NULL, "{'set': [['a\\u0000', 1]]}", PROBLEM_UNKNOWN_ITEM, "/set/0", "the label"},
    {NULL, "{'add': [['', 1]]}", PROBLEM_UNKNOWN_ITEM, "/add/0", "the label \"\""},
};

START_TEST(bad_patches_are_refused_by_name)
{
    assert_refusal(try_unlabelled, &unlabelled_refusals[_i]);
}
END_TEST

START_TEST(bad_labels_are_refused_by_name)
{
    assert_refusal(try_labelled, &labelled_refusals[_i]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, edits_keep_their_order_and_reach_appended_items);
    tcase_add_test(tests, a_key_is_a_label_where_there_are_labels);
    tcase_add_test(tests, a_patch_can_be_resolved_anew_for_another_table);
    tcase_add_test(tests, the_librarys_refusals_point_at_the_clients_field);
    tcase_add_test(tests, any_allocation_may_fail);
    tcase_add_loop_test(tests, bad_patches_are_refused_by_name, 0, COUNT_OF(unlabelled_refusals));
    tcase_add_loop_test(tests, bad_labels_are_refused_by_name, 0, COUNT_OF(labelled_refusals));
}
