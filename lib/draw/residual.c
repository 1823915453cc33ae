/* Only the ancestors of a removed item differ from the table's nodes. Each of them gets a subtree:
 * a binary sum tree over the masses of its children. A sum is always added again from its two
 * terms, and nothing is subtracted. So the remaining items keep their odds, however much heavier
 * the removed ones were.
 *
 * A subtree is kept for reuse after its items are restored. It is then ignored, so that a draw
 * never depends on which subtrees happen to exist. */
#include "lib/draw/modes.h"

#include <assert.h>
#include <math.h>

/* Up to this many items, smp_residual_draw() gives a subtree to every node that it passes. That
 * takes 2 MB at most, and saves weighing the same children again for each group of mates.
 * Part of stream 1: another value changes seeded draws. */
#define MAX_SMALL_TABLE 65536

typedef struct smp_subtree {
    struct smp_subtree **children; /* NULL just above the items */
    size_t width;                  /* a power of two */
    size_t removed;                /* removals and decrements below this node */
    smp_mass masses[]; /* in heap order: the sum is at 1, and the children start at `width` */
} smp_subtree;

static const smp_mass zero_mass = {0, -INFINITY};

static size_t child_count(const smp_table *table, unsigned height, size_t node)
{
    unsigned bits = table->method->bits;
    return smp_smaller(smp_tree_width(table, height - 1) - (node << bits), (size_t)1 << bits);
}

static void add_up(const smp_table *table, smp_subtree *subtree, size_t sum)
{
    smp_mass *masses = subtree->masses;
    masses[sum] = smp_mass_add(table, masses[2 * sum], masses[2 * sum + 1]);
}

static smp_subtree *subtree_new(smp_residual *residual, unsigned height, size_t node)
{
    const smp_table *table = residual->table;
    size_t first = node << table->method->bits, count = child_count(table, height, node);
    size_t width = (size_t)1 << smp_index_bits(count);

    size_t bytes_per_child = 2 * sizeof(smp_mass) + (height > 1 ? sizeof(void *) : 0);
    smp_subtree *subtree =
        smp_arena_allocate_zeroed(residual->arena, 1, sizeof *subtree + width * bytes_per_child);
    if (!subtree) return NULL;
    subtree->width = width;
    if (height > 1) subtree->children = (smp_subtree **)(subtree->masses + 2 * width);
    for (size_t i = 0; i < width; i++) {
        subtree->masses[width + i] =
            i < count ? smp_tree_mass(table, height - 1, first + i) : zero_mass;
    }
    for (size_t sum = width - 1; sum > 0; sum--) add_up(table, subtree, sum);
    return subtree;
}

/* ---- Reading ---- */

static bool has_removed(const smp_subtree *subtree)
{
    return subtree && subtree->removed > 0;
}

/* The subtree of a node above the items, or NULL if nothing is removed below it. */
static const smp_subtree *find_subtree(const smp_residual *residual, unsigned height, size_t node)
{
    const smp_subtree *subtree = residual->root;
    if (!has_removed(subtree)) return NULL;
    unsigned bits = residual->table->method->bits;
    for (unsigned steps = residual->table->shape.height - height; steps-- > 0;) {
        subtree = subtree->children[node >> (steps * bits) & (subtree->width - 1)];
        if (!has_removed(subtree)) return NULL;
    }
    return subtree;
}

/* Where a subtree keeps the mass of `node`, which is one of its children. */
static size_t place_of(const smp_subtree *subtree, size_t node)
{
    return subtree->width + (node & (subtree->width - 1));
}

smp_mass smp_residual_mass(const smp_residual *residual, unsigned height, size_t node)
{
    const smp_table *table = residual->table;
    if (!has_removed(residual->root)) return smp_tree_mass(table, height, node);
    if (height == table->shape.height) return residual->root->masses[1];
    const smp_subtree *parent = find_subtree(residual, height + 1, node >> table->method->bits);
    return parent ? parent->masses[place_of(parent, node)] : smp_tree_mass(table, height, node);
}

smp_mass smp_residual_total(const smp_residual *residual)
{
    smp_mass total = smp_residual_mass(residual, residual->table->shape.height, 0);
    assert(total.amount > 0);
    return total;
}

size_t smp_residual_shares(const smp_residual *residual, unsigned height, size_t node,
                           double shares[SMP_MAX_FANOUT])
{
    const smp_table *table = residual->table;
    const smp_subtree *subtree = find_subtree(residual, height, node);
    if (!subtree) return smp_tree_shares(table, height, node, shares);

    size_t count = child_count(table, height, node);
    const smp_mass *children = subtree->masses + subtree->width;
    for (size_t i = 0; i < count; i++) {
        shares[i] = smp_mass_at(table, children[i], subtree->masses[1].level);
    }
    return count;
}

size_t smp_residual_chunk(const smp_residual *residual, size_t first, double shares[SMP_CHUNK])
{
    const smp_table *table = residual->table;
    smp_mass total = smp_residual_total(residual);
    double unit = ldexp(1, -ilogb(total.amount));
    size_t wanted = smp_smaller(table->count - first, SMP_CHUNK), got = 0;

    for (size_t node = first >> table->method->bits; got < wanted; node++) {
        smp_mass mass = smp_residual_mass(residual, 1, node);
        smp_mass own_unit = {mass.amount > 0 ? unit : 0, mass.level};
        double factor = smp_mass_at(table, own_unit, total.level), own[SMP_MAX_FANOUT];
        size_t children = smp_residual_shares(residual, 1, node, own);
        for (size_t i = 0; i < children; i++) shares[got + i] = own[i] * factor;
        got += children;
    }
    return got;
}

