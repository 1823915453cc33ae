/* The labels are an array of strings, and a hash table with linear probing leads from a label back
 * to its item. */
#include "proto/base/labels.h"

#include "proto/base/memory.h"
#include "proto/base/utf8.h"

#include <assert.h>
#include <sys/random.h>
#include <xxhash.h>

/* How many labels are hashed, and their slots prefetched, before any of them is placed. */
#define BATCH 32

typedef struct slot {
    uint32_t hash;
    uint32_t number; /* the item's index plus one, or 0 in a free slot */
} slot;

struct labels {
    strings text;
    bool need_escapes;
    slot *slots;
    size_t slot_count;
    size_t indexed; /* this many labels, the first ones, have a slot */
    uint64_t seed;  /* secret, so that no client can choose labels that collide */
};

labels *labels_new(const smp_allocator *allocator)
{
    labels *self = memory_allocate(allocator, 1, sizeof *self);
    if (!self) return NULL;
    *self = (labels){.text = strings_empty(allocator)};
    if (getrandom(&self->seed, sizeof self->seed, GRND_NONBLOCK) < 0) self->seed = (uintptr_t)self;
    return self;
}

void labels_free(labels *self)
{
    if (!self) return;
    const smp_allocator *allocator = self->text.text.allocator;
    strings_free(&self->text);
    memory_release(allocator, self->slots, self->slot_count, sizeof(slot));
    memory_release(allocator, self, 1, sizeof *self);
}

/* ---- The text ---- */

const strings *labels_strings(const labels *self)
{
    return &self->text;
}

bool labels_need_escapes(const labels *self)
{
    return self->need_escapes;
}

size_t labels_count(const labels *self)
{
    return strings_count(&self->text);
}

size_t labels_bytes(const labels *self)
{
    return sizeof *self + strings_bytes(&self->text) + self->slot_count * sizeof(slot);
}

span label_at(const labels *self, size_t index)
{
    return strings_get(&self->text, index);
}

span labels_text(const labels *self)
{
    assert(self->text.garbage == 0);
    return (span){self->text.text.data ?: "", self->text.text.size};
}

void labels_trim(labels *self)
{
    strings_trim(&self->text);
}

static void note_escapes(labels *self, span text)
{
    for (size_t i = 0; i < text.size; i++) {
        self->need_escapes |= text.text[i] == '"' || text.text[i] == '\\';
    }
}

static bool is_printable_ascii(const char *text, size_t size)
{
    bool printable = true;
    for (size_t i = 0; i < size; i++) printable &= text[i] >= ' ' && text[i] <= '~';
    return printable;
}

/* Unicode's control characters are U+0000 to U+001F and U+007F to U+009F. */
static bool check_characters(const char *text, size_t size, problem *why)
{
    if (utf8_valid_prefix(text, size) < size)
        return FAIL(why, PROBLEM_BAD_LABEL, "a label is not valid UTF-8; send it in that encoding");
    const unsigned char *bytes = (const unsigned char *)text;
    for (size_t i = 0; i < size; i++) {
        unsigned code = bytes[i] == 0xC2 ? bytes[i + 1] : bytes[i];
        if (code < ' ' || code == 0x7F || (bytes[i] == 0xC2 && code <= 0x9F))
            return FAIL(why, PROBLEM_BAD_LABEL,
                        "a label holds the control character U+%04X after \"%.*s\"; remove it",
                        code, SPAN_QUOTED(span_between(text, text + i)));
    }
    return true;
}

bool label_check(span text, size_t max_size, problem *why)
{
    if (text.size == 0)
        return FAIL(why, PROBLEM_BAD_LABEL, "a label is empty; give every item a name");
    if (text.size > max_size)
        return FAIL(why, PROBLEM_OVER_LIMIT,
                    "a label takes %zu bytes, and the limit is %zu; shorten it, or raise max_label",
                    text.size, max_size);
    return is_printable_ascii(text.text, text.size) || check_characters(text.text, text.size, why);
}

bool labels_push(labels *self, span label, size_t max_size, problem *why)
{
    if (!label_check(label, max_size, why)) return false;
    if (labels_count(self) == SMP_MAX_ITEMS)
        return FAIL(why, PROBLEM_OVER_LIMIT, "a distribution holds at most %zu items; send fewer",
                    SMP_MAX_ITEMS);
    note_escapes(self, label);
    return strings_push(&self->text, label) || FAIL_NO_MEMORY(why);
}

/* ---- The hash table ---- */

static uint32_t hash_of(const labels *self, span label)
{
    return (uint32_t)XXH3_64bits_withSeed(label.text, label.size, self->seed);
}

/* Scaling, unlike masking, suits a table of any size and keeps the slots in order as it grows. */
static size_t home(const labels *self, uint32_t hash)
{
    return (size_t)((uint64_t)hash * self->slot_count >> 32);
}

static size_t after(const labels *self, size_t place)
{
    return place + 1 < self->slot_count ? place + 1 : 0;
}

/* The slot that holds this label, or else the free one where it belongs. */
static slot *probe(const labels *self, uint32_t hash, span label)
{
    for (size_t place = home(self, hash);; place = after(self, place)) {
        slot *found = &self->slots[place];
        if (!found->number ||
            (found->hash == hash && span_equals(label_at(self, found->number - 1), label)))
            return found;
    }
}

static void insert_slot(labels *self, slot entry)
{
    size_t place = home(self, entry.hash);
    while (self->slots[place].number) place = after(self, place);
    self->slots[place] = entry;
}

