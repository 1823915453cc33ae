/* What both kinds of store must do. */
#include "tests/unit/support/stores.h"
#include "tests/unit/support/suite.h"

#include <math.h>

START_TEST(a_description_survives_reopening)
{
    description about = rig_description(1, 3);
    about.kind = KIND_CONTINUOUS;
    about.summary.error_bound = NAN;
    about.ttl_ms = INT64_MAX;
    memset(about.name, '\'', NAME_SIZE - 1);
    rig_put(&about);
    rig_close();
    rig_open();

    store_record record = rig_record(&about.id);
    const description *found = &record.description;
    ck_assert(found->revision.version == 1 && found->revision.tag == about.revision.tag);
    ck_assert(found->kind == KIND_CONTINUOUS && found->method == SMP_METHOD_CDF);
    ck_assert(found->summary.size == 3 && found->summary.bytes == 48);
    ck_assert(isnan(found->summary.error_bound));
    ck_assert(found->created_ms == 1000 && found->updated_ms == 2000);
    ck_assert(found->ttl_ms == INT64_MAX && record.base_version == 1 && record.log_bytes == 0);
    ck_assert_str_eq(found->name, about.name);
}
END_TEST

/* A chunk holds 32,768 values. */
static const size_t sizes[] = {0, 1, 32767, 32768, 32769, 200000};

START_TEST(contents_of_any_size_come_back)
{
    description about = rig_description(0, sizes[_i]);
    rig_put(&about);
    rig_expect_contents(&about);
}
END_TEST

START_TEST(putting_replaces_and_deleting_removes_everything)
{
    description about = rig_description(1, 70000), neighbour = rig_description(2, 5);
    rig_put(&about);
    rig_put(&neighbour);
    rig_patch(&about.id, 3, 1);
    about.summary.size = 2;
    about.revision.version = 5;
    rig_put(&about);
    rig_expect_contents(&about);
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 0);

    rig_patch(&about.id, 1, 1);
    MUST(store_begin_write(rig.writer, &about.id, 1, &rig.why));
    MUST(store_delete(rig.writer, &about.id, &rig.why));
    ck_assert_uint_eq(rig_record(&about.id).description.revision.version, 6);
    MUST(store_commit(rig.writer, &rig.why));
    ck_assert_uint_eq(rig_record(&about.id).description.revision.version, 0);
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 0);
    rig_expect_contents(&neighbour);
}
END_TEST

START_TEST(a_rollback_changes_nothing)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    MUST(store_begin_write(rig.writer, &about.id, 1, &rig.why));
    MUST(store_delete(rig.writer, &about.id, &rig.why));
    store_rollback(rig.writer);
    rig_expect_contents(&about);
}
END_TEST

START_TEST(a_read_transaction_sees_one_state)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    MUST(store_begin_read(rig.reader, &rig.why));
    rig_patch(&about.id, 2, 1);
    ck_assert_uint_eq(rig_record(&about.id).description.revision.version, 1);
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 0);
    store_rollback(rig.reader);
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 2);
}
END_TEST

/* A query reads 128 chunks, so its end falls inside one of the large patches. */
START_TEST(long_logs_and_large_patches_come_back_in_order)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    rig_patch(&about.id, 126, 1);
    rig_patch(&about.id, 2, 40000);
    rig_patch(&about.id, 200, 0);
    for (uint64_t after = 1; after <= 4; after++) {
        ck_assert_uint_eq(rig_count_patches(&about.id, after), 329 - after);
    }
    ck_assert_uint_eq(rig_count_patches(&about.id, 329), 0);
}
END_TEST

START_TEST(compacting_keeps_the_log_since_the_snapshot_before)
{
    description about = rig_description(1, 10);
    rig_put(&about);
    rig_patch(&about.id, 5, 1);
    store_record record = rig_record(&about.id);
    ck_assert(!store_should_compact(&record));
    rig_patch(&about.id, 5, 1000);
    record = rig_record(&about.id);
    ck_assert(store_should_compact(&record));

    rig_compact(&about.id);
    record = rig_record(&about.id);
    ck_assert(record.base_version == 11 && !store_should_compact(&record));
    rig_expect_contents(&record.description);
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 10);

    rig_patch(&about.id, 3, 1);
    rig_compact(&about.id);
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 3);
}
END_TEST

START_TEST(heads_are_read_together)
{
    for (unsigned number = 0; number < 6; number += 2) {
        description about = rig_description(number, 1);
        about.revision = (revision){number + 1, UINT64_MAX - number};
        rig_put(&about);
    }
    static const size_t counts[] = {0, 1, 2, 1500};
    static store_head heads[1500];
    for (size_t round = 0; round < COUNT_OF(counts); round++) {
        for (unsigned i = 0; i < counts[round]; i++) heads[i] = (store_head){rig_id(i % 6), {9, 9}};
        MUST(store_read_heads(rig.reader, heads, counts[round], &rig.why));
        for (unsigned i = 0; i < counts[round]; i++) {
            ck_assert_uint_eq(heads[i].revision.version, i % 2 ? 0 : i % 6 + 1);
            ck_assert_uint_eq(heads[i].revision.tag, i % 2 ? 0 : UINT64_MAX - i % 6);
        }
    }
}
END_TEST

