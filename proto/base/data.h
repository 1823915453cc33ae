/* The data that items carry: any bytes, marked as JSON text or raw.
 *
 * Each item's data is a block of its own that never changes or moves. So the request that brought
 * it, the store and the distribution all share one copy, and replacing it leaves no garbage. */
#ifndef PROTO_BASE_DATA_H
#define PROTO_BASE_DATA_H

#include "proto/base/buffer.h"
#include "proto/base/span.h"

#include <stdatomic.h>

/* Everywhere, a NULL datum stands for an item without data. */
typedef struct datum {
    uint64_t key; /* the store's name for it, or 0 */
    size_t size;
    atomic_uint references;
    bool is_json;
    char bytes[];
} datum;

/* Has one reference. If `bytes.text` is NULL, the caller fills it. NULL means out of memory. */
datum *datum_new(const smp_allocator *allocator, span bytes, bool is_json);

/* Returns `self`, with one more reference. */
datum *datum_share(datum *self);
void datum_release(datum *self, const smp_allocator *allocator);

static inline span datum_bytes(const datum *self)
{
    return self ? (span){self->bytes, self->size} : (span){"", 0};
}

/* The memory that it takes. */
static inline size_t datum_footprint(const datum *self)
{
    return self ? sizeof *self + self->size : 0;
}

/* The data of a list of items. It may end early, so items without data take no memory. Start from
 * data_empty(). */
typedef struct data_array {
    buffer pointers;  /* datum *, each with a reference */
    size_t footprint; /* of all that they point to */
    size_t max_size;  /* no datum is larger, though the largest may be gone */
} data_array;

static inline data_array data_empty(const smp_allocator *allocator)
{
    return (data_array){.pointers.allocator = allocator};
}

static inline size_t data_count(const data_array *self)
{
    return self->pointers.size / sizeof(datum *);
}

/* NULL past the end. */
static inline datum *data_get(const data_array *self, size_t index)
{
    return index < data_count(self) ? ((datum *const *)self->pointers.data)[index] : NULL;
}

/* Gives any index a reference to `shared`, and releases what it had. False means out of memory. */
bool data_put(data_array *self, size_t index, datum *shared);

/* The same with a new datum, which holds a copy of `bytes`. */
bool data_put_copy(data_array *self, size_t index, span bytes, bool is_json);

/* Trades the reference at `index` for *other. Unless that is NULL, the array must have room for the
 * index. It neither allocates nor frees. */
void data_swap(data_array *self, size_t index, datum **other);

size_t data_bytes(const data_array *self); /* memory held */
void data_free(data_array *self);

#endif
