#include "server/store/frames.h"

#include "proto/base/size.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <xxhash.h>

/* A payload is read in steps, so that a damaged size meets the end of the file, not of memory. */
#define READ_STEP ((size_t)1 << 20)

typedef struct preamble {
    char signature[16];
    uint64_t version;
} preamble;

typedef struct frame_header {
    uint64_t type;
    uint64_t size;
} frame_header;

static const preamble current = {"samplerd backup\n", FORMAT_VERSION};

static uint64_t chain(frames *self, const frame_header *header, const void *payload)
{
    uint64_t seed = XXH3_64bits_withSeed(header, sizeof *header, self->checksum);
    return self->checksum = XXH3_64bits_withSeed(payload, header->size, seed);
}

/* ---- Writing ---- */

static bool put(frames *self, const void *bytes, size_t size, problem *why)
{
    return size == 0 || fwrite(bytes, size, 1, self->file) == 1 ||
           FAIL(why, PROBLEM_UNAVAILABLE, "cannot write the backup: %s", strerror(errno));
}

bool frames_start_writing(frames *out, FILE *file, problem *why)
{
    *out = (frames){.file = file};
    return put(out, &current, sizeof current, why);
}

bool frames_write(frames *self, frame_type type, const void *bytes, size_t size, problem *why)
{
    frame_header header = {type, size};
    uint64_t checksum = chain(self, &header, bytes);
    return put(self, &header, sizeof header, why) && put(self, bytes, size, why) &&
           put(self, &checksum, sizeof checksum, why);
}

/* ---- Reading ---- */

static bool get(frames *self, void *bytes, size_t size, problem *why)
{
    size_t got = fread(bytes, 1, size, self->file);
    self->next_offset += got;
    if (got == size) return true;
    if (ferror(self->file)) {
        return FAIL(why, PROBLEM_UNAVAILABLE, "cannot read the backup: %s", strerror(errno));
    }
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "the backup is damaged or cut short: it ends after %" PRIu64
                " bytes; copy or export it again",
                self->next_offset);
}

bool frames_start_reading(frames *out, FILE *file, problem *why)
{
    *out = (frames){.file = file};
    preamble found;
    bool whole = get(out, &found, sizeof found, why);
    if (ferror(file)) return false;
    if (!whole || found.version == 0 ||
        memcmp(found.signature, current.signature, sizeof found.signature) != 0) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "this is not a samplerd backup; give a file as samplerd export wrote it, "
                    "unpacked if it was compressed");
    }
    if (found.version > current.version) {
        return FAIL(why, PROBLEM_DAMAGED_STORE,
                    "the backup has format %" PRIu64 ", which is newer than this samplerd's %d; "
                    "run a newer samplerd",
                    found.version, FORMAT_VERSION);
    }
    return true;
}

bool frames_reject(const frames *self, problem *why)
{
    return FAIL(why, PROBLEM_DAMAGED_STORE,
                "the backup is damaged after byte %" PRIu64 "; copy or export it again",
                self->offset);
}

static bool get_payload(frames *self, size_t size, buffer *payload, problem *why)
{
    for (payload->size = 0; payload->size < size;) {
        size_t step = size_min(size - payload->size, READ_STEP);
        char *room = buffer_reserve(payload, step);
        if (!room) return FAIL_NO_MEMORY(why);
        if (!get(self, room, step, why)) return false;
        payload->size += step;
    }
    return true;
}

bool frames_read(frames *self, frame_type *type, buffer *payload, problem *why)
{
    self->offset = self->next_offset;
    frame_header header;
    uint64_t checksum;
    if (!get(self, &header, sizeof header, why) || !get_payload(self, header.size, payload, why) ||
        !get(self, &checksum, sizeof checksum, why)) {
        return false;
    }
    if (checksum != chain(self, &header, payload->data) || header.type > FRAME_LAST_PART) {
        return frames_reject(self, why);
    }
    *type = (frame_type)header.type;
    return *type != FRAME_END || getc(self->file) == EOF || frames_reject(self, why);
}
