#include "rpc/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>

#include "base/memory.h"
#include "rpc/revocation.h"

static const unsigned char alpn[] = {2, 'h', '2'};

/* OpenSSL has three errors for a file without the PEM block that it seeks. */
static bool means_no_pem(unsigned long error)
{
    int library = ERR_GET_LIB(error), reason = ERR_GET_REASON(error);

    return (library == ERR_LIB_PEM && reason == PEM_R_NO_START_LINE) ||
           (library == ERR_LIB_X509 && reason == X509_R_NO_CERTIFICATE_OR_CRL_FOUND) ||
           (library == ERR_LIB_OSSL_DECODER && reason == ERR_R_UNSUPPORTED);
}

const char *rpc_tls_reason(void)
{
    unsigned long error = ERR_get_error();
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);

    ERR_clear_error();
    if (means_no_pem(error))
        return "it lacks the right PEM block, in ASCII with LF or CRLF. Convert DER or UTF-16 "
               "first";
    return reason ? reason : "the connection was closed";
}

static bool load(SSL_CTX *context, const struct rpc_credentials *files, struct rpc_status *status)
{
    const char *bad = NULL;

    ERR_clear_error(); /* the reason given is the oldest error, which may be the host program's */
    if (!SSL_CTX_load_verify_file(context, files->ca))
        bad = files->ca;
    else if (!SSL_CTX_use_certificate_chain_file(context, files->certificate))
        bad = files->certificate;
    else if (!SSL_CTX_use_PrivateKey_file(context, files->key, SSL_FILETYPE_PEM) ||
             !SSL_CTX_check_private_key(context))
        bad = files->key;
    return !bad ||
           rpc_fail(status, RPC_INVALID_ARGUMENT, "cannot use %s: %s", bad, rpc_tls_reason());
}

static SSL_CTX *new_context(const SSL_METHOD *method, const struct rpc_credentials *credentials,
                            struct rpc_status *status)
{
    SSL_CTX *context = must(SSL_CTX_new(method));

    SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
    SSL_CTX_set_ciphersuites(
        context, "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256");
    /* close_notify is not needed, since HTTP/2 framing detects truncation. */
    SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_read_ahead(context, 1);
    /* A resumed session would skip the check of the certificate. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_default_passwd_cb_userdata(context, ""); /* never ask the terminal */
    if (load(context, credentials, status))
        return context;
    SSL_CTX_free(context);
    return NULL;
}

