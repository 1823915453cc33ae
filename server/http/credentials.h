/* The tokens and the TLS certificate, which SIGHUP replaces while requests are being served.
 *
 * One set never changes, and is freed with its last reference. Each HTTP thread holds a reference
 * and compares it with the current set before use, so a request takes no lock. A TLS connection
 * holds the set that it was opened with. */
#ifndef SERVER_HTTP_CREDENTIALS_H
#define SERVER_HTTP_CREDENTIALS_H

#include "server/settings/settings.h"

#include <gnutls/gnutls.h>
#include <pthread.h>
#include <stdatomic.h>

typedef struct credentials {
    atomic_size_t references;
    char *tokens, *read_tokens;                   /* see lists.h */
    gnutls_certificate_credentials_t certificate; /* NULL without TLS */
} credentials;

/* Holds the current set. Start from `{PTHREAD_MUTEX_INITIALIZER}`, and release `current` last. */
typedef struct credentials_slot {
    pthread_mutex_t lock;
    credentials *_Atomic current;
} credentials_slot;

/* Makes the credentials in `source` the current ones. A failure changes nothing. Only one thread
 * may call it. */
bool credentials_install(credentials_slot *slot, const settings *source, problem *why);

/* Makes *held, which may be NULL, a reference to the current set. Returns that set. */
const credentials *credentials_refresh(credentials **held, credentials_slot *slot);

/* Accepts NULL. */
void credentials_release(credentials *self);

static inline bool credentials_need_token(const credentials *self)
{
    return self->tokens || self->read_tokens;
}

#endif
