/* A leaf holds entries of the list. A branch holds an entry for each child: a copy of the first
 * entry under that child, with the number of entries there as its size. No node but the root has
 * fewer than MIN_WIDTH entries, so memory follows the count whatever the history. */
#include "lib/items/btree.h"

#include "lib/base/memory.h"

#include <assert.h>
#include <string.h>

enum {
    MAX_WIDTH = 32,
    MIN_WIDTH = 12,
    BUILT_WIDTH = 26, /* leaves room for inserts, and half of it is not below MIN_WIDTH */
};

typedef struct smp_btree_node {
    uint32_t width;
    uint32_t height; /* 0 for a leaf */
    uint64_t generation;
    struct smp_btree_node *next_replaced; /* never read by those who only read the tree */
    smp_btree_entry entries[MAX_WIDTH];
    struct smp_btree_node *children[]; /* MAX_WIDTH of them in a branch */
} node;

static size_t node_bytes(uint32_t height)
{
    return sizeof(node) + (height > 0 ? sizeof(node *[MAX_WIDTH]) : 0);
}

/* ---- Reading ---- */

/* The child of a branch that holds *position, which becomes the position within that child. The
 * position after the last entry belongs to the last child. */
static size_t find_child(const node *branch, size_t *position)
{
    size_t slot = 0;
    while (slot + 1 < branch->width && *position >= branch->entries[slot].size) {
        *position -= branch->entries[slot++].size;
    }
    return slot;
}

