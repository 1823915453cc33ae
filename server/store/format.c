#include "server/store/format.h"

#include <string.h>
#include <xxhash.h>

/* Arrays and the structs below are stored as they lie in memory. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(size_t) == 8,
               "the store needs a little-endian 64-bit machine");
_Static_assert(sizeof(smp_edit) == 16 && sizeof(manifest) == 80, "the layout is stored");
_Static_assert(KIND_FINITE == 0 && KIND_DISCRETE == 1 && KIND_CONTINUOUS == 2, "kinds are stored");
_Static_assert(SMP_METHOD_ALIAS == 0 && SMP_METHOD_RADIX == 1 && SMP_METHOD_CDF == 2,
               "methods are stored");

#define CHECKSUM_SIZE sizeof(uint64_t)

typedef struct description_fields {
    ident id;
    revision revision;
    uint64_t kind, method, size, bytes;
    double error_bound;
    int64_t created_ms, updated_ms, ttl_ms;
} description_fields;

typedef struct record_fields {
    uint64_t base_version, log_bytes;
} record_fields;

typedef struct receipt_fields {
    ident key, fingerprint;
    uint64_t status;
    int64_t expires_ms;
} receipt_fields;

typedef struct patch_fields {
    ident id;
    revision revision;
    uint64_t parent_tag, append_count, set_count, add_count;
} patch_fields;

_Static_assert(sizeof(receipt_fields) + sizeof(description_fields) + NAME_SIZE + CHECKSUM_SIZE <=
                   sizeof((encoded){0}.bytes),
               "the largest must fit");

/* ---- Writing ---- */

static void put(encoded *out, const void *bytes, size_t size)
{
    memcpy(out->bytes + out->size, bytes, size);
    out->size += size;
}

static encoded sealed(encoded *out)
{
    uint64_t checksum = XXH3_64bits(out->bytes, out->size);
    put(out, &checksum, sizeof checksum);
    return *out;
}

/* Records and receipts are some fields of their own, and then a description. */
static encoded encode_described(const void *head, size_t head_size, const description *about)
{
    description_fields fields = {
        .id = about->id,
        .revision = about->revision,
        .kind = about->kind,
        .method = about->method,
        .size = about->summary.size,
        .bytes = about->summary.bytes,
        .error_bound = about->summary.error_bound,
        .created_ms = about->created_ms,
        .updated_ms = about->updated_ms,
        .ttl_ms = about->ttl_ms,
    };
    encoded out = {0};
    put(&out, head, head_size);
    put(&out, &fields, sizeof fields);
    put(&out, about->name, strnlen(about->name, NAME_SIZE - 1));
    return sealed(&out);
}

encoded format_encode_record(const store_record *record)
{
    record_fields fields = {record->base_version, record->log_bytes};
    return encode_described(&fields, sizeof fields, &record->description);
}

encoded format_encode_receipt(const store_receipt *receipt)
{
    receipt_fields fields = {receipt->key, receipt->fingerprint, receipt->status,
                             receipt->expires_ms};
    return encode_described(&fields, sizeof fields, &receipt->description);
}

encoded format_encode_manifest(const manifest *snapshot)
{
    encoded out = {0};
    put(&out, snapshot, sizeof *snapshot);
    return sealed(&out);
}

bool format_encode_patch(buffer *out, const ident *id, const store_patch *entry)
{
    const smp_change *change = &entry->change;
    patch_fields fields = {*id,
                           entry->revision,
                           entry->parent_tag,
                           change->append_count,
                           change->set_count,
                           change->add_count};
    size_t append_size = change->append_count * sizeof *change->append;
    size_t set_size = change->set_count * sizeof *change->set;
    size_t add_size = change->add_count * sizeof *change->add;
    size_t size = sizeof fields + append_size + set_size + add_size + entry->labels_size;

    out->size = 0;
    if (!buffer_reserve(out, size + CHECKSUM_SIZE)) return false;
    buffer_append(out, &fields, sizeof fields);
    buffer_append(out, change->append, append_size);
    buffer_append(out, change->set, set_size);
    buffer_append(out, change->add, add_size);
    buffer_append(out, entry->labels, entry->labels_size);
    uint64_t checksum = XXH3_64bits(out->data, out->size);
    return buffer_append(out, &checksum, sizeof checksum);
}

