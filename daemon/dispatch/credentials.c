#include "daemon/dispatch/credentials.h"

#include <openssl/ssl.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/print.h"
#include "daemon/dispatch/request.h"
#include "format/timestamp.h"

enum { WARNINGS_PER_SECOND = 5, DAY_SECONDS = 24 * 3600 };

/* Anyone who can connect can cause these warnings, so a rate limit keeps them from filling the
 * disk. */
static bool rate_limit_allows(void)
{
    static int64_t second;
    static int count;

    if (second != clock_steady() / SECOND) {
        second = clock_steady() / SECOND;
        count = 0;
    }
    return count++ < WARNINGS_PER_SECOND;
}

void credentials_log_refusal(const char *address, const char *problem)
{
    if (rate_limit_allows())
        log_event(LEVEL_WARNING, "connection-refused", "address=%s error=%s", address, problem);
}

static void warn_of_expiry(const char *whose, int64_t expiry)
{
    if (api_expires_soon(expiry) && rate_limit_allows())
        log_event(LEVEL_WARNING, "certificate-expiring", "of=%s days=%d", whose,
                  (int)((expiry - time(NULL)) / DAY_SECONDS));
}

int64_t credentials_crl_expiry(const struct credentials *credentials)
{
    int64_t first = 0;

    array_for_each (const struct rpc_issuer, issuer, credentials->issuers->items,
                    credentials->issuers->count)
        if (issuer->end && (!first || issuer->end < first))
            first = issuer->end;
    return first;
}

char *credentials_crl_warning(const struct rpc_issuer *issuer, struct arena *arena)
{
    static const char advice[] = "Put a current list into the file of `crl`, and reload csid.";
    const char *name = issuer->name.text;
    struct buffer end = {0};

    if (!issuer->has_crl)
        return arena_format(arena,
                            "the CA %s has no revocation list, so the clients that it signed are "
                            "refused, and it cannot revoke an intermediate CA. %s",
                            name, advice);
    if (rpc_issuer_fault(issuer))
        return arena_format(arena,
                            "the revocation list of %s %s, so that CA's clients are refused. %s",
                            name, rpc_issuer_fault(issuer), advice);
    if (!issuer->end || !api_expires_soon(issuer->end))
        return NULL;
    print_timestamp(&end, issuer->end * SECOND);

    char *warning = arena_format(arena,
                                 "the revocation list of %s expires soon, at %s, and that CA's "
                                 "clients will then be refused. %s",
                                 name, buffer_text(&end), advice);
    buffer_free(&end);
    return warning;
}

void credentials_warn(const struct daemon *daemon)
{
    const struct rpc_issuers *issuers = daemon->credentials.issuers;
    struct arena arena = {0};

    warn_of_expiry("csid", daemon->credentials.expiry);
    array_for_each (const struct rpc_issuer, issuer, issuers->items, issuers->count) {
        const char *warning = credentials_crl_warning(issuer, &arena);
        bool usable = issuer->has_crl && !rpc_issuer_fault(issuer);

        if (warning)
            log_event(usable ? LEVEL_WARNING : LEVEL_ERROR,
                      usable ? "crl-expiring" : "crl-unusable", "issuer=%s detail=%s",
                      issuer->name.text, warning);
    }
    arena_free(&arena);
}

void *credentials_identify(void *context, const X509 *certificate, struct rpc_status *refusal)
{
    struct daemon *daemon = context;
    struct api_identity identity = {0};
    struct csi_error why;

    if (!api_identity_read(certificate, &identity, &why)) {
        rpc_fail(refusal, RPC_UNAUTHENTICATED, "the client certificate is refused: %s", why.text);
        return NULL;
    }
    warn_of_expiry(identity.name, identity.expiry);
    return clients_connect(&daemon->credentials.clients, &identity, clock_steady());
}

void credentials_free_peer(void *peer)
{
    clients_disconnect(peer, clock_steady());
}

SSL_CTX *credentials_load(struct daemon *daemon, struct rpc_status *failure)
{
    const Csi__V1__DaemonSettings *settings = daemon->settings;
    SSL_CTX *tls = rpc_tls_server(&(struct rpc_credentials){settings->ca, settings->certificate,
                                                            settings->key, settings->crl},
                                  failure);

    if (tls) {
        daemon->credentials.expiry = rpc_tls_own_expiry(tls);
        daemon->credentials.issuers = rpc_revocation_issuers(SSL_CTX_get_cert_store(tls));
        credentials_warn(daemon);
    }
    return tls;
}

bool credentials_reload(struct daemon *daemon)
{
    struct rpc_status failure;
    SSL_CTX *tls = credentials_load(daemon, &failure);

    if (!tls) {
        log_event(LEVEL_ERROR, "reload-failed", "error=%s", failure.message);
        return false;
    }
    rpc_server_renew(daemon->server, tls);
    log_bare_event(LEVEL_INFO, "reloaded");
    return true;
}