smp_btree_entry smp_btree_get(const smp_btree *tree, size_t position)
{
    assert(position < tree->count);
    const node *at = tree->root;
    for (uint32_t height = at->height; height > 0; height--) {
        at = at->children[find_child(at, &position)];
    }
    return at->entries[position];
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree
static smp_btree_entry *list(const node *at, smp_btree_entry *out)
{
    if (at->height == 0) {
        memcpy(out, at->entries, at->width * sizeof *out);
        return out + at->width;
    }
    for (size_t slot = 0; slot < at->width; slot++) out = list(at->children[slot], out);
    return out;
}

void smp_btree_list(const smp_btree *tree, smp_btree_entry *out)
{
    if (tree->root) list(tree->root, out);
}

static size_t sum_sizes(const node *at, size_t from, size_t to)
{
    if (at->height == 0) return to - from;
    size_t sum = 0;
    for (size_t slot = from; slot < to; slot++) sum += at->entries[slot].size;
    return sum;
}

size_t smp_btree_search(const smp_btree *tree, smp_btree_test *test, const void *context)
{
    const node *at = tree->root;
    if (tree->count == 0 || !test(context, at->entries[0], 0)) return 0;

    /* The entry in slot `low` passes, and is at `position`. */
    for (size_t position = 0;;) {
        size_t low = 0, high = at->width;
        while (high - low > 1) {
            size_t middle = (low + high) / 2, further = position + sum_sizes(at, low, middle);
            if (test(context, at->entries[middle], further)) {
                low = middle;
                position = further;
            } else {
                high = middle;
            }
        }
        if (at->height == 0) return position + 1;
        at = at->children[low];
        smp_prefetch(at, sizeof *at);
    }
}

/* ---- Who owns a node ---- */

smp_btree_edit smp_btree_edit_of(const smp_btree *tree, const smp_allocator *allocator)
{
    /* Every change copies the root, so no node is newer. */
    return (smp_btree_edit){*tree, allocator, tree->root ? tree->root->generation + 1 : 0, NULL};
}

static node *new_node(smp_btree_edit *edit, uint32_t height)
{
    node *made = smp_allocate(edit->allocator, 1, node_bytes(height));
    if (!made) return NULL;
    made->width = 0;
    made->height = height;
    made->generation = edit->generation;
    edit->tree.bytes += node_bytes(height);
    return made;
}

/* Takes a node out of the edited tree. One of the original's must wait for the end of the edit. */
static void drop_node(smp_btree_edit *edit, node *dropped)
{
    edit->tree.bytes -= node_bytes(dropped->height);
    if (dropped->generation == edit->generation) {
        smp_release(edit->allocator, dropped, 1, node_bytes(dropped->height));
    } else {
        dropped->next_replaced = edit->replaced;
        edit->replaced = dropped;
    }
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree
static void drop_subtree(smp_btree_edit *edit, node *top, uint64_t min_generation)
{
    if (!top || top->generation < min_generation) return;
    for (size_t slot = 0; top->height > 0 && slot < top->width; slot++) {
        drop_subtree(edit, top->children[slot], min_generation);
    }
    drop_node(edit, top);
}

void smp_btree_discard_edit(smp_btree_edit *edit)
{
    drop_subtree(edit, edit->tree.root, edit->generation);
}

void smp_btree_discard_original(smp_btree_edit *edit)
{
    for (node *at = edit->replaced, *next; at; at = next) {
        next = at->next_replaced;
        smp_release(edit->allocator, at, 1, node_bytes(at->height));
    }
}

void smp_btree_free(smp_btree *tree, const smp_allocator *allocator)
{
    smp_btree_edit edit = smp_btree_edit_of(tree, allocator);
    drop_subtree(&edit, tree->root, 0);
    smp_btree_discard_original(&edit);
}

/* Copies `count` slots, within a node or between two of one height. */
static void move_slots(node *to, size_t to_slot, const node *from, size_t from_slot, size_t count)
{
    memmove(to->entries + to_slot, from->entries + from_slot, count * sizeof *to->entries);
    if (to->height == 0) return;
    memmove(to->children + to_slot, from->children + from_slot, count * sizeof(node *));
}

/* Makes *link a node that the edit may write to, and returns it. NULL if memory runs out. */
static node *own(smp_btree_edit *edit, node **link)
{
    node *shared = *link;
    if (shared->generation == edit->generation) return shared;
    node *copy = new_node(edit, shared->height);
    if (!copy) return NULL;
    copy->width = shared->width;
    move_slots(copy, 0, shared, 0, shared->width);
    drop_node(edit, shared);
    return *link = copy;
}

/* ---- Changing ---- */

static void open_slot(node *at, size_t slot)
{
    assert(at->width < MAX_WIDTH);
    move_slots(at, slot + 1, at, slot, at->width++ - slot);
}

static void close_slot(node *at, size_t slot)
{
    move_slots(at, slot, at, slot + 1, --at->width - slot);
}

/* Brings a branch's entry up to date with its child. */
static void summarise(node *branch, size_t slot)
{
    const node *child = branch->children[slot];
    branch->entries[slot] = child->entries[0];
    branch->entries[slot].size = (uint32_t)sum_sizes(child, 0, child->width);
}

/* Moves slots between two neighbours until the left one has `width`. */
static void rebalance(node *left, node *right, uint32_t width)
{
    if (width > left->width) {
        uint32_t moved = width - left->width;
        move_slots(left, left->width, right, 0, moved);
        right->width -= moved;
        move_slots(right, 0, right, moved, right->width);
    } else {
        uint32_t moved = left->width - width;
        move_slots(right, moved, right, 0, right->width);
        move_slots(right, 0, left, width, moved);
        right->width += moved;
    }
    left->width = width;
}

static bool split_child(smp_btree_edit *edit, node *branch, size_t slot)
{
    node *left = own(edit, &branch->children[slot]);
    node *right = left ? new_node(edit, left->height) : NULL;
    if (!right) return false;
    rebalance(left, right, MAX_WIDTH / 2);
    open_slot(branch, slot + 1);
    branch->children[slot + 1] = right;
    summarise(branch, slot);
    summarise(branch, slot + 1);
    return true;
}

/* Merges the children in `slot` and the next one if they fit one node, or else evens them out. */
static bool join_children(smp_btree_edit *edit, node *branch, size_t slot)
{
    node *left = own(edit, &branch->children[slot]);
    node *right = left ? own(edit, &branch->children[slot + 1]) : NULL;
    if (!right) return false;
    uint32_t width = left->width + right->width;
    rebalance(left, right, width < MAX_WIDTH ? width : width / 2);
    summarise(branch, slot);
    if (right->width > 0) {
        summarise(branch, slot + 1);
    } else {
        drop_node(edit, right);
        close_slot(branch, slot + 1);
    }
    return true;
}

/* Makes the root one that the edit may write to, and that has a free slot. */
static node *own_root_with_room(smp_btree_edit *edit)
{
    node *root = edit->tree.root;
    if (!root) return edit->tree.root = new_node(edit, 0);
    if (root->width < MAX_WIDTH) return own(edit, &edit->tree.root);

    node *above = new_node(edit, root->height + 1);
    if (!above) return NULL;
    above->children[above->width++] = root;
    summarise(above, 0);
    return edit->tree.root = above;
}

/* Full nodes are split on the way down, so no split has to travel back up. */
bool smp_btree_insert(smp_btree_edit *edit, size_t position, smp_btree_entry entry)
{
    assert(position <= edit->tree.count);
    node *at = own_root_with_room(edit);
    while (at && at->height > 0) {
        size_t slot = find_child(at, &position);
        if (at->children[slot]->width == MAX_WIDTH) {
            if (!split_child(edit, at, slot)) return false;
            if (position >= at->entries[slot].size) position -= at->entries[slot++].size;
        }
        entry.size = at->entries[slot].size + 1;
        if (position == 0) at->entries[slot] = entry;
        at->entries[slot].size = entry.size;
        at = own(edit, &at->children[slot]);
    }
    if (!at) return false;
    open_slot(at, position);
    at->entries[position] = (smp_btree_entry){entry.key, entry.item, 1};
    edit->tree.count++;
    return true;
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree
static bool remove_under(smp_btree_edit *edit, node **link, size_t position)
{
    node *at = own(edit, link);
    if (!at) return false;
    if (at->height == 0) {
        close_slot(at, position);
        return true;
    }
    size_t slot = find_child(at, &position);
    if (!remove_under(edit, &at->children[slot], position)) return false;
    summarise(at, slot);
    if (at->children[slot]->width >= MIN_WIDTH) return true;
    return join_children(edit, at, slot > 0 ? slot - 1 : slot);
}

bool smp_btree_remove(smp_btree_edit *edit, size_t position)
{
    assert(position < edit->tree.count);
    if (!remove_under(edit, &edit->tree.root, position)) return false;
    edit->tree.count--;

    node *root = edit->tree.root;
    if (root->height > 0 && root->width == 1) {
        edit->tree.root = root->children[0];
        drop_node(edit, root);
    }
    return true;
}

/* How many entries a node of this height holds when all nodes have BUILT_WIDTH. */
static size_t built_size(uint32_t height)
{
    size_t size = BUILT_WIDTH;
    while (height-- > 0) size *= BUILT_WIDTH;
    return size;
}

/* Shares the entries evenly among as few children as hold them. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree
static bool fill(smp_btree_edit *edit, node *at, const smp_btree_entry *entries, size_t count)
{
    if (at->height == 0) {
        for (; at->width < count; entries++) {
            at->entries[at->width++] = (smp_btree_entry){entries->key, entries->item, 1};
        }
        return true;
    }
    size_t width = (count - 1) / built_size(at->height - 1) + 1;
    for (size_t slot = 0; slot < width; slot++) {
        node *child = new_node(edit, at->height - 1);
        if (!child) return false;
        at->children[at->width++] = child;
        size_t start = count * slot / width, end = count * (slot + 1) / width;
        if (!fill(edit, child, entries + start, end - start)) return false;
        summarise(at, slot);
    }
    return true;
}

bool smp_btree_assign(smp_btree_edit *edit, const smp_btree_entry *entries, size_t count)
{
    drop_subtree(edit, edit->tree.root, 0);
    uint32_t height = 0;
    while (built_size(height) < count) height++;
    edit->tree.root = new_node(edit, height);
    edit->tree.count = count;
    return edit->tree.root && fill(edit, edit->tree.root, entries, count);
}
