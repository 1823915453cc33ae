/* The bytes of records, manifests, patches and receipts, in the store and in a backup alike.
 *
 * Each is a run of little-endian 64-bit words, then perhaps text, then a checksum of all that.
 * docs/storage.md lists the fields. A decoder returns false if the bytes are damaged. */
#ifndef SERVER_STORE_FORMAT_H
#define SERVER_STORE_FORMAT_H

#include "server/store/store.h"

#define FORMAT_VERSION 2

/* The number that stands for a part in the chunks' table and in a backup. A backup's other frames
 * have the numbers from 4 to 7. */
static inline unsigned part_number(part which)
{
    if (which == PART_PATCH) return 3;
    return which < PART_VIOLATIONS ? which : which - PART_VIOLATIONS + 8;
}

/* What a snapshot must consist of. */
typedef struct manifest {
    ident id;
    revision revision;
    part_digest parts[SNAPSHOT_PARTS];
} manifest;

/* Room for a record or a manifest. */
typedef struct encoded {
    size_t size;
    char bytes[192 + NAME_SIZE];
} encoded;

encoded format_encode_record(const store_record *record);
bool format_decode_record(store_record *out, const void *bytes, size_t size);

/* Release 1.0.0 refuses a manifest of format 2, and so never builds what it belongs to. */
encoded format_encode_manifest(const manifest *snapshot, bool needs_format_2);
bool format_decode_manifest(manifest *out, const void *bytes, size_t size);

/* The encoders below replace what `out` holds, and fail only for lack of memory. */
bool format_encode_receipt(buffer *out, const store_receipt *receipt);

/* Appends to out->reply, whose `failed` tells a lack of memory from damage. */
bool format_decode_receipt(store_receipt *out, const void *bytes, size_t size);

bool format_encode_patch(buffer *out, const ident *id, const store_patch *entry);

/* Whether `bytes`, the start of an encoded patch, are those of the patch that led to `wanted`. */
bool format_patch_has_revision(span bytes, revision wanted);

/* The result points into `bytes`. */
bool format_decode_patch(store_patch *out, const ident *id, const buffer *bytes);

#endif
