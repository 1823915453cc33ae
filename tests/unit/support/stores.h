/* A fresh store for each test, and short ways to fill and read it. Any failure fails the test.
 *
 * The store is a temporary folder, or else the database at $SAMPLERD_TEST_POSTGRES, emptied. */
#ifndef TESTS_UNIT_SUPPORT_STORES_H
#define TESTS_UNIT_SUPPORT_STORES_H

#include "server/store/store.h"
#include "tests/unit/support/faults.h"

#include <check.h>

typedef struct test_store {
    char folder[256];
    store_options options;
    faults memory;
    store *store;
    store_session *writer, *reader;
    problem why;
    data_array data;   /* of the items of every snapshot that is written or expected */
    bool commits_fail; /* those of patches */
} test_store;

extern test_store rig;

#define MUST(call) ck_assert_msg(call, "%s: %s", #call, rig.why.detail)

/* The call must fail with that code, and with `words` in the detail. */
#define MUST_FAIL(call, expected_code, words)                                                      \
    do {                                                                                           \
        ck_assert(!(call));                                                                        \
        ck_assert_msg(rig.why.code == (expected_code) && strstr(rig.why.detail, words), "%s: %s",  \
                      problem_name(rig.why.code), rig.why.detail);                                 \
    } while (0)

/* Fixtures for Check. */
void rig_set_up(void);
void rig_tear_down(void);

void rig_open(void);
void rig_close(void);

/* Runs SQL behind the store's back. */
void rig_tamper(const char *sql);

int64_t rig_count(const char *table); /* its rows */
int64_t rig_select(const char *text); /* one integer */

/* Begins a write that has locked the id. */
bool rig_lock(store_session *session, const ident *id);

void rig_sweep_all(int64_t now_ms);

/* Ids sort as their numbers do. */
ident rig_id(unsigned number);

/* Of a first version with `size` items. */
description rig_description(unsigned number, size_t size);

/* Stores about->summary.size values that depend on the tag, and a label for each. */
bool rig_try_put(const description *about);
void rig_put(const description *about);
void rig_delete(const ident *id);

/* Checks that the snapshot is what rig_put() makes of `about`. */
void rig_expect_contents(const description *about);
bool rig_try_read_contents(const ident *id);

/* Logs `count` patches of `edits` edits each, in one transaction. */
void rig_patch(const ident *id, size_t count, size_t edits);

/* Gives an item of rig.data a new datum, which is JSON if the size is odd. */
datum *rig_set_data(size_t index, size_t size);

/* Logs one patch that brings such data. */
void rig_patch_data(const ident *id, datum *const *data, size_t count);

/* Checks that the log after version `after` is what rig_patch() makes, and counts it. */
bool rig_try_read_patches(const ident *id, uint64_t after, size_t *count);
size_t rig_count_patches(const ident *id, uint64_t after);

/* Makes what rig_put() would store for the current version the snapshot. */
void rig_compact(const ident *id);

/* The same for the version that `saved` has. Returns whether the store took it. */
bool rig_compact_at(const store_record *saved);

store_record rig_record(const ident *id);

#endif