/* ---- Reading ---- */

typedef struct reader {
    const char *next;
    size_t left;
} reader;

static bool unseal(reader *in, const char *bytes, size_t size)
{
    if (size < CHECKSUM_SIZE) return false;
    *in = (reader){bytes, size - CHECKSUM_SIZE};
    uint64_t checksum;
    memcpy(&checksum, bytes + in->left, sizeof checksum);
    return checksum == XXH3_64bits(bytes, in->left);
}

/* Steps over an array, and returns where it starts; or NULL if it is not all there. */
static const void *skip(reader *in, size_t count, size_t size)
{
    if (count > in->left / size) return NULL;
    const char *start = in->next;
    in->next += count * size;
    in->left -= count * size;
    return start;
}

static bool take(reader *in, void *out, size_t size)
{
    const void *start = skip(in, 1, size);
    if (start) memcpy(out, start, size);
    return start;
}

static bool decode_described(void *head, size_t head_size, description *out, const void *bytes,
                             size_t size)
{
    reader in;
    description_fields fields;
    if (!unseal(&in, bytes, size) || !take(&in, head, head_size) ||
        !take(&in, &fields, sizeof fields)) {
        return false;
    }
    if (fields.kind > KIND_CONTINUOUS || fields.method > SMP_METHOD_CDF || in.left >= NAME_SIZE) {
        return false;
    }
    *out = (description){
        .id = fields.id,
        .revision = fields.revision,
        .kind = (kind)fields.kind,
        .method = (smp_method)fields.method,
        .summary = {.size = fields.size, .bytes = fields.bytes, .error_bound = fields.error_bound},
        .created_ms = fields.created_ms,
        .updated_ms = fields.updated_ms,
        .ttl_ms = fields.ttl_ms,
    };
    memcpy(out->name, in.next, in.left);
    return true;
}

bool format_decode_record(store_record *out, const void *bytes, size_t size)
{
    record_fields fields;
    if (!decode_described(&fields, sizeof fields, &out->description, bytes, size)) return false;
    out->base_version = fields.base_version;
    out->log_bytes = fields.log_bytes;
    return true;
}

bool format_decode_receipt(store_receipt *out, const void *bytes, size_t size)
{
    receipt_fields fields;
    if (!decode_described(&fields, sizeof fields, &out->description, bytes, size)) return false;
    out->key = fields.key;
    out->fingerprint = fields.fingerprint;
    out->status = (unsigned)fields.status;
    out->expires_ms = fields.expires_ms;
    return true;
}

bool format_decode_manifest(manifest *out, const void *bytes, size_t size)
{
    reader in;
    return unseal(&in, bytes, size) && take(&in, out, sizeof *out) && in.left == 0;
}

bool format_decode_patch(store_patch *out, const ident *id, const buffer *bytes)
{
    reader in;
    patch_fields fields;
    if (!unseal(&in, bytes->data, bytes->size) || !take(&in, &fields, sizeof fields)) return false;

    *out = (store_patch){.revision = fields.revision, .parent_tag = fields.parent_tag};
    smp_change *change = &out->change;
    change->append_count = fields.append_count;
    change->set_count = fields.set_count;
    change->add_count = fields.add_count;
    change->append = skip(&in, change->append_count, sizeof *change->append);
    change->set = skip(&in, change->set_count, sizeof *change->set);
    change->add = skip(&in, change->add_count, sizeof *change->add);
    out->labels = in.next;
    out->labels_size = in.left;
    return change->append && change->set && change->add && ident_equals(&fields.id, id);
}
