/* The daemon's certificate, the CAs that it trusts, and their revocation lists. All of this runs on
 * the event loop. */
#ifndef DAEMON_DISPATCH_CREDENTIALS_H
#define DAEMON_DISPATCH_CREDENTIALS_H

#include "base/arena.h"
#include "base/buffer.h"
#include "daemon/dispatch/clients.h"
#include "rpc/revocation.h"
#include "rpc/tls.h"

struct daemon;

struct credentials {
    int64_t expiry;                    /* the earliest of the daemon's certificate and CAs */
    const struct rpc_issuers *issuers; /* part of the server's TLS context */
    struct clients clients;
};

/* Loads the files that the settings name. Returns a TLS context that the caller owns, or NULL with
 * `failure` set. */
SSL_CTX *credentials_load(struct daemon *daemon, struct rpc_status *failure);

/* Loads the files again, as on SIGHUP. If any is invalid, logs that, keeps the current credentials
 * and returns false. */
bool credentials_reload(struct daemon *daemon);

/* Returns when the first CRL expires; 0 if none does. */
int64_t credentials_crl_expiry(const struct credentials *credentials);

/* Returns a warning, allocated in `arena`, if a CA's CRL is missing, invalid or about to expire;
 * else NULL. */
char *credentials_crl_warning(const struct rpc_issuer *issuer, struct arena *arena);

/* Logs the certificates and CRLs that have expired or soon will. */
void credentials_warn(const struct daemon *daemon);

/* The `identify`, `free_peer` and `log_refusal` callbacks of struct rpc_server_options. */
void *credentials_identify(void *context, const X509 *certificate, struct rpc_status *refusal);
void credentials_free_peer(void *peer);
void credentials_log_refusal(const char *address, const char *problem);

#endif