static bool note_digit(void *context, const description *found, problem *why)
{
    char *digits = context;
    digits[strlen(digits)] = (char)('0' + found->id.bytes[1]);
    return found->id.bytes[1] < 9 || FAIL(why, PROBLEM_OVER_LIMIT, "enough");
}

static void expect_listed(listing which, int64_t now_ms, const char *expected)
{
    char digits[16] = "";
    MUST(store_list(rig.reader, &which, now_ms, note_digit, digits, &rig.why));
    ck_assert_str_eq(digits, expected);
}

START_TEST(listing_pages_filters_and_hides_the_expired)
{
    for (unsigned number = 6; number-- > 0;) {
        description about = rig_description(number, 1);
        about.ttl_ms = number == 3 ? 500 : 0;
        snprintf(about.name, NAME_SIZE, "%s", number % 2 ? "odd'; --" : "");
        rig_put(&about);
    }
    expect_listed((listing){.limit = SIZE_MAX}, 2499, "012345");
    expect_listed((listing){.limit = 4}, 2500, "0124");
    expect_listed((listing){.limit = 9, .has_after = true, .after = rig_id(0)}, 0, "12345");
    listing odd = {.limit = 9, .has_name = true, .name = "odd'; --"};
    expect_listed(odd, 0, "135");
    odd.has_after = true, odd.after = rig_id(1);
    expect_listed(odd, 2500, "5");
}
END_TEST

START_TEST(a_visitor_may_end_a_read_without_spoiling_the_transaction)
{
    for (unsigned number = 8; number < 12; number++) {
        description about = rig_description(number, 1);
        rig_put(&about);
    }
    char digits[16] = "";
    MUST(store_begin_write(rig.writer, NULL, 0, &rig.why));
    MUST_FAIL(store_list(rig.writer, &(listing){.limit = 9}, 0, note_digit, digits, &rig.why),
              PROBLEM_OVER_LIMIT, "enough");
    ck_assert_str_eq(digits, "89");
    MUST(store_commit(rig.writer, &rig.why));
}
END_TEST

START_TEST(a_failed_statement_fails_the_commit)
{
    description about = rig_description(1, 1);
    rig_put(&about);
    store_record record = rig_record(&about.id);
    store_patch twins[2] = {{.revision = {2, 2}}, {.revision = {2, 3}}};
    MUST(store_begin_write(rig.writer, &about.id, 1, &rig.why));
    store_append(rig.writer, &record, twins, 2, true, &rig.why); /* it may not have run yet */
    ck_assert(!store_read_record(rig.writer, &about.id, &record, &rig.why));
    ck_assert(!store_delete(rig.writer, &about.id, &rig.why));
    ck_assert(!store_commit(rig.writer, &rig.why));
    ck_assert_uint_eq(rig_count_patches(&about.id, 0), 0);
    rig_patch(&about.id, 1, 1);
}
END_TEST

static unsigned receipt_status(unsigned number)
{
    ident key = rig_id(number);
    store_receipt found;
    MUST(store_read_receipt(rig.reader, &key, &found, &rig.why));
    ck_assert(!found.status || (found.fingerprint.bytes[1] == 77 && found.expires_ms == number &&
                                found.description.summary.size == 4));
    return found.status;
}

START_TEST(sweeping_takes_the_expired_in_bounded_steps)
{
    MUST(store_begin_write(rig.writer, NULL, 0, &rig.why));
    for (unsigned i = 0; i < 800; i++) {
        unsigned number = i % 400 * 10;
        store_receipt receipt = {rig_id(number), rig_id(77), i < 400 ? 200 : 201,
                                 rig_description(1, 4), .expires_ms = number};
        MUST(store_put_receipt(rig.writer, &receipt, &rig.why));
    }
    MUST(store_commit(rig.writer, &rig.why));
    description doomed = rig_description(1, 1), lasting = rig_description(2, 1);
    doomed.ttl_ms = 1000, lasting.ttl_ms = 1001;
    rig_put(&doomed);
    rig_put(&lasting);
    rig_patch(&doomed.id, 1, 1);

    bool more;
    MUST(store_sweep(rig.writer, 3000, &more, &rig.why));
    ck_assert(more && receipt_status(0) == 0 && receipt_status(3000) == 201);
    MUST(store_sweep(rig.writer, 3000, &more, &rig.why));
    ck_assert(!more && receipt_status(3000) == 0 && receipt_status(3010) == 201);
    ck_assert_uint_eq(rig_record(&doomed.id).description.revision.version, 0);
    ck_assert_uint_eq(rig_count_patches(&doomed.id, 0), 0);
    rig_expect_contents(&lasting);
}
END_TEST

