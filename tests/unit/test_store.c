/* What both kinds of store must do. */
#include "server/store/tables.h"
#include "tests/unit/support/stores.h"
#include "tests/unit/support/suite.h"

#include <math.h>
#include <stdlib.h>

START_TEST(a_description_survives_reopening)
{
    description about = rig_description(1, 3);
    about.kind = KIND_CONTINUOUS;
    about.summary.error_bound = NAN;
    about.ttl_ms = INT64_MAX;
    about.epoch = UINT64_MAX - 1;
    memset(about.name, '\'', NAME_SIZE - 1);
    rig_put(&about);
    rig_close();
    rig_open();

    store_record record = rig_record(&about.id);
    const description *found = &record.description;
    ck_assert(found->revision.version == 1 && found->revision.tag == about.revision.tag);
    ck_assert(found->kind == KIND_CONTINUOUS && found->method == SMP_METHOD_CDF);
    ck_assert(found->summary.size == 3 && found->summary.bytes == 48);
    ck_assert(isnan(found->summary.error_bound) && found->epoch == about.epoch);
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
    ck_assert_int_eq(rig_count("samplerd_chunks"), 3 + 3);

    rig_patch(&about.id, 1, 1);
    MUST(rig_lock(rig.writer, &about.id));
    MUST(store_delete(rig.writer, &about.id, &rig.why));
    ck_assert_uint_eq(rig_record(&about.id).description.revision.version, 6);
    MUST(store_commit(rig.writer, &rig.why));
    ck_assert_uint_eq(rig_record(&about.id).description.revision.version, 0);
    ck_assert_int_eq(rig_count("samplerd_chunks"), 3);
    rig_expect_contents(&neighbour);
}
END_TEST

START_TEST(a_rollback_changes_nothing)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    MUST(rig_lock(rig.writer, &about.id));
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
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 0);
    store_rollback(rig.reader);
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 2);
}
END_TEST

/* A query reads 128 chunks, so its end falls inside one of the large patches. */
START_TEST(long_logs_and_large_patches_come_back_in_order)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    for (int i = 0; i < 63; i++) rig_patch(&about.id, 2, 1);
    for (int i = 0; i < 63; i++) rig_patch(&about.id, 1, 0);
    rig_patch(&about.id, 2, 40000);
    rig_patch(&about.id, 137, 0);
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
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 10);

    rig_patch(&about.id, 3, 1);
    rig_compact(&about.id);
    ck_assert_uint_eq(rig_count_patches(&about.id, 11), 3);
    ck_assert_uint_eq(rig_count_patches(&about.id, 10), 0);
    ck_assert_int_eq(rig_count("samplerd_chunks"), 3 + 1);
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
    MUST(store_begin_write(rig.writer, &rig.why));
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
    MUST(rig_lock(rig.writer, &about.id));
    chunk_key taken = {.series = FIRST_GENERATION};
    chunk_write(rig.writer, &record.layout.owner, taken, span_of("x"),
                &rig.why); /* it may not have run yet */
    ck_assert(!store_read_record(rig.writer, &about.id, &record, &rig.why));
    ck_assert(!store_delete(rig.writer, &about.id, &rig.why));
    ck_assert(!store_commit(rig.writer, &rig.why));
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 0);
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
    buffer_free(&found.reply);
    return found.status;
}

START_TEST(sweeping_takes_the_expired_in_bounded_steps)
{
    MUST(store_begin_write(rig.writer, &rig.why));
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
    ck_assert_int_eq(rig_count("samplerd_chunks"), 3);
    rig_expect_contents(&lasting);
}
END_TEST

static void expect_receipt_back(size_t size, int64_t expires_ms)
{
    store_receipt given = {rig_id(1), .status = 200, .expires_ms = expires_ms}, found;
    for (size_t i = 0; i < size; i++) buffer_append(&given.reply, &(char){(char)(i % 251)}, 1);
    MUST(store_begin_write(rig.writer, &rig.why));
    MUST(store_put_receipt(rig.writer, &given, &rig.why) && store_commit(rig.writer, &rig.why));
    MUST(store_read_receipt(rig.reader, &given.key, &found, &rig.why));
    ck_assert(span_equals(bytes_in(&found.reply), bytes_in(&given.reply)));
    buffer_free(&given.reply);
    buffer_free(&found.reply);
}

START_TEST(a_receipt_holds_a_reply_of_any_size)
{
    expect_receipt_back(3 * CHUNK_SIZE, 10);
    expect_receipt_back(CHUNK_SIZE, 20);
    rig_sweep_all(10);
    ck_assert_int_eq(rig_count("samplerd_receipts"), 2);
    expect_receipt_back(1, 30);
    rig_sweep_all(30);
    ck_assert_int_eq(rig_count("samplerd_receipts"), 0);
}
END_TEST

static int64_t journal_bytes(void)
{
    return rig_select(
        "SELECT CAST(sum(length(data)) AS bigint) FROM samplerd_chunks WHERE series = 0");
}

