/* Contents and logs that are too large for one transaction, on both kinds of store. */
#include "server/base/clock.h"
#include "tests/unit/support/stores.h"
#include "tests/unit/support/suite.h"

/* The values and the labels each take more than a step. */
#define LARGE_SIZE 800000

#define A_DAY_MS (INT64_C(24) * 60 * 60 * 1000)

static int64_t chunk_count(void)
{
    return rig_count("samplerd_chunks");
}

/* Nothing is left that `chunks` chunks of live distributions do not account for. */
static void expect_swept_to(int64_t chunks)
{
    rig_sweep_all(1);
    ck_assert_int_eq(chunk_count(), chunks);
    ck_assert_int_eq(rig_count("samplerd_garbage"), 0);
}

static description next_version(const ident *id, size_t size)
{
    description about = rig_record(id).description;
    about.revision.version++;
    about.revision.tag = rig_description(0, 0).revision.tag * about.revision.version;
    about.summary.size = size;
    return about;
}

START_TEST(large_contents_replace_each_other_and_leave_nothing)
{
    description about = rig_description(1, LARGE_SIZE);
    rig_put(&about);
    rig_expect_contents(&about);
    int64_t chunks = chunk_count();

    about = next_version(&about.id, LARGE_SIZE);
    rig_put(&about);
    rig_expect_contents(&about);
    ck_assert_int_gt(chunk_count(), chunks);
    expect_swept_to(chunks);
    rig_expect_contents(&about);

    rig_delete(&about.id);
    ck_assert_int_gt(chunk_count(), 0);
    description small = rig_description(1, 5);
    rig_put(&small);
    expect_swept_to(3);
    rig_expect_contents(&small);
}
END_TEST

START_TEST(garbage_does_not_pile_up_while_the_sweep_gets_no_turn)
{
    description about = rig_description(1, 2 * (size_t)LARGE_SIZE);
    rig_put(&about);
    int64_t chunks = chunk_count();
    for (int i = 0; i < 3; i++) {
        about = next_version(&about.id, about.summary.size);
        rig_put(&about);
        ck_assert_int_le(chunk_count(), 2 * chunks);
    }
    rig_expect_contents(&about);
}
END_TEST

START_TEST(a_large_distribution_expires_in_steps)
{
    description about = rig_description(1, LARGE_SIZE);
    about.ttl_ms = 1;
    rig_put(&about);
    bool more;
    MUST(store_sweep(rig.writer, 9000, &more, &rig.why));
    ck_assert(more && chunk_count() > 0 && rig_record(&about.id).description.revision.version == 0);
    expect_swept_to(0);
}
END_TEST

static char zeros[2 * STORE_STEP_BYTES + 1];

static store_draft begin_draft(void)
{
    store_draft draft =
        store_draft_of(&(store_contents){.parts[PART_VALUES] = {zeros, sizeof zeros}});
    MUST(store_write_step(rig.writer, &draft, &rig.why));
    ck_assert(store_draft_needs_step(&draft));
    return draft;
}

START_TEST(a_draft_is_swept_once_it_is_discarded_or_old)
{
    store_draft discarded = begin_draft(), slow = begin_draft();
    int64_t chunks = chunk_count();
    rig_sweep_all(clock_wall_ms());
    ck_assert_int_eq(chunk_count(), chunks);

    store_discard_draft(rig.writer, &discarded);
    rig_sweep_all(clock_wall_ms());
    ck_assert_int_eq(chunk_count(), chunks / 2);

    rig_sweep_all(clock_wall_ms() + A_DAY_MS);
    MUST_FAIL(store_write_step(rig.writer, &slow, &rig.why), PROBLEM_UNAVAILABLE, "send it again");
    expect_swept_to(0);
}
END_TEST

START_TEST(a_finished_draft_that_the_sweep_has_begun_on_is_never_stored)
{
    description about = rig_description(1, 1);
    store_draft draft = begin_draft();
    while (store_draft_needs_step(&draft)) MUST(store_write_step(rig.writer, &draft, &rig.why));
    MUST(store_sweep(rig.writer, clock_wall_ms() + A_DAY_MS, &(bool){0}, &rig.why));
    MUST(rig_lock(rig.writer, &about.id));
    MUST_FAIL(store_put(rig.writer, &(store_record){.description = about}, &draft, &rig.why),
              PROBLEM_UNAVAILABLE, "send it again");
    store_rollback(rig.writer);
}
END_TEST

