/* Draws by key: weighted rendezvous hashing (Schindelhauer and Schomaker 2005).
 *
 * The salt, a key and an item's label hash to a uniform u, and the item scores -ln(u) / weight.
 * That is exponential, with the weight as its rate, so the least score wins in proportion to
 * weight, and rising scores are draws without replacement. Which of two items is ahead depends on
 * those two alone, so a change to one item moves no key between the others.
 *
 * Scores are compared as logarithms, and of the weights only ratios are taken, so they may be any
 * distance apart. */
#include "lib/draw/modes.h"

/* ---- The hash. Clients compute it too, so nothing in it may change. ---- */

/* The output function of SplitMix64 (Steele, Lea and Flood 2014). */
static uint64_t mix(uint64_t x)
{
    x += UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return x ^ x >> 31;
}

uint64_t smp_key_hash(const char *text, size_t size)
{
    uint64_t hash = mix(size), word = 0;
    for (size_t i = 0; i < size; i++) {
        word |= (uint64_t)(unsigned char)text[i] << i % 8 * 8;
        if (i % 8 < 7 && i + 1 < size) continue;
        hash = mix(hash ^ word);
        word = 0;
    }
    return hash;
}

static uint64_t hash_of_item(const smp_keys *keys, uint32_t item)
{
    char digits[sizeof "4294967295"], *end = digits + sizeof digits, *first = end;
    if (keys->hash_of_label) return keys->hash_of_label(keys->labels, item);
    do *--first = (char)('0' + item % 10);
    while (item /= 10);
    return smp_key_hash(first, (size_t)(end - first));
}

/* ln(-ln u), where u is made of the 52 highest bits and a half. */
static double log_variate(uint64_t bits)
{
    return smp_log(-smp_log(((double)(bits >> 12) + 0.5) * 0x1p-52));
}

/* Less than log_variate(), and many times quicker: -ln u > 1 - u, which is at least 2^-(n + 1) if
 * the bits begin with n ones. The factor is a little above ln 2, which leaves room for rounding. */
static double log_variate_floor(uint64_t bits)
{
    return -0.7 * (__builtin_clzll(~bits | 1) + 1);
}

/* ---- Choosing ---- */

typedef struct contender {
    uint64_t hash;
    double handicap; /* ln(total weight / its own), which may be infinite */
    uint32_t item;
} contender;

typedef struct entry {
    const contender *who;
    double log_variate;
} entry;

typedef struct contest {
    const smp_table *table;
    contender *contenders;
    size_t count;
    entry *leaders; /* a heap, whose root is behind all the others */
    size_t places;
} contest;

static bool is_ahead(const contest *self, entry a, entry b)
{
    smp_mass mass_a = smp_tree_mass(self->table, 0, a.who->item);
    smp_mass mass_b = smp_tree_mass(self->table, 0, b.who->item);
    double lead = b.log_variate - a.log_variate + smp_mass_log_ratio(self->table, mass_a, mass_b);
    return lead != 0 ? lead > 0 : a.who->hash < b.who->hash;
}

/* Puts `moved` in the place of the heap's entry `at`, and restores the order below that. */
static void sift_down(const contest *self, size_t size, size_t at, entry moved)
{
    entry *heap = self->leaders;
    for (size_t child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && is_ahead(self, heap[child], heap[child + 1]);
        if (!is_ahead(self, moved, heap[child])) break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
}

/* A contender whose log score is surely above this cannot pass the last of the leaders. */
static double cutoff_of(entry last)
{
    return last.log_variate + last.who->handicap * (1 + 0x1p-20) + 0x1p-20;
}

static bool choose(const contest *self, uint64_t key, const smp_stop *stop, uint32_t *out)
{
    entry *heap = self->leaders;
    for (size_t i = self->places; i-- > 0;) {
        const contender *who = &self->contenders[i];
        sift_down(self, self->places, i, (entry){who, log_variate(mix(key ^ who->hash))});
    }
    double cutoff = cutoff_of(*heap);
    for (size_t i = self->places; i < self->count; i++) {
        const contender *who = &self->contenders[i];
        uint64_t bits = mix(key ^ who->hash);
        if (log_variate_floor(bits) + who->handicap > cutoff) continue;
        entry rival = {who, log_variate(bits)};
        if (rival.log_variate + who->handicap > cutoff || !is_ahead(self, rival, *heap)) continue;
        sift_down(self, self->places, 0, rival);
        cutoff = cutoff_of(*heap);
    }
    for (size_t size = self->places; size-- > 0;) {
        if (smp_must_stop_at(stop, size)) return false;
        out[size] = heap->who->item;
        sift_down(self, size, 0, heap[size]);
    }
    return true;
}

/* Among few contenders a key takes so little time that not each one asks. */
static bool must_stop(const contest *self, const smp_stop *stop, size_t keys_done)
{
    return self->count < 1024 ? smp_must_stop_at(stop, keys_done) : smp_must_stop(stop);
}

static void list_contenders(contest *self, const smp_candidates *candidates, const smp_keys *keys)
{
    const smp_table *table = self->table;
    for (uint32_t item = 0; self->count < candidates->count; item++) {
        smp_mass own = smp_tree_mass(table, 0, item);
        if (own.amount == 0 || smp_item_set_has(&candidates->excluded, item)) continue;
        self->contenders[self->count++] = (contender){
            hash_of_item(keys, item), -smp_mass_log_ratio(table, own, table->total), item};
    }
}

bool smp_draw_by_key(smp_candidates *candidates, smp_sample *out)
{
    const smp_request *request = candidates->request;
    const smp_keys *keys = request->keys;
    out->made = keys->count * request->count;
    if (out->made == 0) return true;

    contest self = {candidates->table, .places = request->count};
    self.contenders = smp_arena_allocate(candidates->arena, candidates->count, sizeof(contender));
    self.leaders = smp_arena_allocate(candidates->arena, self.places, sizeof(entry));
    if (!self.contenders || !self.leaders) return false;
    list_contenders(&self, candidates, keys);
    for (size_t i = 0; i < keys->count; i++) {
        uint64_t key = mix(mix(keys->salt) ^ keys->hashes[i]);
        if (must_stop(&self, &request->stop, i)) return false;
        if (!choose(&self, key, &request->stop, out->indices + i * self.places)) return false;
    }
    return true;
}
