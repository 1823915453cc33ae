#include "server/store/drafts.h"

#include "proto/base/size.h"
#include "server/base/clock.h"
#include "server/store/chunks.h"
#include "server/store/garbage.h"
#include "server/store/session.h"

#include <assert.h>
#include <xxhash.h>

store_draft store_draft_of(const store_contents *contents)
{
    store_draft draft = {.needs_format_2 = contents->needs_format_2};
    for (part which = 0; which < SNAPSHOT_PARTS; which++) {
        draft.unwritten[which] = contents->parts[which];
        draft.needs_format_2 |= which >= PART_VIOLATIONS && contents->parts[which].size > 0;
    }
    return draft;
}

const part_digest *draft_digests(store_draft *self)
{
    for (part which = 0; !self->has_digests && which < SNAPSHOT_PARTS; which++) {
        span bytes = self->unwritten[which];
        self->digests[which] = (part_digest){bytes.size, XXH3_64bits(bytes.text, bytes.size)};
    }
    self->has_digests = true;
    return self->digests;
}

bool store_draft_needs_step(const store_draft *draft)
{
    size_t unwritten = 0;
    for (part which = 0; which <= PART_PATCH; which++) unwritten += draft->unwritten[which].size;
    return unwritten > (draft->is_started ? 0 : STORE_STEP_BYTES);
}

static chunk_key key_of(const store_draft *self, const ident *id, part which)
{
    uint64_t version = which == PART_PATCH ? self->patch_version : 0;
    return (chunk_key){id, which, version, self->chunks_written[which]};
}

/* Writes whole chunks under `id`, until they are at least `wanted` bytes or there are no more. */
static bool write_chunks(store_session *session, store_draft *self, const ident *id, size_t wanted,
                         problem *why)
{
    size_t written = 0;
    for (part which = 0; which <= PART_PATCH; which++) {
        chunk_key key = key_of(self, id, which);
        for (span *rest = &self->unwritten[which]; rest->size > 0 && written < wanted;) {
            size_t size = size_min(rest->size, CHUNK_SIZE);
            if (!chunks_write(session, &key, rest->text, size, why)) return false;
            *rest = (span){rest->text + size, rest->size - size};
            written += size;
        }
        self->chunks_written[which] = key.number;
    }
    return true;
}

bool store_write_step(store_session *session, store_draft *draft, problem *why)
{
    draft_digests(draft);
    store_draft after = *draft;
    after.is_started = true;
    bool ok = store_begin_write(session, NULL, 0, why) &&
              (draft->is_started ? garbage_renew_draft(session, &draft->id, why)
                                 : garbage_add_draft(session, &after.id, why)) &&
              write_chunks(session, &after, &after.id, STORE_STEP_BYTES, why);
    if (!session_finish(session, ok, why)) return false;
    *draft = after;
    /* A sweep alone would fall behind several writers, and the store would grow without limit. */
    garbage_sweep(session, clock_wall_ms(), &(bool){0}, &(problem){0});
    store_tidy(session);
    return true;
}

/* A failover to an asynchronous standby can lose some steps and keep the draft. */
static bool rename_part(store_session *session, const store_draft *self, part which,
                        const ident *id, problem *why)
{
    uint64_t count;
    if (!chunks_rename(session, key_of(self, &self->id, which), id, &count, why)) return false;
    return count == self->chunks_written[which] ||
           FAIL(why, PROBLEM_UNAVAILABLE,
                "%s has lost a part of this write, as in a failover; send it again",
                session->store->name);
}

bool draft_store(store_session *session, const store_draft *self, const ident *id, problem *why)
{
    assert(!store_draft_needs_step(self));
    store_draft copy = *self;
    if (!self->is_started) return write_chunks(session, &copy, id, SIZE_MAX, why);

    bool ok = garbage_keep_draft(session, &self->id, why);
    for (part which = 0; ok && which <= PART_PATCH; which++) {
        ok = self->chunks_written[which] == 0 || rename_part(session, self, which, id, why);
    }
    return ok;
}

void store_discard_draft(store_session *session, const store_draft *draft)
{
    if (!draft->is_started) return;
    problem ignored;
    bool ok = store_begin_write(session, NULL, 0, &ignored) &&
              garbage_abandon_draft(session, &draft->id, &ignored);
    session_finish(session, ok, &ignored);
}
