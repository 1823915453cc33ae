/* Export and import, on both kinds of store. */
#include "tests/unit/support/stores.h"
#include "tests/unit/support/suite.h"

#include <stdlib.h>

typedef struct backup {
    char *bytes;
    size_t size, count;
} backup;

static backup export_all(void)
{
    backup made = {0};
    FILE *out = open_memstream(&made.bytes, &made.size);
    MUST(store_export(rig.reader, out, &made.count, &rig.why));
    fclose(out);
    return made;
}

static bool import(backup from)
{
    FILE *in = fmemopen(from.bytes, from.size, "r");
    import_request request = {0};
    bool ok = store_import(rig.writer, in, &request, &rig.why);
    fclose(in);
    ck_assert(!ok || request.imported == from.count);
    return ok;
}

static void start_afresh(void)
{
    rig_tear_down();
    rig_set_up();
}

static void expect_count(size_t count)
{
    backup left = export_all();
    ck_assert_uint_eq(left.count, count);
    free(left.bytes);
}

static void put_receipts(unsigned count)
{
    MUST(store_begin_write(rig.writer, &rig.why));
    for (unsigned i = 0; i < count; i++) {
        store_receipt receipt = {rig_id(i), rig_id(2), 201, rig_description(3, 4), .expires_ms = 5};
        MUST(store_put_receipt(rig.writer, &receipt, &rig.why));
    }
    MUST(store_commit(rig.writer, &rig.why));
}

static backup small_backup(void)
{
    for (unsigned number = 0; number < 2; number++) {
        description about = rig_description(number, 2);
        rig_put(&about);
        if (number == 0) rig_patch(&about.id, 1, 1);
    }
    put_receipts(1);
    backup made = export_all();
    start_afresh();
    return made;
}

START_TEST(a_backup_brings_back_everything)
{
    description empty = rig_description(0, 0), large = rig_description(1, 100000);
    rig_put(&empty);
    rig_put(&large);
    rig_patch(&large.id, 4, 1);
    rig_compact(&large.id);
    large = rig_record(&large.id).description;
    rig_patch(&large.id, 3, 20000);
    put_receipts(513);
    backup first = export_all();
    ck_assert_uint_eq(first.count, 2);

    start_afresh();
    MUST(import(first));
    rig_expect_contents(&empty);
    rig_expect_contents(&large);
    size_t count;
    MUST(rig_try_read_patches(&large.id, 5, &count));
    ck_assert(count == 3 && rig_record(&large.id).description.revision.version == 8);
    ident last = rig_id(512);
    store_receipt receipt;
    MUST(store_read_receipt(rig.reader, &last, &receipt, &rig.why));
    ck_assert_uint_eq(receipt.status, 201);
    buffer_free(&receipt.reply);

    backup second = export_all();
    ck_assert(second.size == first.size && memcmp(first.bytes, second.bytes, first.size) == 0);
    free(first.bytes);
    free(second.bytes);
}
END_TEST

START_TEST(an_id_that_exists_stops_the_whole_import)
{
    backup made = small_backup();
    description present = rig_description(1, 9);
    rig_put(&present);
    MUST_FAIL(import(made), PROBLEM_VERSION_MISMATCH, "00010000-0000-0000-0000-000000000000");
    expect_count(1);
    rig_expect_contents(&present);
    free(made.bytes);
}
END_TEST

START_TEST(any_changed_missing_or_extra_byte_is_noticed)
{
    backup made = small_backup();
    /* Fields are eight bytes wide, so this meets each of them, at ever other places. */
    for (size_t place = 0; place < made.size; place += 7) {
        made.bytes[place] ^= 0x10;
        MUST_FAIL(import(made), PROBLEM_DAMAGED_STORE, "backup");
        made.bytes[place] ^= 0x10;
        MUST_FAIL(import((backup){made.bytes, made.size - 1 - place, 0}), PROBLEM_DAMAGED_STORE,
                  "backup");
    }
    /* open_memstream() leaves a NUL after the end. */
    MUST_FAIL(import((backup){made.bytes, made.size + 1, 0}), PROBLEM_DAMAGED_STORE, "backup");
    expect_count(0);
    MUST(import(made));
    free(made.bytes);
}
END_TEST

START_TEST(a_newer_backup_is_named_as_such)
{
    backup made = export_all();
    MUST(import(made));
    made.bytes[16]++;
    MUST_FAIL(import(made), PROBLEM_DAMAGED_STORE, "format 4, which is newer");
    free(made.bytes);
}
END_TEST

START_TEST(a_backup_has_the_live_data_under_its_keys_and_no_dead_data)
{
    description about = rig_description(1, 3);
    for (size_t i = 0; i < 3; i++) rig_set_data(i, 50000 + i);
    rig_put(&about);
    rig_patch_data(&about.id, (datum *[]){rig_set_data(0, 90000), rig_set_data(2, 0)}, 2);
    rig_patch_data(&about.id, (datum *[]){rig_set_data(0, 9)}, 1);
    rig_compact(&about.id);
    about = rig_record(&about.id).description;
    backup made = export_all();
    ck_assert_uint_lt(made.size, 52000);
    rig_delete(&about.id);
    MUST(import(made));
    rig_expect_contents(&about);
    free(made.bytes);
}
END_TEST

START_TEST(a_transfer_holds_one_chunk_at_a_time)
{
    description about = rig_description(1, 300000);
    rig_put(&about);
    backup made = export_all();
    ck_assert_uint_le(rig.memory.peak_bytes, 1 << 20);
    start_afresh();
    MUST(import(made));
    ck_assert_uint_le(rig.memory.peak_bytes, 1 << 20);
    free(made.bytes);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, a_backup_brings_back_everything);
    tcase_add_test(tests, an_id_that_exists_stops_the_whole_import);
    tcase_add_test(tests, any_changed_missing_or_extra_byte_is_noticed);
    tcase_add_test(tests, a_newer_backup_is_named_as_such);
    tcase_add_test(tests, a_backup_has_the_live_data_under_its_keys_and_no_dead_data);
    tcase_add_test(tests, a_transfer_holds_one_chunk_at_a_time);
}
