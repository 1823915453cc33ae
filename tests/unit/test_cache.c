/* The registry's cache, and the budget that it yields to. */
#include "proto/base/memory.h"
#include "server/base/budget.h"
#include "server/base/clock.h"
#include "server/registry/cache.h"
#include "tests/unit/support/suite.h"

static budget memory;
static cache held;

static bool evict(void *context)
{
    return cache_evict(context);
}

static void set_up(void)
{
    problem why;
    budget_init(&memory, 4 << 20);
    memory.reclaim = evict;
    memory.reclaim_context = &held;
    ck_assert(cache_init(&held, &memory.allocator, &why));
}

static void tear_down(void)
{
    cache_destroy(&held);
    ck_assert_uint_eq(memory.used, 0);
    budget_destroy(&memory);
}

static ident id_of(unsigned number)
{
    ident id = {0};
    memcpy(&id, &number, sizeof number);
    return id;
}

static void add(unsigned number, description about)
{
    about.id = id_of(number);
    about.revision.version = 1;
    entry *added = cache_acquire(&held, &about.id);
    definition source = {.table.allocator = &memory.allocator};
    distribution *contents;
    ck_assert(buffer_append(&source.values, &(double){1}, sizeof(double)));
    ck_assert(distribution_build(&contents, &source, SMP_KERNEL_AUTO, &(problem){0}));
    definition_free(&source);
    entry_replace(added, &contents, &about);
    cache_release(&held, added);
}

/* Asking counts as a use. */
static bool has(unsigned number)
{
    ident id = id_of(number);
    entry *found = cache_find(&held, &id);
    cache_release(&held, found);
    return found;
}

START_TEST(entries_are_found_after_the_table_has_grown)
{
    for (unsigned i = 0; i < 1000; i++) add(i, (description){0});
    for (unsigned i = 0; i < 2000; i++) ck_assert_int_eq(has(i), i < 1000);
}
END_TEST

START_TEST(an_entry_that_stays_empty_goes_with_its_last_user)
{
    ident id = id_of(1);
    entry *first = cache_acquire(&held, &id);
    ck_assert_ptr_eq(cache_acquire(&held, &id), first);
    cache_release(&held, first);
    ck_assert_uint_eq(cache_count(&held), 1);
    cache_release(&held, first);
    ck_assert_uint_eq(cache_count(&held), 0);
}
END_TEST

START_TEST(an_allocation_evicts_the_coldest_and_no_more)
{
    for (unsigned i = 0; i < 3; i++) add(i, (description){0});
    ck_assert(has(0));
    memory.limit = memory.used + 100;
    size_t size = 100;
    void *block = memory_allocate(&memory.allocator, size, 1);
    ck_assert_ptr_nonnull(block);
    ck_assert(has(0) && !has(1) && has(2));
    memory_release(&memory.allocator, block, size, 1);
}
END_TEST

START_TEST(what_is_in_use_is_never_evicted)
{
    add(0, (description){0});
    ident id = id_of(0);
    entry *used = cache_find(&held, &id);
    memory.limit = memory.used + 100;
    ck_assert_ptr_null(memory_allocate(&memory.allocator, 100, 1));
    cache_release(&held, used);
    ck_assert(has(0));
}
END_TEST

START_TEST(what_could_never_fit_evicts_nothing)
{
    add(0, (description){0});
    ck_assert_ptr_null(memory_allocate(&memory.allocator, memory.limit + 1, 1));
    ck_assert(has(0));
}
END_TEST

START_TEST(only_expired_entries_are_dropped)
{
    int64_t hour_ago = clock_wall_ms() - 3600000;
    add(0, (description){.updated_ms = hour_ago});
    add(1, (description){.updated_ms = hour_ago, .ttl_ms = 1000});
    add(2, (description){.updated_ms = hour_ago, .ttl_ms = 7200000});
    cache_drop_expired(&held);
    ck_assert(has(0) && !has(1) && has(2));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, entries_are_found_after_the_table_has_grown);
    tcase_add_test(tests, an_entry_that_stays_empty_goes_with_its_last_user);
    tcase_add_test(tests, an_allocation_evicts_the_coldest_and_no_more);
    tcase_add_test(tests, what_is_in_use_is_never_evicted);
    tcase_add_test(tests, what_could_never_fit_evicts_nothing);
    tcase_add_test(tests, only_expired_entries_are_dropped);
}