/* ---- Removing and restoring ---- */

/* Lists the subtrees above `item` by height, and makes those that are missing. Returns false if
 * memory runs out. */
static bool make_path(smp_residual *residual, size_t item, smp_subtree *path[SMP_MAX_HEIGHT + 1])
{
    unsigned bits = residual->table->method->bits;
    smp_subtree **link = &residual->root;
    for (unsigned height = residual->table->shape.height;; height--) {
        if (!*link) *link = subtree_new(residual, height, item >> (height * bits));
        smp_subtree *subtree = path[height] = *link;
        if (!subtree || height == 1) return subtree != NULL;
        link = &subtree->children[item >> ((height - 1) * bits) & (subtree->width - 1)];
    }
}

/* `change` is what this adds to the number of removals: 1 or -1. */
static bool set_mass(smp_residual *residual, size_t item, smp_mass mass, int change)
{
    const smp_table *table = residual->table;
    smp_subtree *path[SMP_MAX_HEIGHT + 1];
    if (!make_path(residual, item, path)) return false;

    size_t node = item;
    for (unsigned height = 1, top = table->shape.height; height <= top; height++) {
        smp_subtree *subtree = path[height];
        size_t place = place_of(subtree, node);
        subtree->masses[place] = mass;
        for (size_t sum = place / 2; sum > 0; sum /= 2) add_up(table, subtree, sum);
        subtree->removed += (size_t)change;
        node >>= table->method->bits;
        mass = subtree->removed > 0 ? subtree->masses[1] : smp_tree_mass(table, height, node);
    }
    return true;
}

bool smp_residual_remove(smp_residual *residual, uint32_t item)
{
    return smp_residual_mass(residual, 0, item).amount == 0 ||
           set_mass(residual, item, zero_mass, 1);
}

bool smp_residual_decrement(smp_residual *residual, uint32_t item)
{
    smp_mass held = smp_residual_mass(residual, 0, item);
    return set_mass(residual, item, smp_mass_decremented(residual->table, held), 1);
}

void smp_residual_restore(smp_residual *residual, uint32_t item)
{
    smp_mass own = smp_tree_mass(residual->table, 0, item);
    assert(own.amount > 0);
    /* The removal made the path, so this allocates nothing. */
    if (smp_residual_mass(residual, 0, item).amount == 0) set_mass(residual, item, own, -1);
}

/* ---- Drawing ---- */

/* After each choice the uniform is rescaled to [0, 1), so one uniform serves all of them. */
static size_t choose_in_subtree(const smp_table *table, const smp_subtree *subtree, double uniform)
{
    size_t at = 1;
    while (at < subtree->width) {
        smp_mass both = subtree->masses[at];
        double left = smp_mass_at(table, subtree->masses[2 * at], both.level) / both.amount;
        bool goes_right = uniform >= left && left < 1;
        uniform = goes_right ? (uniform - left) / (1 - left) : uniform / left;
        at = 2 * at + goes_right;
    }
    return at - subtree->width;
}

static size_t choose_in_table(const smp_table *table, unsigned height, size_t node, double uniform)
{
    double shares[SMP_MAX_FANOUT], point = uniform * smp_tree_mass(table, height, node).amount;
    size_t last = smp_tree_shares(table, height, node, shares) - 1, child = 0;
    while (shares[last] == 0) last--;
    while (child < last && point >= shares[child]) point -= shares[child++];
    return child;
}

bool smp_residual_draw(smp_residual *residual, smp_source *source, uint32_t *out)
{
    const smp_table *table = residual->table;
    bool is_small = table->count <= MAX_SMALL_TABLE;
    unsigned height = table->shape.height;
    size_t node = 0;

    for (smp_subtree **link = &residual->root; height > 0; height--) {
        if (!is_small && !has_removed(*link)) break;
        if (!*link) *link = subtree_new(residual, height, node);
        if (!*link) return false;
        size_t child = choose_in_subtree(table, *link, smp_source_uniform(source));
        node = node << table->method->bits | child;
        if (height > 1) link = &(*link)->children[child];
    }
    for (; height > 0; height--) {
        size_t child = choose_in_table(table, height, node, smp_source_uniform(source));
        node = node << table->method->bits | child;
    }
    *out = (uint32_t)node;
    return true;
}

uint32_t smp_residual_draw_from_cells(const smp_residual *residual, smp_source *source)
{
    const smp_table *table = residual->table;
    unsigned height = table->shape.height;
    size_t node = 0;
    for (const smp_subtree *subtree = residual->root; has_removed(subtree); height--) {
        size_t child = choose_in_subtree(table, subtree, smp_source_uniform(source));
        node = node << table->method->bits | child;
        subtree = height > 1 ? subtree->children[child] : NULL;
    }
    for (; height > 0; height--) node = smp_tree_draw_child(table, height, node, source);
    return (uint32_t)node;
}
