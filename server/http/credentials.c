#include "server/http/service.h"

#include "server/settings/types.h"

#include <gnutls/x509.h>
#include <stdlib.h>
#include <string.h>

static gnutls_datum_t datum_of(char *text)
{
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

/* Returns a GnuTLS error code. The call that loads a chain leaks memory if it cannot parse it
 * (GnuTLS 3.7.9), so the chain is parsed here first. */
static int check_chain(const gnutls_datum_t *chain)
{
    gnutls_x509_crt_t *list;
    unsigned count;
    int error = gnutls_x509_crt_list_import2(&list, &count, chain, GNUTLS_X509_FMT_PEM, 0);
    if (error < 0) return error;
    for (unsigned i = 0; i < count; i++) gnutls_x509_crt_deinit(list[i]);
    gnutls_free(list);
    return 0;
}

/* GnuTLS also checks that the key belongs to the certificate. */
static bool load_certificate(credentials *self, const settings *source, problem *why)
{
    if (!source->tls_cert) return true;
    if (gnutls_certificate_allocate_credentials(&self->certificate) < 0) return FAIL_NO_MEMORY(why);
    gnutls_datum_t chain = datum_of(source->tls_cert), key = datum_of(source->tls_key);
    int error = check_chain(&chain);
    if (error == 0)
        error = gnutls_certificate_set_x509_key_mem(self->certificate, &chain, &key,
                                                    GNUTLS_X509_FMT_PEM);
    return error >= 0 ||
           REFUSE(why,
                  "tls_cert and tls_key must be a PEM certificate and its unencrypted PEM key: %s",
                  gnutls_strerror(error));
}

static bool copy_tokens(char **out, const char *tokens, problem *why)
{
    *out = tokens ? strdup(tokens) : NULL;
    return *out || !tokens || FAIL_NO_MEMORY(why);
}

/* A config file that is half written must not open the daemon to everybody. */
static bool check_replacement(const credentials *old, const credentials *fresh, problem *why)
{
    if (!old) return true;
    if (credentials_need_token(old) && !credentials_need_token(fresh))
        return REFUSE(why, "no token is set any more; restart to serve without one");
    return !old->certificate == !fresh->certificate ||
           REFUSE(why, "turning TLS on or off needs a restart");
}

bool credentials_install(credentials_slot *slot, const settings *source, problem *why)
{
    credentials *old = slot->current, *fresh = calloc(1, sizeof *fresh);
    if (!fresh) return FAIL_NO_MEMORY(why);
    atomic_init(&fresh->references, 1);
    bool ok = copy_tokens(&fresh->tokens, source->tokens, why) &&
              copy_tokens(&fresh->read_tokens, source->read_tokens, why) &&
              load_certificate(fresh, source, why) && check_replacement(old, fresh, why);
    if (ok) {
        pthread_mutex_lock(&slot->lock);
        slot->current = fresh;
        pthread_mutex_unlock(&slot->lock);
    }
    credentials_release(ok ? old : fresh);
    return ok;
}

const credentials *credentials_refresh(credentials **held, credentials_slot *slot)
{
    if (*held == slot->current) return *held;
    credentials_release(*held);
    pthread_mutex_lock(&slot->lock);
    *held = slot->current;
    atomic_fetch_add(&(*held)->references, 1);
    pthread_mutex_unlock(&slot->lock);
    return *held;
}

void credentials_release(credentials *self)
{
    if (!self || atomic_fetch_sub(&self->references, 1) > 1) return;
    if (self->certificate) gnutls_certificate_free_credentials(self->certificate);
    free(self->tokens);
    free(self->read_tokens);
    free(self);
}
