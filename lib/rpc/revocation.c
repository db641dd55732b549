#include "rpc/revocation.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <pthread.h>
#include <string.h>

#include "base/memory.h"
#include "base/utc.h"

struct rpc_name rpc_name_of(const X509_NAME *name)
{
    BIO *memory = must(BIO_new(BIO_s_mem()));
    struct rpc_name printed = {""};

    X509_NAME_print_ex(memory, name, 0, XN_FLAG_RFC2253);
    BIO_read(memory, printed.text, sizeof printed.text - 1);
    if (BIO_pending(memory))
        memcpy(printed.text + sizeof printed.text - sizeof "...", "...", sizeof "...");
    BIO_free(memory);
    return printed;
}

int64_t rpc_time_of(const ASN1_TIME *time)
{
    struct tm parts;

    return time && ASN1_TIME_to_tm(time, &parts) ? utc_to_seconds(&parts) : 0;
}

/* The ex_data index under which an X509_STORE keeps its struct rpc_issuers. */
static int issuers_slot;

/* NOLINTNEXTLINE(readability-function-size): OpenSSL sets the parameters */
static void free_issuers(void *store, void *issuers, CRYPTO_EX_DATA *all, int slot, long number,
                         void *pointer)
{
    (void)store, (void)all, (void)slot, (void)number, (void)pointer;
    free(issuers);
}

static void reserve_slot(void)
{
    issuers_slot = X509_STORE_get_ex_new_index(0, NULL, NULL, NULL, free_issuers);
}

static int slot(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, reserve_slot);
    return issuers_slot;
}

const struct rpc_issuers *rpc_revocation_issuers(const X509_STORE *store)
{
    static struct rpc_issuers none;
    const struct rpc_issuers *issuers = X509_STORE_get_ex_data(store, slot());

    return issuers ? issuers : &none;
}

const char *rpc_issuer_fault(const struct rpc_issuer *issuer)
{
    if (issuer->end && issuer->end <= time(NULL))
        return "has expired";
    return issuer->start > time(NULL) ? "is not valid yet" : NULL;
}

/* Returns the index of the issuer with that name, or `issuers->count` if there is none. */
static int find_issuer(const struct rpc_issuers *issuers, const struct rpc_name *name)
{
    int index = 0;

    while (index < issuers->count && strcmp(issuers->items[index].name.text, name->text) != 0)
        index++;
    return index;
}

struct loader {
    X509_STORE *store;
    STACK_OF(X509) * trusted;
    struct rpc_issuers *issuers;
    const char *path;
    struct rpc_status *status;
};

static struct rpc_issuer *add_issuer(struct loader *loader, const X509_NAME *subject)
{
    struct rpc_issuers *issuers = loader->issuers;
    struct rpc_name name = rpc_name_of(subject);
    int index = find_issuer(issuers, &name);

    if (index == RPC_MAX_ISSUERS) {
        rpc_fail(loader->status, RPC_INVALID_ARGUMENT,
                 "cannot use %s: with the trusted CAs, it names more than %d.", loader->path,
                 RPC_MAX_ISSUERS);
        return NULL;
    }
    if (index == issuers->count)
        issuers->items[issuers->count++].name = name;
    return &issuers->items[index];
}

/* A CA that has changed its key has several certificates. */
static bool is_signed_by_issuer(X509_CRL *crl, STACK_OF(X509) * trusted)
{
    for (int i = 0; i < sk_X509_num(trusted); i++) {
        const X509 *ca = sk_X509_value(trusted, i);

        if (!X509_NAME_cmp(X509_get_subject_name(ca), X509_CRL_get_issuer(crl)) &&
            X509_CRL_verify(crl, X509_get0_pubkey(ca)) == 1)
            return true;
    }
    return false;
}

/* Only the CRL of a trusted CA can be verified here. The CRL of an intermediate CA whose
 * certificate comes from the clients is verified in their handshakes. */
