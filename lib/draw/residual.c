/* Only the nodes above an item that is out differ from the table's. Each of those gets a fork: a
 * binary tree over its children's masses. Sums are always added afresh and nothing is subtracted,
 * so the rest keep their odds however much greater the items that left.
 *
 * A fork outlives the return of its items, to be used again. It is then passed over, so that what
 * is drawn never depends on which forks happen to exist. */
#include "lib/draw/residual.h"

#include "lib/base/memory.h"
#include "lib/table/tree.h"

#include <math.h>

/* Up to this size, every node that a draw passes gets a fork and is drawn through it. That takes
 * 2 MB at most, and spares many groups of mates from weighing the same children over and over. */
#define SMALL_TABLE 65536

typedef struct smp_subtree {
    struct smp_subtree *older;
    struct smp_subtree **children; /* NULL just above the items */
    size_t width;                  /* a power of two */
    size_t items_out;
    smp_mass masses[]; /* in heap order: the sum is at 1, and the children's start at `width` */
} smp_subtree;

static const smp_mass nothing = {0, -INFINITY};

static size_t fork_bytes(size_t width, bool has_children)
{
    return sizeof(smp_subtree) +
           width * (2 * sizeof(smp_mass) + (has_children ? sizeof(void *) : 0));
}

static void add_up(const smp_table *table, smp_subtree *fork, size_t sum)
{
    fork->masses[sum] = smp_mass_add(table, fork->masses[2 * sum], fork->masses[2 * sum + 1]);
}

static smp_subtree *fork_new(smp_residual *rest, unsigned height, size_t node)
{
    const smp_table *table = rest->table;
    size_t first = node << smp_tree_bits(table), left = smp_tree_width(table, height - 1) - first;
    size_t width = (size_t)1 << smp_tree_bits(table);
    while (width / 2 >= left) width /= 2;

    const smp_allocator *allocator = smp_table_options_of(table)->allocator;
    smp_subtree *fork = smp_allocate_zeroed(allocator, 1, fork_bytes(width, height > 1));
    if (!fork) return NULL;
    fork->older = rest->newest;
    fork->width = width;
    if (height > 1) fork->children = (smp_subtree **)(fork->masses + 2 * width);
    for (size_t i = 0; i < width; i++) {
        fork->masses[width + i] = i < left ? smp_tree_mass(table, height - 1, first + i) : nothing;
    }
    for (size_t sum = width - 1; sum > 0; sum--) add_up(table, fork, sum);
    return rest->newest = fork;
}

void smp_residual_free(smp_residual *rest)
{
    const smp_allocator *allocator = smp_table_options_of(rest->table)->allocator;
    for (smp_subtree *fork = rest->newest, *older; fork; fork = older) {
        older = fork->older;
        smp_release(allocator, fork, 1, fork_bytes(fork->width, fork->children != NULL));
    }
}

/* The forks above `item`, by height. False if one is lacking, unless `make` can add it. */
static bool find_path(smp_residual *rest, size_t item, bool make,
                      smp_subtree *path[SMP_MAX_HEIGHT + 1])
{
    unsigned bits = smp_tree_bits(rest->table);
    smp_subtree **link = &rest->root;
    for (unsigned height = smp_tree_height(rest->table);; height--) {
        if (!*link && make) *link = fork_new(rest, height, item >> (height * bits));
        smp_subtree *fork = path[height] = *link;
        if (!fork || height == 1) return fork != NULL;
        link = &fork->children[item >> ((height - 1) * bits) & (fork->width - 1)];
    }
}

static smp_mass *mass_of_child(smp_subtree *fork, size_t child)
{
    return &fork->masses[fork->width + (child & (fork->width - 1))];
}

static void move_item(const smp_table *table, smp_subtree *const *path, size_t item, bool out)
{
    smp_mass mass = out ? nothing : smp_tree_mass(table, 0, item);
    for (unsigned height = 1, top = smp_tree_height(table); height <= top; height++) {
        smp_subtree *fork = path[height];
        smp_mass *changed = mass_of_child(fork, item);
        *changed = mass;
        for (size_t sum = (size_t)(changed - fork->masses) / 2; sum > 0; sum /= 2) {
            add_up(table, fork, sum);
        }
        fork->items_out = out ? fork->items_out + 1 : fork->items_out - 1;
        item >>= smp_tree_bits(table);
        mass = fork->items_out > 0 ? fork->masses[1] : smp_tree_mass(table, height, item);
    }
}

bool smp_residual_take_out(smp_residual *rest, uint32_t item)
{
    smp_subtree *path[SMP_MAX_HEIGHT + 1];
    if (!find_path(rest, item, true, path)) return false;
    move_item(rest->table, path, item, true);
    return true;
}

void smp_residual_put_back(smp_residual *rest, uint32_t item)
{
    smp_subtree *path[SMP_MAX_HEIGHT + 1];
    if (find_path(rest, item, false, path) && mass_of_child(path[1], item)->amount == 0) {
        move_item(rest->table, path, item, false);
    }
}

/* Each choice stretches its part of [0, 1) to the whole, so one uniform serves them all. */
static size_t choose_in_fork(const smp_table *table, const smp_subtree *fork, double uniform)
{
    size_t at = 1;
    while (at < fork->width) {
        smp_mass both = fork->masses[at];
        double left = smp_mass_at(table, fork->masses[2 * at], both.level) / both.amount;
        bool rightwards = uniform >= left && left < 1;
        uniform = rightwards ? (uniform - left) / (1 - left) : uniform / left;
        at = 2 * at + rightwards;
    }
    return at - fork->width;
}

static size_t choose_in_table(const smp_table *table, unsigned height, size_t node, double uniform)
{
    double shares[SMP_MAX_FANOUT], ahead = uniform * smp_tree_mass(table, height, node).amount;
    size_t last = smp_tree_shares(table, height, node, shares) - 1, child = 0;
    while (shares[last] == 0) last--;
    while (child < last && ahead >= shares[child]) ahead -= shares[child++];
    return child;
}

bool smp_residual_draw(smp_residual *rest, smp_source *source, uint32_t *out)
{
    const smp_table *table = rest->table;
    bool fork_all = smp_tree_width(table, 0) <= SMALL_TABLE;
    unsigned height = smp_tree_height(table);
    size_t node = 0;

    for (smp_subtree **link = &rest->root; height > 0; height--) {
        if (!fork_all && (!*link || (*link)->items_out == 0)) break;
        if (!*link) *link = fork_new(rest, height, node);
        if (!*link) return false;
        size_t child = choose_in_fork(table, *link, smp_source_uniform(source));
        node = node << smp_tree_bits(table) | child;
        if (height > 1) link = &(*link)->children[child];
    }
    for (; height > 0; height--) {
        size_t child = choose_in_table(table, height, node, smp_source_uniform(source));
        node = node << smp_tree_bits(table) | child;
    }
    *out = (uint32_t)node;
    return true;
}