START_TEST(a_registration_writes_its_data_in_steps)
{
    description about = rig_description(1, 5000);
    for (size_t i = 0; i < 5000; i++) rig_set_data(i, i % 100 ? 900 : 100001);
    rig_put(&about);
    rig_expect_contents(&about);
    rig_delete(&about.id);
    ck_assert_int_gt(chunk_count(), 0);
    expect_swept_to(0);
}
END_TEST

/* In a folder its first steps are committed. The sweep removes them, or else the next patch. */
START_TEST(a_large_patch_that_fails_leaves_nothing)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    rig.commits_fail = true;
    rig_patch(&about.id, 1, STORE_STEP_BYTES / sizeof(smp_edit) * 3);
    rig.commits_fail = false;
    ck_assert(store_is_shared(rig.store) || chunk_count() > 3);
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 0);
    if (_i) expect_swept_to(3);
    rig_patch(&about.id, 2, 1);
    expect_swept_to(3 + 1);
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 2);
}
END_TEST

START_TEST(a_large_patch_is_read_whole_and_deleted_whole)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    rig_patch(&about.id, 2, 1);
    rig_patch(&about.id, 1, STORE_STEP_BYTES / sizeof(smp_edit) * 3 / 2);
    ck_assert_uint_eq(rig_count_patches(&about.id, 1), 3);
    rig_compact(&about.id);
    rig_patch(&about.id, 1, 1);
    rig_compact(&about.id);
    ck_assert_uint_eq(rig_count_patches(&about.id, 4), 1);
    expect_swept_to(3 + 1);
}
END_TEST

START_TEST(a_compaction_allows_later_patches_but_no_other_history)
{
    description about = rig_description(1, LARGE_SIZE);
    rig_put(&about);
    rig_patch(&about.id, 2, 1);
    store_record saved = rig_record(&about.id), foreign = saved;
    rig_patch(&about.id, 2, 1);
    foreign.description.revision.tag++;
    ck_assert(!rig_compact_at(&foreign));

    ck_assert(rig_compact_at(&saved) && !rig_compact_at(&saved));
    store_record after = rig_record(&about.id);
    ck_assert(after.base_version == 3 && after.description.revision.version == 5);
    ck_assert_uint_eq(after.log_bytes, saved.log_bytes);
    rig_expect_contents(&saved.description);
}
END_TEST

START_TEST(a_compaction_that_a_deletion_overtakes_finds_no_damage)
{
    description about = rig_description(1, 5);
    rig_put(&about);
    rig_patch(&about.id, 2, 1);
    store_record saved = rig_record(&about.id);
    rig_delete(&about.id);
    ck_assert(!rig_compact_at(&saved));
    expect_swept_to(0);
}
END_TEST

START_TEST(a_locked_id_holds_up_neither_other_writers_nor_the_sweep)
{
    description locked = rig_description(1, 5), other = rig_description(2, 5);
    locked.ttl_ms = other.ttl_ms = 1;
    rig_put(&locked);
    MUST(rig_lock(rig.reader, &locked.id));
    rig_put(&other);
    bool busy[2];
    MUST(store_try_begin_write(rig.writer, (ident[]){locked.id, other.id}, 2, busy, &rig.why));
    store_rollback(rig.writer);
    ck_assert(busy[0] && !busy[1]);

    rig_sweep_all(9000);
    ck_assert_int_eq(rig_count("samplerd_distributions"), 1);
    store_rollback(rig.reader);
    rig_sweep_all(9000);
    ck_assert_int_eq(rig_count("samplerd_distributions"), 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, rig_set_up, rig_tear_down);
    tcase_add_test(tests, large_contents_replace_each_other_and_leave_nothing);
    tcase_add_test(tests, garbage_does_not_pile_up_while_the_sweep_gets_no_turn);
    tcase_add_test(tests, a_large_distribution_expires_in_steps);
    tcase_add_test(tests, a_draft_is_swept_once_it_is_discarded_or_old);
    tcase_add_test(tests, a_finished_draft_that_the_sweep_has_begun_on_is_never_stored);
    tcase_add_test(tests, a_registration_writes_its_data_in_steps);
    tcase_add_loop_test(tests, a_large_patch_that_fails_leaves_nothing, 0, 2);
    tcase_add_test(tests, a_large_patch_is_read_whole_and_deleted_whole);
    tcase_add_test(tests, a_compaction_allows_later_patches_but_no_other_history);
    tcase_add_test(tests, a_compaction_that_a_deletion_overtakes_finds_no_damage);
    tcase_add_test(tests, a_locked_id_holds_up_neither_other_writers_nor_the_sweep);
}