static bool add_crl(struct loader *loader, X509_CRL *crl)
{
    struct rpc_issuer *issuer = add_issuer(loader, X509_CRL_get_issuer(crl));
    int64_t start = rpc_time_of(X509_CRL_get0_lastUpdate(crl));
    int64_t end = rpc_time_of(X509_CRL_get0_nextUpdate(crl));

    if (!issuer)
        return false;
    if (issuer->trusted && !is_signed_by_issuer(crl, loader->trusted))
        return rpc_fail(loader->status, RPC_INVALID_ARGUMENT,
                        "cannot use %s: the CA %s has not signed the list in its name.",
                        loader->path, issuer->name.text);
    if (X509_CRL_get_ext_by_NID(crl, NID_delta_crl, -1) >= 0) /* OpenSSL would ignore it */
        return rpc_fail(loader->status, RPC_INVALID_ARGUMENT,
                        "cannot use %s: a list of %s is a delta CRL (RFC 5280 5.2.4), whose "
                        "revocations would have no effect. Give that CA's latest complete list.",
                        loader->path, issuer->name.text);
    if (!issuer->has_crl || start < issuer->start)
        issuer->start = start;
    if (!issuer->has_crl || !end || (issuer->end && end > issuer->end))
        issuer->end = end;
    issuer->has_crl = true;
    if (!X509_STORE_add_crl(loader->store, crl))
        out_of_memory();
    return true;
}

static bool add_crls(struct loader *loader, FILE *file)
{
    for (;;) {
        ERR_clear_error();

        X509_CRL *crl = PEM_read_X509_CRL(file, NULL, NULL, "");
        if (!crl)
            return ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE ||
                   rpc_fail(loader->status, RPC_INVALID_ARGUMENT,
                            "cannot use %s: a list in it is damaged or cut short.", loader->path);

        bool added = add_crl(loader, crl);
        X509_CRL_free(crl);
        if (!added)
            return false;
    }
}

static bool add_trusted(struct loader *loader)
{
    for (int i = 0; i < sk_X509_num(loader->trusted); i++) {
        struct rpc_issuer *issuer =
            add_issuer(loader, X509_get_subject_name(sk_X509_value(loader->trusted, i)));

        if (!issuer)
            return false;
        issuer->trusted = true;
    }
    return true;
}

static bool check_any_usable(const struct loader *loader)
{
    const struct rpc_issuer *unusable = NULL;

    array_for_each (const struct rpc_issuer, issuer, loader->issuers->items,
                    loader->issuers->count) {
        if (!issuer->trusted || !issuer->has_crl)
            continue;
        if (!rpc_issuer_fault(issuer))
            return true;
        unusable = issuer;
    }
    if (!unusable)
        return rpc_fail(loader->status, RPC_INVALID_ARGUMENT,
                        "cannot use %s: it holds no revocation list that a trusted CA has signed. "
                        "Lists must be PEM, in ASCII with LF or CRLF.",
                        loader->path);
    return rpc_fail(loader->status, RPC_INVALID_ARGUMENT,
                    "cannot use %s: the list of %s %s, and no other CA has a valid one, so every "
                    "client would be refused.",
                    loader->path, unusable->name.text, rpc_issuer_fault(unusable));
}

/* OpenSSL's verify callback. The CA that signed a client's own certificate must have a CRL. A CA
 * further up the chain may have none, and then cannot revoke its intermediates;
 * rpc_revocation_issuers() shows such a CA. */
static int allow_upper_ca_without_crl(int valid, X509_STORE_CTX *check)
{
    if (valid || X509_STORE_CTX_get_error(check) != X509_V_ERR_UNABLE_TO_GET_CRL ||
        !X509_STORE_CTX_get_error_depth(check))
        return valid;

    const struct rpc_issuers *issuers = rpc_revocation_issuers(X509_STORE_CTX_get0_store(check));
    struct rpc_name name =
        rpc_name_of(X509_get_issuer_name(X509_STORE_CTX_get_current_cert(check)));
    int index = find_issuer(issuers, &name);
    if (index == issuers->count || issuers->items[index].has_crl)
        return 0;
    X509_STORE_CTX_set_error(check, X509_V_OK);
    return 1;
}

bool rpc_revocation_load(X509_STORE *store, const char *path, struct rpc_status *status)
{
    FILE *file = fopen(path, "re");

    if (!file)
        return rpc_fail(status, RPC_INVALID_ARGUMENT, "cannot use %s: %s", path, strerror(errno));

    struct loader loader = {store, must(X509_STORE_get1_all_certs(store)),
                            must_alloc(sizeof *loader.issuers), path, status};
    if (!X509_STORE_set_ex_data(store, slot(), loader.issuers))
        out_of_memory();
    X509_STORE_set_flags(store, X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL);
    X509_STORE_set_verify_cb(store, allow_upper_ca_without_crl);

    bool loaded = add_trusted(&loader) && add_crls(&loader, file) && check_any_usable(&loader);
    sk_X509_pop_free(loader.trusted, X509_free);
    fclose(file);
    ERR_clear_error();
    return loaded;
}