START_TEST(each_failed_allocation_is_reported)
{
    description about = rig_description(1, 100);
    rig_put(&about);
    rig_patch(&about.id, 2, 40000);
    for (size_t nth = 1, count;; nth++) {
        faults_arm(&rig.memory, nth);
        bool ok = rig_try_read_contents(&about.id) && rig_try_read_patches(&about.id, 0, &count);
        ck_assert(ok != rig.memory.fired && rig.memory.live_bytes == 0);
        if (ok) break;
        ck_assert_int_eq(rig.why.code, PROBLEM_OUT_OF_SPACE);
    }
}
END_TEST

#define CHUNKS "samplerd_chunks"
#define ROWS "samplerd_distributions"

static const struct {
    const char *sql, *named;
} harms[] = {
    {"DELETE FROM " CHUNKS " WHERE part = 0", "the definition"},
    {"DELETE FROM " CHUNKS " WHERE part = 1 AND number = 1", "the values"},
    {"UPDATE " CHUNKS " SET number = 9 WHERE part = 1 AND number = 0", "the values"},
    {"UPDATE " CHUNKS " SET part = 1, number = 9 WHERE part = 2", "the values"},
    {"UPDATE " CHUNKS " SET data = substr(data, 2) WHERE part = 2", "the labels"},
    {"UPDATE " CHUNKS " SET data = substr(data, 1, 70) WHERE version = 3", "a patch"},
    {"UPDATE " CHUNKS " SET version = version + 10 WHERE part = 3", "a patch"},
    {"DELETE FROM " CHUNKS " WHERE version = 3", "the patch log"},
    {"UPDATE " ROWS " SET record = substr(record, 2)", "the record"},
    {"UPDATE " ROWS " SET version = 3", "the record"},
    {"UPDATE " ROWS " SET manifest = record", "the manifest"},
};

START_TEST(damage_is_reported_by_name)
{
    description about = rig_description(1, 40000);
    rig_put(&about);
    rig_patch(&about.id, 3, 1);
    rig_tamper(harms[_i].sql);

    store_record record;
    size_t count;
    MUST_FAIL(store_read_record(rig.reader, &about.id, &record, &rig.why) &&
                  rig_try_read_contents(&about.id) && rig_try_read_patches(&about.id, 1, &count),
              PROBLEM_DAMAGED_STORE, harms[_i].named);
    ck_assert(strstr(rig.why.detail, "00010000-0000-0000-0000-000000000000"));

    FILE *nowhere = tmpfile();
    MUST_FAIL(store_export(rig.reader, nowhere, &count, &rig.why), PROBLEM_DAMAGED_STORE,
              harms[_i].named);
    fclose(nowhere);

    rig_put(&about);
    rig_expect_contents(&about);
}
END_TEST

static const struct {
    const char *sql, *named;
} refusals[] = {
    {"UPDATE samplerd_format SET version = 3", "newer"},
    {"DELETE FROM samplerd_format", "no format version"},
    {"DROP TABLE samplerd_format", "samplerd_format"},
    {"DROP TABLE samplerd_chunks", "samplerd_chunks"},
};

START_TEST(a_newer_or_broken_schema_is_refused)
{
    rig_close();
    rig_tamper(refusals[_i].sql);
    MUST_FAIL(store_open(&rig.store, &rig.options, &rig.why), PROBLEM_DAMAGED_STORE,
              refusals[_i].named);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, a_description_survives_reopening);
    tcase_add_loop_test(tests, contents_of_any_size_come_back, 0, COUNT_OF(sizes));
    tcase_add_test(tests, putting_replaces_and_deleting_removes_everything);
    tcase_add_test(tests, a_rollback_changes_nothing);
    tcase_add_test(tests, a_read_transaction_sees_one_state);
    tcase_add_test(tests, long_logs_and_large_patches_come_back_in_order);
    tcase_add_test(tests, compacting_keeps_the_log_since_the_snapshot_before);
    tcase_add_test(tests, heads_are_read_together);
    tcase_add_test(tests, listing_pages_filters_and_hides_the_expired);
    tcase_add_test(tests, a_visitor_may_end_a_read_without_spoiling_the_transaction);
    tcase_add_test(tests, a_failed_statement_fails_the_commit);
    tcase_add_test(tests, sweeping_takes_the_expired_in_bounded_steps);
    tcase_add_test(tests, each_failed_allocation_is_reported);
    tcase_add_loop_test(tests, damage_is_reported_by_name, 0, COUNT_OF(harms));
    tcase_add_loop_test(tests, a_newer_or_broken_schema_is_refused, 0, COUNT_OF(refusals));
}
