#include "server/store/format.h"

#include <string.h>
#include <xxhash.h>

/* Arrays and the structs below are stored as they lie in memory. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(size_t) == 8,
               "the store needs a little-endian 64-bit machine");
_Static_assert(sizeof(manifest) == 128, "the layout is stored");
_Static_assert(KIND_FINITE == 0 && KIND_DISCRETE == 1 && KIND_CONTINUOUS == 2, "kinds are stored");
_Static_assert(SMP_METHOD_ALIAS == 0 && SMP_METHOD_RADIX == 1 && SMP_METHOD_CDF == 2,
               "methods are stored");

#define CHECKSUM_SIZE sizeof(uint64_t)
#define FORMAT_1_MANIFEST_SIZE offsetof(manifest, parts[PART_VIOLATIONS])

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
    uint32_t status;
    uint32_t type_digest; /* release 1.0.0 writes 0 here, and ignores what it reads */
    int64_t expires_ms;
} receipt_fields;

typedef struct patch_fields {
    ident id;
    revision revision;
    uint64_t parent_tag;
} patch_fields;

_Static_assert(sizeof(receipt_fields) + sizeof(description_fields) + NAME_SIZE + sizeof(uint64_t) +
                       CHECKSUM_SIZE <=
                   sizeof((encoded){0}.bytes),
               "the largest must fit");

/* ---- Writing ---- */

static void put(encoded *out, const void *bytes, size_t size)
{
    memcpy(out->bytes + out->size, bytes, size);
    out->size += size;
}

static encoded with_checksum(encoded *out)
{
    uint64_t checksum = XXH3_64bits(out->bytes, out->size);
    put(out, &checksum, sizeof checksum);
    return *out;
}

/* Records and receipts are some fields of their own, and then a description. Format 1 ends with the
 * name. Whatever else there is follows a NUL, where a reader of format 1 takes the name to end. */
static encoded encode_described(const void *head, size_t head_size, const description *about,
                                bool has_more)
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
    if (has_more || about->capacity > 0) {
        put(&out, "", 1);
        put(&out, &about->capacity, sizeof about->capacity);
    }
    return out;
}

encoded format_encode_record(const store_record *record)
{
    record_fields fields = {record->base_version, record->log_bytes};
    encoded out =
        encode_described(&fields, sizeof fields, &record->description, record->needs_format_2);
    return with_checksum(&out);
}

encoded format_encode_manifest(const manifest *snapshot, bool needs_format_2)
{
    encoded out = {0};
    put(&out, snapshot, needs_format_2 ? sizeof *snapshot : FORMAT_1_MANIFEST_SIZE);
    return with_checksum(&out);
}

static bool encode_long(buffer *out, const void *head, size_t head_size, span rest)
{
    out->size = 0;
    if (!buffer_reserve(out, head_size + rest.size + CHECKSUM_SIZE)) return false;
    buffer_append(out, head, head_size);
    buffer_append(out, rest.text, rest.size);
    uint64_t checksum = XXH3_64bits(out->data, out->size);
    return buffer_append(out, &checksum, sizeof checksum);
}

bool format_encode_receipt(buffer *out, const store_receipt *receipt)
{
    receipt_fields fields = {receipt->key, receipt->fingerprint, receipt->status,
                             receipt->type_digest, receipt->expires_ms};
    span reply = {receipt->reply.data, receipt->reply.size};
    encoded head = encode_described(&fields, sizeof fields, &receipt->description, reply.size > 0);
    return encode_long(out, head.bytes, head.size, reply);
}

bool format_encode_patch(buffer *out, const ident *id, const store_patch *entry)
{
    patch_fields fields = {*id, entry->revision, entry->parent_tag};
    return encode_long(out, &fields, sizeof fields, entry->body);
}

/* ---- Reading ---- */

typedef struct reader {
    const char *next;
    size_t left;
} reader;

static bool verify_checksum(reader *in, const char *bytes, size_t size)
{
    if (size < CHECKSUM_SIZE) return false;
    *in = (reader){bytes, size - CHECKSUM_SIZE};
    uint64_t checksum;
    memcpy(&checksum, bytes + in->left, sizeof checksum);
    return checksum == XXH3_64bits(bytes, in->left);
}

static bool take(reader *in, void *out, size_t size)
{
    if (size > in->left) return false;
    memcpy(out, in->next, size);
    *in = (reader){in->next + size, in->left - size};
    return true;
}

/* Leaves `in` at what follows the description. */
static bool decode_described(reader *in, void *head, size_t head_size, description *out,
                             bool *has_more)
{
    description_fields fields;
    if (!take(in, head, head_size) || !take(in, &fields, sizeof fields)) return false;
    size_t name_size = strnlen(in->next, in->left);
    if (fields.kind > KIND_CONTINUOUS || fields.method > NO_METHOD || name_size >= NAME_SIZE) {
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
    *has_more = in->left > name_size;
    return take(in, out->name, name_size) &&
           (!*has_more ||
            (take(in, &(char){0}, 1) && take(in, &out->capacity, sizeof out->capacity)));
}

bool format_decode_record(store_record *out, const void *bytes, size_t size)
{
    reader in;
    record_fields fields;
    if (!verify_checksum(&in, bytes, size) ||
        !decode_described(&in, &fields, sizeof fields, &out->description, &out->needs_format_2) ||
        in.left > 0)
        return false;
    out->base_version = fields.base_version;
    out->log_bytes = fields.log_bytes;
    return true;
}

bool format_decode_receipt(store_receipt *out, const void *bytes, size_t size)
{
    reader in;
    receipt_fields fields;
    if (!verify_checksum(&in, bytes, size) ||
        !decode_described(&in, &fields, sizeof fields, &out->description, &(bool){0}))
        return false;
    out->key = fields.key;
    out->fingerprint = fields.fingerprint;
    out->status = fields.status;
    out->type_digest = fields.type_digest;
    out->expires_ms = fields.expires_ms;
    return in.left == 0 || buffer_append(&out->reply, in.next, in.left);
}

bool format_decode_manifest(manifest *out, const void *bytes, size_t size)
{
    reader in;
    *out = (manifest){0};
    return verify_checksum(&in, bytes, size) &&
           (in.left == sizeof *out || in.left == FORMAT_1_MANIFEST_SIZE) && take(&in, out, in.left);
}

bool format_patch_has_revision(span bytes, revision wanted)
{
    patch_fields fields;
    return take(&(reader){bytes.text, bytes.size}, &fields, sizeof fields) &&
           revision_equals(fields.revision, wanted);
}

bool format_decode_patch(store_patch *out, const ident *id, const buffer *bytes)
{
    reader in;
    patch_fields fields;
    if (!verify_checksum(&in, bytes->data, bytes->size) || !take(&in, &fields, sizeof fields))
        return false;
    *out = (store_patch){fields.revision, fields.parent_tag, {in.next, in.left}};
    return ident_equals(&fields.id, id);
}