/* The table is at most three quarters full. */
static bool have_slots(const labels *self, size_t count)
{
    return count <= self->slot_count / 4 * 3;
}

static bool make_slots(labels *self, size_t count)
{
    slot *old = self->slots;
    size_t old_count = self->slot_count;
    if (have_slots(self, count)) return true;

    size_t wanted = size_min((old ? 2 * count : count + count / 2) + 4, UINT32_MAX);
    slot *fresh = memory_allocate(self->text.text.allocator, wanted, sizeof(slot));
    if (!fresh) return false;
    self->slots = memset(fresh, 0, wanted * sizeof(slot));
    self->slot_count = wanted;
    for (size_t i = 0; old && i < old_count; i++)
        if (old[i].number) insert_slot(self, old[i]);
    memory_release(self->text.text.allocator, old, old_count, sizeof(slot));
    return true;
}

static bool index_next(labels *self, uint32_t hash, problem *why)
{
    span label = label_at(self, self->indexed);
    slot *found = probe(self, hash, label);
    if (found->number)
        return FAIL(why, PROBLEM_DUPLICATE_LABEL,
                    "item %u has the label \"%.*s\" already; labels are unique, so rename one item "
                    "or merge the two",
                    found->number - 1, SPAN_QUOTED(label));
    *found = (slot){.hash = hash, .number = (uint32_t)++self->indexed};
    return true;
}

bool labels_index(labels *self, size_t *repeat, problem *why)
{
    size_t count = labels_count(self);
    *repeat = SMP_NOWHERE;
    if (!make_slots(self, count)) return FAIL_NO_MEMORY(why);

    while (self->indexed < count) {
        uint32_t hashes[BATCH];
        size_t batch = size_min(count - self->indexed, BATCH);
        for (size_t i = 0; i < batch; i++) {
            hashes[i] = hash_of(self, label_at(self, self->indexed + i));
            __builtin_prefetch(&self->slots[home(self, hashes[i])], 1);
        }
        for (size_t i = 0; i < batch; i++) {
            if (index_next(self, hashes[i], why)) continue;
            *repeat = self->indexed;
            return false;
        }
    }
    return true;
}

size_t labels_find(const labels *self, span label)
{
    if (self->indexed == 0) return SMP_NOWHERE;
    const slot *found = probe(self, hash_of(self, label), label);
    return found->number ? found->number - 1 : SMP_NOWHERE;
}

static slot *slot_of(const labels *self, size_t index)
{
    size_t place = home(self, hash_of(self, label_at(self, index)));
    while (self->slots[place].number != index + 1) place = after(self, place);
    return &self->slots[place];
}

/* Frees a label's slot, and inserts again the labels whose search may have passed over it. */
static void unindex(labels *self, size_t index)
{
    size_t place = (size_t)(slot_of(self, index) - self->slots);
    self->slots[place].number = 0;
    for (place = after(self, place); self->slots[place].number; place = after(self, place)) {
        slot moved = self->slots[place];
        self->slots[place].number = 0;
        insert_slot(self, moved);
    }
}

/* ---- Both together ---- */

bool labels_have_room(const labels *self, size_t count, size_t size)
{
    return strings_have_room(&self->text, (string_room){count, size}) &&
           have_slots(self, labels_count(self) + count);
}

bool labels_reserve(labels *self, size_t count, size_t size, problem *why)
{
    return (strings_reserve(&self->text, (string_room){count, size}) &&
            make_slots(self, labels_count(self) + count)) ||
           FAIL_NO_MEMORY(why);
}

labels *labels_copy(const labels *self, string_room more)
{
    labels *copy = labels_new(self->text.text.allocator);
    if (!copy || !strings_copy(&copy->text, &self->text, more) ||
        !make_slots(copy, copy->text.places.capacity / sizeof(uint64_t))) {
        labels_free(copy);
        return NULL;
    }
    copy->need_escapes = self->need_escapes;
    copy->seed = self->seed;
    copy->indexed = self->indexed;
    for (size_t i = 0; i < self->slot_count; i++) {
        if (self->slots[i].number) insert_slot(copy, self->slots[i]);
    }
    return copy;
}

bool labels_put(labels *self, size_t index, span text)
{
    assert(self->indexed == labels_count(self) && index <= self->indexed && text.size > 0);
    bool is_new = index == self->indexed;
    if (!labels_reserve(self, is_new, text.size + 1, &(problem){0})) return false;
    if (!is_new) unindex(self, index);
    self->indexed += is_new;
    note_escapes(self, text);
    insert_slot(self, (slot){hash_of(self, text), (uint32_t)index + 1});
    return strings_put(&self->text, index, text);
}

void labels_remove(labels *self, size_t index)
{
    assert(self->indexed == labels_count(self) && index < self->indexed);
    size_t last = --self->indexed;
    unindex(self, index);
    if (index < last) slot_of(self, last)->number = (uint32_t)index + 1;
    strings_remove(&self->text, index);
}

bool labels_add_text(labels *self, const char *text, size_t size, problem *why)
{
    size_t more = 0;
    for (size_t i = 0; i < size; i++) more += text[i] == '\0';

    bool pushed = labels_reserve(self, more, size, why);
    for (size_t at = 0; pushed && at < size;) {
        size_t length = strnlen(text + at, size - at);
        pushed = labels_push(self, (span){text + at, length}, SIZE_MAX, why);
        at += length + 1;
    }
    return pushed && labels_index(self, &(size_t){0}, why);
}
