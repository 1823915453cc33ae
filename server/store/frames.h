/* The layout of a backup: a signature, a format version, and frames. Each frame's checksum starts
 * from the one before, so that a lost, repeated or moved frame shows as well as a changed one. */
#ifndef SERVER_STORE_FRAMES_H
#define SERVER_STORE_FRAMES_H

#include "server/store/format.h"

/* The numbers are stored. The frames of a snapshot's parts have their part_number(). */
typedef enum frame_type {
    FRAME_PATCH = 3,
    FRAME_RECORD,
    FRAME_MANIFEST,
    FRAME_RECEIPT,
    FRAME_END,
    FRAME_LAST_PART = 10
} frame_type;

typedef struct frames {
    FILE *file;
    uint64_t checksum;
    uint64_t offset; /* of the frame read last, for messages */
    uint64_t next_offset;
} frames;

bool frames_start_writing(frames *out, FILE *file, problem *why);
bool frames_write(frames *self, frame_type type, const void *bytes, size_t size, problem *why);

bool frames_start_reading(frames *out, FILE *file, problem *why);

/* Replaces what `payload` holds. FRAME_END must be the last thing in the file. */
bool frames_read(frames *self, frame_type *type, buffer *payload, problem *why);

/* Reports that the frame read last is damaged, and returns false. */
bool frames_reject(const frames *self, problem *why);

#endif
