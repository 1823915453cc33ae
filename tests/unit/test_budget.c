/* The allocator behind memory_limit, across the sizes where it changes its ways. */
#include "proto/base/memory.h"
#include "server/base/budget.h"
#include "tests/unit/support/suite.h"

#define MIB ((size_t)1 << 20)
#define MARK_SPACING 65521

static const size_t sizes[] = {1,           5000,         MIB / 4 - 1,  MIB / 4,
                               MIB - 7,     2 * MIB - 64, 2 * MIB - 63, 3 * MIB,
                               4 * MIB - 9, 5 * MIB + 1};

static void mark(char *block, size_t size, size_t with)
{
    for (size_t i = 0; i < size; i += MARK_SPACING) block[i] = (char)(with + i);
    if ((size - 1) % MARK_SPACING) block[size - 1] = 0;
}

static bool is_marked(const char *block, size_t size, size_t with)
{
    for (size_t i = 0; i < size - 1; i += MARK_SPACING) {
        if (block[i] != (char)(with + i)) return false;
    }
    return true;
}

/* With and without the room to grow by huge pages. */
static const size_t limits[] = {16 * MIB, 1024 * MIB};

START_TEST(contents_survive_every_change_of_size_and_the_account_balances)
{
    budget memory;
    budget_init(&memory, limits[_i]);
    for (size_t pair = 0; pair < COUNT_OF(sizes) * COUNT_OF(sizes); pair++) {
        size_t from = sizes[pair / COUNT_OF(sizes)], to = sizes[pair % COUNT_OF(sizes)];
        char *block = memory_allocate(&memory.allocator, from, 1);
        mark(block, from, pair);
        block = memory_reallocate(&memory.allocator, block, from, to, 1);
        ck_assert(block && is_marked(block, from < to ? from : to, pair));
        mark(block, to, 0);
        ck_assert(to <= memory.used && memory.used <= pages_span_for(to, true));
        memory_release(&memory.allocator, block, to, 1);
        ck_assert_uint_eq(memory.used, 0);
        ck_assert_uint_le(memory.pages.spare_bytes, limits[_i] / 16);
    }
    budget_destroy(&memory);
}
END_TEST

START_TEST(a_refused_growth_keeps_the_block)
{
    budget memory;
    budget_init(&memory, 8 * MIB);
    char *other = memory_allocate(&memory.allocator, 3 * MIB, 1);
    char *block = memory_allocate(&memory.allocator, 3 * MIB, 1);
    mark(block, 3 * MIB, 1);
    size_t used = memory.used;

    ck_assert_ptr_null(memory_reallocate(&memory.allocator, block, 3 * MIB, 6 * MIB, 1));
    ck_assert(is_marked(block, 3 * MIB, 1) && memory.used == used);
    memory_release(&memory.allocator, block, 3 * MIB, 1);
    memory_release(&memory.allocator, other, 3 * MIB, 1);
    budget_destroy(&memory);
}
END_TEST

typedef struct reclaimer {
    budget *memory;
    void *block;
    atomic_size_t size;
} reclaimer;

static bool reclaim(void *context)
{
    reclaimer *self = context;
    size_t size = atomic_exchange(&self->size, 0);
    if (size > 0) memory_release(&self->memory->allocator, self->block, size, 1);
    return size > 0;
}

START_TEST(nothing_is_reclaimed_for_a_block_that_cannot_fit)
{
    budget memory;
    budget_init(&memory, 8 * MIB);
    reclaimer cached = {&memory, memory_allocate(&memory.allocator, 3 * MIB, 1), 3 * MIB};
    memory.reclaim = reclaim;
    memory.reclaim_context = &cached;
    memory.reclaimable = &cached.size;
    char *in_use = memory_allocate(&memory.allocator, 3 * MIB, 1);

    ck_assert(!memory_allocate(&memory.allocator, 5 * MIB + 1, 1) && cached.size > 0);
    char *fitting = memory_allocate(&memory.allocator, 9 * MIB / 2, 1);
    ck_assert(fitting && cached.size == 0);
    memory_release(&memory.allocator, fitting, 9 * MIB / 2, 1);
    memory_release(&memory.allocator, in_use, 3 * MIB, 1);
    ck_assert_uint_eq(memory.requested, 0);
    budget_destroy(&memory);
}
END_TEST

START_TEST(a_freed_block_serves_the_next_of_about_its_size)
{
    pages kept;
    pages_init(&kept, 16 * MIB);
    void *first = pages_allocate(&kept, MIB);
    pages_free(&kept, first);
    void *smaller = pages_allocate(&kept, MIB / 2), *alike = pages_allocate(&kept, MIB - MIB / 8);
    ck_assert(smaller != first && alike == first);
    ck_assert_uint_eq(pages_span(alike), MIB - MIB / 8);
    pages_free(&kept, smaller);
    pages_free(&kept, alike);
    pages_destroy(&kept);
}
END_TEST

START_TEST(blocks_that_were_shortened_do_not_pile_up)
{
    pages kept;
    pages_init(&kept, 64 * MIB);
    for (int i = 0; i < 5; i++) {
        pages_free(&kept, pages_respan(&kept, pages_allocate(&kept, 4 * MIB), 3 * MIB));
        ck_assert_uint_eq(kept.spare_bytes, 3 * MIB);
    }
    pages_destroy(&kept);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, contents_survive_every_change_of_size_and_the_account_balances, 0,
                        COUNT_OF(limits));
    tcase_add_test(tests, a_refused_growth_keeps_the_block);
    tcase_add_test(tests, nothing_is_reclaimed_for_a_block_that_cannot_fit);
    tcase_add_test(tests, a_freed_block_serves_the_next_of_about_its_size);
    tcase_add_test(tests, blocks_that_were_shortened_do_not_pile_up);
}