/* Some share a chunk with many others, and some fill several. */
static size_t random_size(unsigned short *state)
{
    static const size_t scales[] = {1, 50, 50, 3000, 20000};
    size_t scale =
        nrand48(state) % 200 ? scales[(size_t)nrand48(state) % COUNT_OF(scales)] : 600000;
    return (size_t)nrand48(state) % scale;
}

static void replace_some_data(const ident *id, size_t items, unsigned short *state)
{
    datum *brought[8];
    size_t count = (size_t)nrand48(state) % COUNT_OF(brought),
           first = (size_t)nrand48(state) % items;
    for (size_t i = 0; i < count; i++)
        brought[i] = rig_set_data((first + 3 * i) % items, random_size(state));
    rig_patch_data(id, brought, count);
}

/* The smaller population is trimmed by its compactions, and the larger by the sweep. */
START_TEST(data_of_any_size_is_kept_while_it_lives_and_no_longer)
{
    unsigned short state[3] = {7};
    size_t items = _i ? 400 : 25;
    description about = rig_description(1, items);
    for (size_t i = 0; i < items; i += 2) rig_set_data(i, random_size(state));
    rig_put(&about);
    rig_expect_contents(&about);
    for (uint64_t round = 0; round < 8; round++) {
        for (int i = 0; i < 20; i++) replace_some_data(&about.id, items, state);
        rig_compact(&about.id);
        rig_sweep_all(1);
        store_record record = rig_record(&about.id);
        rig_expect_contents(&record.description);
        uint64_t start = record.layout.log_start;
        ck_assert_uint_eq(rig_count_patches(&about.id, start), record.base_version - start);
    }
    rig_patch(&about.id, 1, 0);
    rig_compact(&about.id);
    rig_sweep_all(1);
    ck_assert_int_le(journal_bytes(), 2 * (int64_t)rig.data.footprint);

    data_free(&rig.data);
    rig_patch(&about.id, 1, 0);
    store_record emptied = rig_record(&about.id);
    ck_assert(store_should_compact(&emptied) || emptied.layout.data_bytes < 70000);
    rig_compact(&about.id);
    rig_sweep_all(1);
    ck_assert_int_lt(journal_bytes(), 100);
    ck_assert_int_eq(rig_count("samplerd_garbage"), 0);
}
END_TEST

START_TEST(each_failed_allocation_is_reported)
{
    description about = rig_description(1, 100);
    rig_set_data(3, 10);
    rig_put(&about);
    rig_patch_data(&about.id, (datum *[]){rig_set_data(0, 7)}, 1);
    rig_patch(&about.id, 2, 40000);
    for (size_t nth = 1, count;; nth++) {
        faults_arm(&rig.memory, nth);
        bool ok = rig_try_read_contents(&about.id) && rig_try_read_patches(&about.id, 1, &count);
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
    {"DELETE FROM " CHUNKS " WHERE series = 8", "the definition"},
    {"DELETE FROM " CHUNKS " WHERE series = 9 AND number = 1", "the values"},
    {"UPDATE " CHUNKS " SET number = 9 WHERE series = 9 AND number = 0", "the values"},
    {"UPDATE " CHUNKS " SET series = 9, number = 9 WHERE series = 10", "the values"},
    {"UPDATE " CHUNKS " SET data = substr(data, 2) WHERE series = 10", "the labels"},
    {"DELETE FROM " CHUNKS " WHERE series = 13", "the data"},
    {"DELETE FROM " CHUNKS " WHERE series = 0 AND version = 0", "the data"},
    {"UPDATE " CHUNKS " SET data = substr(data, 2) WHERE series = 0 AND version = 0", "the data"},
    {"UPDATE " CHUNKS " SET data = substr(data, 1, 70) WHERE version = 3", "the patch log"},
    {"UPDATE " CHUNKS " SET version = version + 10 WHERE version > 0", "the patch log"},
    {"DELETE FROM " CHUNKS " WHERE version = 3", "the patch log"},
    {"DELETE FROM " CHUNKS " WHERE version = 4", "the patch log"},
    {"UPDATE " ROWS " SET record = substr(record, 2)", "the record"},
    {"UPDATE " ROWS " SET version = 3", "the record"},
};

START_TEST(damage_is_reported_by_name)
{
    description about = rig_description(1, 40000);
    rig_set_data(1, 5);
    rig_put(&about);
    for (int i = 0; i < 3; i++) rig_patch(&about.id, 1, 1);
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
    {"UPDATE samplerd_format SET version = 4", "newer"},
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
    tcase_add_test(tests, a_receipt_holds_a_reply_of_any_size);
    tcase_add_loop_test(tests, data_of_any_size_is_kept_while_it_lives_and_no_longer, 0, 2);
    tcase_add_test(tests, each_failed_allocation_is_reported);
    tcase_add_loop_test(tests, damage_is_reported_by_name, 0, COUNT_OF(harms));
    tcase_add_loop_test(tests, a_newer_or_broken_schema_is_refused, 0, COUNT_OF(refusals));
}