static int choose_protocol(SSL *session, const unsigned char **chosen, unsigned char *size,
                           const unsigned char *offered, unsigned offered_size, void *unused)
{
    (void)session, (void)unused;
    if (!offered_size)
        return SSL_TLSEXT_ERR_ALERT_FATAL;

    int result = SSL_select_next_proto((unsigned char **)chosen, size, alpn, sizeof alpn, offered,
                                       offered_size);
    return result == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

/* Verifies the chain, but lets the handshake go on. The session keeps the result for
 * rpc_tls_check_peer(). */
static int verify_without_aborting(X509_STORE_CTX *store, void *unused)
{
    (void)unused;
    if (X509_verify_cert(store) <= 0 && X509_STORE_CTX_get_error(store) == X509_V_OK)
        X509_STORE_CTX_set_error(store, X509_V_ERR_UNSPECIFIED);
    ERR_clear_error();
    return 1;
}

static bool check_purpose(SSL_CTX *context, const char *path, struct rpc_status *status)
{
    return X509_check_purpose(SSL_CTX_get0_certificate(context), X509_PURPOSE_SSL_SERVER, 0) == 1 ||
           rpc_fail(status, RPC_INVALID_ARGUMENT,
                    "cannot use %s: it is not a server's certificate.", path);
}

SSL_CTX *rpc_tls_server(const struct rpc_credentials *credentials, struct rpc_status *status)
{
    SSL_CTX *context = new_context(TLS_server_method(), credentials, status);

    if (!context || !check_purpose(context, credentials->certificate, status) ||
        (credentials->crl &&
         !rpc_revocation_load(SSL_CTX_get_cert_store(context), credentials->crl, status))) {
        SSL_CTX_free(context);
        return NULL;
    }
    SSL_CTX_set_alpn_select_cb(context, choose_protocol, NULL);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_cert_verify_callback(context, verify_without_aborting, NULL);
    return context;
}

SSL_CTX *rpc_tls_client(const struct rpc_credentials *credentials, struct rpc_status *status)
{
    SSL_CTX *context = new_context(TLS_client_method(), credentials, status);

    if (context) {
        SSL_CTX_set_alpn_protos(context, alpn, sizeof alpn);
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    }
    return context;
}

/* Replaces OpenSSL's socket BIO, which raises SIGPIPE. The BIO's data is the descriptor. */
static BIO_METHOD *nosigpipe_socket;

static int socket_of(BIO *bio)
{
    return (int)(intptr_t)BIO_get_data(bio);
}

static int write_socket(BIO *bio, const char *data, int size)
{
    ssize_t sent = send(socket_of(bio), data, (size_t)size, MSG_NOSIGNAL);

    BIO_clear_retry_flags(bio);
    if (sent < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_write(bio);
    return (int)sent;
}

static int read_socket(BIO *bio, char *data, int size)
{
    errno = 0; /* the caller reads errno after end of file too */
    ssize_t received = recv(socket_of(bio), data, (size_t)size, 0);

    BIO_clear_retry_flags(bio);
    if (received < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_read(bio);
    if (!received)
        BIO_set_flags(bio, BIO_FLAGS_IN_EOF);
    return (int)received;
}

static long control_socket(BIO *bio, int command, long number, void *pointer)
{
    (void)number, (void)pointer;
    if (command == BIO_CTRL_EOF)
        return BIO_test_flags(bio, BIO_FLAGS_IN_EOF) != 0;
    return command == BIO_CTRL_FLUSH;
}

static void define_nosigpipe_socket(void)
{
    nosigpipe_socket =
        must(BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "quiet socket"));
    BIO_meth_set_ctrl(nosigpipe_socket, control_socket);
    BIO_meth_set_read(nosigpipe_socket, read_socket);
    BIO_meth_set_write(nosigpipe_socket, write_socket);
}

SSL *rpc_tls_session(SSL_CTX *context, int fd, const char *server_name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    SSL *session = must(SSL_new(context));

    pthread_once(&once, define_nosigpipe_socket);
    BIO *bio = must(BIO_new(nosigpipe_socket));
    BIO_set_data(bio, (void *)(intptr_t)fd); /* NOLINT(performance-no-int-to-ptr) */
    BIO_set_init(bio, 1);
    SSL_set_bio(session, bio, bio);
    if (!server_name) {
        SSL_set_accept_state(session);
        return session;
    }
    if (!X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), server_name)) {
        if (!SSL_set1_host(session, server_name))
            out_of_memory();
        SSL_set_hostflags(session, X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
        SSL_set_tlsext_host_name(session, server_name);
    }
    SSL_set_connect_state(session);
    return session;
}

static bool check_verdict(long verdict, struct rpc_status *status)
{
    return verdict == X509_V_OK ||
           rpc_fail(status, RPC_UNAUTHENTICATED,
                    "the client certificate is refused: %s. Use a valid one from this server's CA.",
                    X509_verify_cert_error_string(verdict));
}

/* As check_verdict(), but names the CA where the fault is with a CA or its list. */
static bool check_chain(const X509_STORE_CTX *check, struct rpc_status *status)
{
    const X509 *culprit = X509_STORE_CTX_get_current_cert(check);
    int verdict = X509_STORE_CTX_get_error(check);
    const char *crl_fault = NULL;

    if (verdict == X509_V_OK || !culprit)
        return check_verdict(verdict, status);
    if (verdict == X509_V_ERR_UNABLE_TO_GET_CRL)
        crl_fault = "no revocation list";
    else if (verdict == X509_V_ERR_CRL_HAS_EXPIRED)
        crl_fault = "a revocation list that has expired";
    else if (verdict == X509_V_ERR_CRL_NOT_YET_VALID)
        crl_fault = "a revocation list that is not valid yet";
    if (crl_fault)
        return rpc_fail(status, RPC_UNAUTHENTICATED,
                        "the client certificate is refused: for its CA %s, the server has %s. The "
                        "server's operator must add a current list, and reload.",
                        rpc_name_of(X509_get_issuer_name(culprit)).text, crl_fault);
    if (!X509_STORE_CTX_get_error_depth(check))
        return check_verdict(verdict, status);
    return rpc_fail(status, RPC_UNAUTHENTICATED,
                    "the client certificate is refused for its CA %s: %s. Use a valid one from "
                    "this server's CA.",
                    rpc_name_of(X509_get_subject_name(culprit)).text,
                    X509_verify_cert_error_string(verdict));
}

bool rpc_tls_check_peer(const SSL *session, struct rpc_status *status)
{
    if (!SSL_get0_peer_certificate(session))
        return rpc_fail(status, RPC_UNAUTHENTICATED,
                        "a client certificate is required, and none was shown.");
    if (check_verdict(SSL_get_verify_result(session), status))
        return true;
    rpc_tls_check_again(session, SSL_get_SSL_CTX(session), status); /* for a fuller reason */
    return false;
}

bool rpc_tls_check_again(const SSL *session, SSL_CTX *context, struct rpc_status *status)
{
    X509_STORE_CTX *check = must(X509_STORE_CTX_new());

    if (!X509_STORE_CTX_init(check, SSL_CTX_get_cert_store(context),
                             SSL_get0_peer_certificate(session), SSL_get_peer_cert_chain(session)))
        out_of_memory();
    X509_STORE_CTX_set_default(check, "ssl_client");
    verify_without_aborting(check, NULL);

    bool valid = check_chain(check, status);
    X509_STORE_CTX_free(check);
    return valid;
}

/* Returns the earliest of `first` and the certificates' expiry times, ignoring those before
 * `from`. */
static int64_t first_expiry(const STACK_OF(X509) * certificates, int64_t from, int64_t first)
{
    for (int i = 0; i < sk_X509_num(certificates); i++) {
        int64_t end = rpc_tls_expiry(sk_X509_value(certificates, i));

        if (end >= from && end < first)
            first = end;
    }
    return first;
}

int64_t rpc_tls_next_check(const SSL *session, const SSL_CTX *context)
{
    X509_STORE *store = SSL_CTX_get_cert_store(context);
    STACK_OF(X509) *trusted = must(X509_STORE_get1_all_certs(store));
    const struct rpc_issuers *issuers = rpc_revocation_issuers(store);
    int64_t from = time(NULL) - 1; /* the last check may have been in the second before */
    int64_t first = rpc_tls_expiry(SSL_get0_peer_certificate(session));

    first = first_expiry(SSL_get_peer_cert_chain(session), from, first);
    first = first_expiry(trusted, from, first);
    array_for_each (const struct rpc_issuer, issuer, issuers->items, issuers->count)
        if (issuer->end >= from && issuer->end < first)
            first = issuer->end;
    sk_X509_pop_free(trusted, X509_free);
    return first;
}

int64_t rpc_tls_own_expiry(SSL_CTX *context)
{
    STACK_OF(X509) *trusted = must(X509_STORE_get1_all_certs(SSL_CTX_get_cert_store(context)));
    STACK_OF(X509) *chain = NULL;
    int64_t first = first_expiry(trusted, 0, rpc_tls_expiry(SSL_CTX_get0_certificate(context)));

    SSL_CTX_get0_chain_certs(context, &chain);
    sk_X509_pop_free(trusted, X509_free);
    return first_expiry(chain, 0, first);
}

int64_t rpc_tls_expiry(const X509 *certificate)
{
    return rpc_time_of(X509_get0_notAfter(certificate));
}
