#include "rpc/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>

#include "base/memory.h"

static const unsigned char alpn[] = {2, 'h', '2'};

const char *rpc_tls_reason(void)
{
    unsigned long error = ERR_get_error();
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);

    ERR_clear_error();
    return reason ? reason : "the connection was closed";
}

static bool load(SSL_CTX *context, const struct rpc_credentials *files, struct rpc_status *status)
{
    const char *bad = !SSL_CTX_load_verify_file(context, files->ca) ? files->ca
                      : !SSL_CTX_use_certificate_chain_file(context, files->certificate)
                          ? files->certificate
                      : !SSL_CTX_use_PrivateKey_file(context, files->key, SSL_FILETYPE_PEM) ||
                              !SSL_CTX_check_private_key(context)
                          ? files->key
                          : NULL;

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
    /* HTTP/2 framing tells a truncated stream from a whole one. */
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
    return offered_size && SSL_select_next_proto((unsigned char **)chosen, size, alpn, sizeof alpn,
                                                 offered, offered_size) == OPENSSL_NPN_NEGOTIATED
               ? SSL_TLSEXT_ERR_OK
               : SSL_TLSEXT_ERR_ALERT_FATAL;
}

/* The verdict stays with the session, for rpc_tls_check_peer(). */
static int verify_and_go_on(X509_STORE_CTX *store, void *unused)
{
    (void)unused;
    if (X509_verify_cert(store) <= 0 && X509_STORE_CTX_get_error(store) == X509_V_OK)
        X509_STORE_CTX_set_error(store, X509_V_ERR_UNSPECIFIED);
    ERR_clear_error();
    return 1;
}

/* With any other list, every client would be refused. Returns what is wrong with it, or NULL. */
static const char *fault_of(X509_CRL *list, X509_STORE *store)
{
    STACK_OF(X509) *trusted = must(X509_STORE_get1_all_certs(store));
    const ASN1_TIME *end = X509_CRL_get0_nextUpdate(list);
    bool signed_by_ca = false;

    for (int i = 0; i < sk_X509_num(trusted); i++)
        signed_by_ca |= X509_CRL_verify(list, X509_get0_pubkey(sk_X509_value(trusted, i))) == 1;
    sk_X509_pop_free(trusted, X509_free);
    return !signed_by_ca                                               ? "the CA has not signed it"
           : end && X509_cmp_current_time(end) < 0                     ? "it has expired"
           : X509_cmp_current_time(X509_CRL_get0_lastUpdate(list)) > 0 ? "it is not valid yet"
                                                                       : NULL;
}

static bool load_revocations(SSL_CTX *context, const char *path, struct rpc_status *status)
{
    X509_STORE *store = SSL_CTX_get_cert_store(context);
    BIO *file = BIO_new_file(path, "r");
    const char *fault = file ? "it holds no revocation list" : rpc_tls_reason();

    for (X509_CRL *list; file && (list = PEM_read_bio_X509_CRL(file, NULL, NULL, NULL));) {
        fault = fault_of(list, store);
        X509_STORE_add_crl(store, list);
        X509_CRL_free(list);
        if (fault)
            break;
    }
    BIO_free(file);
    ERR_clear_error();
    X509_STORE_set_flags(store, X509_V_FLAG_CRL_CHECK);
    return !fault || rpc_fail(status, RPC_INVALID_ARGUMENT, "cannot use %s: %s", path, fault);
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
        (credentials->crl && !load_revocations(context, credentials->crl, status))) {
        SSL_CTX_free(context);
        return NULL;
    }
    SSL_CTX_set_alpn_select_cb(context, choose_protocol, NULL);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_cert_verify_callback(context, verify_and_go_on, NULL);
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

static int write_quietly(BIO *bio, const char *data, int size)
{
    ssize_t sent = send((int)BIO_get_fd(bio, NULL), data, (size_t)size, MSG_NOSIGNAL);

    BIO_clear_retry_flags(bio);
    if (sent < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_write(bio);
    return (int)sent;
}

/* OpenSSL's socket, but for how it writes. */
static BIO_METHOD *quiet_socket;

static void define_quiet_socket(void)
{
    const BIO_METHOD *plain = BIO_s_socket();

    quiet_socket = must(BIO_meth_new(BIO_TYPE_SOCKET, "quiet socket"));
    BIO_meth_set_create(quiet_socket, BIO_meth_get_create(plain));
    BIO_meth_set_destroy(quiet_socket, BIO_meth_get_destroy(plain));
    BIO_meth_set_ctrl(quiet_socket, BIO_meth_get_ctrl(plain));
    BIO_meth_set_read(quiet_socket, BIO_meth_get_read(plain));
    BIO_meth_set_write(quiet_socket, write_quietly);
}

SSL *rpc_tls_session(SSL_CTX *context, int fd, const char *server_name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    SSL *session = must(SSL_new(context));

    pthread_once(&once, define_quiet_socket);
    BIO *bio = must(BIO_new(quiet_socket));
    BIO_set_fd(bio, fd, BIO_NOCLOSE);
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

bool rpc_tls_check_peer(const SSL *session, struct rpc_status *status)
{
    if (!SSL_get0_peer_certificate(session))
        return rpc_fail(status, RPC_UNAUTHENTICATED,
                        "a client certificate is required, and none was shown.");
    return check_verdict(SSL_get_verify_result(session), status);
}

bool rpc_tls_check_again(const SSL *session, SSL_CTX *context, struct rpc_status *status)
{
    X509_STORE_CTX *check = must(X509_STORE_CTX_new());

    if (!X509_STORE_CTX_init(check, SSL_CTX_get_cert_store(context),
                             SSL_get0_peer_certificate(session), SSL_get_peer_cert_chain(session)))
        out_of_memory();
    X509_STORE_CTX_set_default(check, "ssl_client");
    verify_and_go_on(check, NULL);

    bool valid = check_verdict(X509_STORE_CTX_get_error(check), status);
    X509_STORE_CTX_free(check);
    return valid;
}

time_t rpc_tls_own_expiry(const SSL_CTX *context)
{
    STACK_OF(X509) *trusted = must(X509_STORE_get1_all_certs(SSL_CTX_get_cert_store(context)));
    time_t first = rpc_tls_expiry(SSL_CTX_get0_certificate(context));

    for (int i = 0; i < sk_X509_num(trusted); i++)
        if (rpc_tls_expiry(sk_X509_value(trusted, i)) < first)
            first = rpc_tls_expiry(sk_X509_value(trusted, i));
    sk_X509_pop_free(trusted, X509_free);
    return first;
}

time_t rpc_tls_expiry(const X509 *certificate)
{
    struct tm end;

    return ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &end) ? timegm(&end) : 0;
}
