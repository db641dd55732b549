#include "csictl/ca.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "csictl/pem.h"
#include "rpc/tls.h"

enum {
    CA_DAYS = 20 * 365,
    SERIAL_BITS = 127,
};

static char *path_in(const struct ca *ca, const char *name)
{
    return arena_format(&ca->run->arena, "%s/%s", ca->directory, name);
}

/* The path of the CA's copy of a certificate. */
static char *copy_path(const struct ca *ca, const char *serial)
{
    return arena_format(&ca->run->arena, "%s/issued/%s.crt", ca->directory, serial);
}

static bool write_certificate(struct run *run, const char *path, const X509 *certificate)
{
    return write_file(run, path, pem_certificate_file(run, path, certificate).content, false);
}

/* The key is replaced last, since the CA has a copy of an earlier certificate but not of its key.
 */
static bool write_with_key(struct run *run, const char *base, const X509 *certificate,
                           const EVP_PKEY *key)
{
    struct new_file certificate_file =
        pem_certificate_file(run, arena_format(&run->arena, "%s.crt", base), certificate);
    struct new_file key_file = pem_key_file(run, arena_format(&run->arena, "%s.key", base), key);

    return write_file_pair(run, &certificate_file, &key_file);
}

static X509 *new_certificate(EVP_PKEY *key, int days)
{
    X509 *certificate = must(X509_new());
    BIGNUM *serial = must(BN_new());

    if (!BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) ||
        !X509_set_version(certificate, X509_VERSION_3) || !X509_set_pubkey(certificate, key))
        out_of_memory();
    must(BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate)));
    must(X509_time_adj_ex(X509_getm_notBefore(certificate), 0, -CLOCK_SKEW, NULL));
    must(X509_time_adj_ex(X509_getm_notAfter(certificate), days, 0, NULL));
    BN_free(serial);
    return certificate;
}

static void set_common_name(X509 *certificate, const char *name)
{
    if (!X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), NID_commonName,
                                    MBSTRING_UTF8, (const unsigned char *)name, -1, -1, 0))
        out_of_memory();
}

static char *serial_of(const X509 *certificate, struct arena *arena)
{
    const ASN1_INTEGER *serial = X509_get0_serialNumber(certificate);
    char *text = "";

    for (int i = 0; i < serial->length; i++)
        text = arena_format(arena, "%s%02X", text, serial->data[i]);
    return text;
}

struct extension {
    int kind;
    const char *value; /* as in OpenSSL's configuration; NULL ends a list */
};

static bool sign(const struct ca *ca, X509 *certificate, const struct extension *extensions)
{
    bool done = X509_set_issuer_name(certificate, X509_get_subject_name(ca->certificate));
    X509V3_CTX context;

    X509V3_set_ctx(&context, ca->certificate, certificate, NULL, NULL, 0);
    X509V3_set_ctx_nodb(&context);
    for (; done && extensions->value; extensions++) {
        X509_EXTENSION *extension =
            X509V3_EXT_conf_nid(NULL, &context, extensions->kind, extensions->value);
        done = extension && X509_add_ext(certificate, extension, -1);
        X509_EXTENSION_free(extension);
    }
    return (done && X509_sign(certificate, ca->key, EVP_sha256()) > 0) ||
           run_fail(ca->run, EXIT_REFUSED, "cannot make the certificate: %s", rpc_tls_reason());
}

bool ca_create(struct ca *ca)
{
    static const struct extension extensions[] = {
        {NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
        {NID_key_usage, "critical,keyCertSign,cRLSign"},
        {NID_subject_key_identifier, "hash"},
        {0},
    };
    struct run *run = ca->run;

    ca->key = must(EVP_EC_gen("P-256"));
    ca->certificate = new_certificate(ca->key, CA_DAYS);
    set_common_name(ca->certificate, arena_format(&run->arena, "csid CA %.8s",
                                                  serial_of(ca->certificate, &run->arena)));
    return sign(ca, ca->certificate, extensions) &&
           write_with_key(run, path_in(ca, "ca"), ca->certificate, ca->key) &&
           crl_file_write(&(struct crl_file){run, .path = path_in(ca, "ca.crl")}, ca->certificate,
                          ca->key, (const char *[]){NULL});
}

/* ca.crt may hold other CAs too. The site's is the one whose key is in ca.key. */
bool ca_open(struct ca *ca)
{
    struct run *run = ca->run;
    const char *path = path_in(ca, "ca.crt");

    ca->key = pem_read_ca_key(run, path_in(ca, "ca.key"));
    if (!ca->key)
        return false;

    BIO *file = BIO_new_file(path, "r");
    if (!file)
        return run_fail(run, EXIT_REFUSED, "cannot read %s: %s.", path, rpc_tls_reason());
    while ((ca->certificate = PEM_read_bio_X509(file, NULL, NULL, NULL)) &&
           !X509_check_private_key(ca->certificate, ca->key))
        X509_free(ca->certificate);
    BIO_free(file);
    ERR_clear_error();
    return ca->certificate ||
           run_fail(run, EXIT_REFUSED, "%s holds no certificate for the key in ca.key.", path);
}

void ca_close(struct ca *ca)
{
    X509_free(ca->certificate);
    EVP_PKEY_free(ca->key);
    crl_file_free(&ca->crl);
}

bool ca_check_hosts(struct run *run, char *const *hosts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!*hosts[i] ||
            hosts[i][strspn(hosts[i],
                            "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.:-_*")])
            return run_fail(run, EXIT_REFUSED, "\"%s\" is neither a host name nor an address.",
                            hosts[i]);
    return true;
}

static const char *alternative_names(const struct certificate_request *request, struct arena *arena)
{
    const char *names = "DNS:localhost,IP:127.0.0.1,IP:::1";
    struct in6_addr unused;

    array_for_each (char *const, host, request->hosts, request->n_hosts) {
        bool is_address = inet_pton(AF_INET, *host, &unused) || inet_pton(AF_INET6, *host, &unused);

        names = arena_format(arena, "%s,%s:%s", names, is_address ? "IP" : "DNS", *host);
    }
    return names;
}

/* A server's certificate that is renewed without hosts keeps those that it had. */
static bool copy_earlier_hosts(const struct ca *ca, const struct certificate_request *request,
                               X509 *certificate)
{
    if (request->client || request->n_hosts)
        return false;

    const char *path = request->renewed_serial
                           ? copy_path(ca, request->renewed_serial)
                           : arena_format(&ca->run->arena, "%s.crt", request->base);
    X509 *old = pem_read_certificate_if_any(path);
    int index = old ? X509_get_ext_by_NID(old, NID_subject_alt_name, -1) : -1;
    bool kept = index >= 0 && X509_add_ext(certificate, X509_get_ext(old, index), -1);

    X509_free(old);
    return kept;
}

static bool has_key(const struct ca *ca, const Csictl__Certificate *issued, const EVP_PKEY *key)
{
    X509 *certificate = pem_read_certificate(ca->run, copy_path(ca, issued->serial));
    bool same = certificate && EVP_PKEY_eq(X509_get0_pubkey(certificate), key) == 1;

    X509_free(certificate);
    return same;
}

/* Whoever stole a revoked key could use any new certificate for it, since those are no secret. */
static bool check_not_revoked(struct ca *ca, const EVP_PKEY *key)
{
    Csictl__Certificate **all = NULL;
    size_t count = 0;

    if (!ca_list(ca, &all, &count))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!strcmp(all[i]->status, "revoked") && has_key(ca, all[i], key))
            return run_fail(ca->run, EXIT_REFUSED,
                            "the revoked certificate %s of %s has the same key. Its holder needs a "
                            "new key, from `csictl cert request` or `cert issue --force`.",
                            all[i]->serial, all[i]->name);
    return !ca->run->status;
}

/* The CA's copy comes first, so that no certificate exists which the CA cannot revoke. */
static bool record_and_write(const struct ca *ca, const char *base, const X509 *certificate,
                             const EVP_PKEY *new_key)
{
    struct run *run = ca->run;
    const char *copy = copy_path(ca, serial_of(certificate, &run->arena));

    if (!mkdir(path_in(ca, "issued"), 0777))
        sync_name(path_in(ca, "issued"));
    if (!write_certificate(run, copy, certificate))
        return false;

    bool written =
        new_key ? write_with_key(run, base, certificate, new_key)
                : write_certificate(run, arena_format(&run->arena, "%s.crt", base), certificate);
    if (!written)
        unlink(copy);
    return written;
}

bool ca_issue(struct ca *ca, const struct certificate_request *request)
{
    struct run *run = ca->run;

    if (request->public_key && !check_not_revoked(ca, request->public_key))
        return false;

    EVP_PKEY *new_key = request->public_key ? NULL : must(EVP_EC_gen("P-256"));
    X509 *certificate = new_certificate(new_key ? new_key : request->public_key, request->days);
    bool has_hosts = copy_earlier_hosts(ca, request, certificate);
    const struct extension extensions[] = {
        {NID_basic_constraints, "critical,CA:FALSE"},
        {NID_key_usage, "critical,digitalSignature"},
        {NID_ext_key_usage, request->client ? "clientAuth" : "serverAuth"},
        {NID_subject_key_identifier, "hash"},
        {NID_authority_key_identifier, "keyid"},
        {NID_subject_alt_name,
         request->client || has_hosts ? NULL : alternative_names(request, &run->arena)},
        {0},
    };
    if (request->client)
        api_identity_write(request->client, X509_get_subject_name(certificate));
    else
        set_common_name(certificate, "csid");

    bool issued = sign(ca, certificate, extensions) &&
                  record_and_write(ca, request->base, certificate, new_key);
    X509_free(certificate);
    EVP_PKEY_free(new_key);
    return issued;
}

static Csictl__Certificate *describe_certificate(const struct ca *ca, X509 *certificate)
{
    struct arena *arena = &ca->run->arena;
    Csictl__Certificate *row = pb_message_new(CSICTL_TYPE(certificate), arena);

    struct api_identity identity;
    struct csi_error why;
    bool is_client = api_identity_read(certificate, &identity, &why);

    row->name = arena_text(arena, identity.name);
    row->role = is_client ? (char *)api_role_names[identity.role] : "server";
    for (int i = 0; i < identity.n_cells; i++)
        PUSH(arena, row, cells) = (uint32_t)identity.cells[i];
    row->serial = serial_of(certificate, arena);
    SET(row, expires, rpc_tls_expiry(certificate) * SECOND);
    if (crl_file_revokes(&ca->crl, certificate))
        row->status = "revoked";
    else if (row->expires < clock_wall())
        row->status = "expired";
    else if (api_expires_soon(identity.expiry))
        row->status = "expiring";
    else
        row->status = "valid";
    return row;
}

static int by_name_and_expiry(const void *a, const void *b)
{
    const Csictl__Certificate *first = *(Csictl__Certificate *const *)a,
                              *second = *(Csictl__Certificate *const *)b;
    int by_name = strcmp(first->name, second->name);

    if (by_name)
        return by_name;
    return (first->expires > second->expires) - (first->expires < second->expires);
}

static int is_certificate(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');

    return dot && !strcmp(dot, ".crt");
}

bool ca_list(struct ca *ca, Csictl__Certificate ***certificates, size_t *count)
{
    struct run *run = ca->run;
    struct dirent **entries;

    crl_file_free(&ca->crl);
    ca->crl = (struct crl_file){run, .path = path_in(ca, "ca.crl")};
    if (!crl_file_read(&ca->crl))
        return false;

    int n_entries = scandir(path_in(ca, "issued"), &entries, is_certificate, NULL);

    if (n_entries < 0)
        return run_fail(run, EXIT_REFUSED, "cannot read %s: %s. Run this where the CA is.",
                        path_in(ca, "issued"), strerror(errno));
    *certificates = arena_alloc(&run->arena, (size_t)n_entries * sizeof **certificates);
    *count = 0;
    for (int i = 0; i < n_entries; i++) {
        X509 *certificate = pem_read_certificate(
            run, path_in(ca, arena_format(&run->arena, "issued/%s", entries[i]->d_name)));
        if (certificate)
            (*certificates)[(*count)++] = describe_certificate(ca, certificate);
        X509_free(certificate);
        free(entries[i]);
    }
    free(entries);
    qsort(*certificates, *count, sizeof **certificates, by_name_and_expiry);
    return !run->status;
}

static bool have_same_rights(const Csictl__Certificate *a, const Csictl__Certificate *b)
{
    bool same = !strcmp(a->role, b->role) && a->n_cells == b->n_cells;

    for (size_t i = 0; same && i < a->n_cells; i++)
        same = a->cells[i] == b->cells[i];
    return same;
}

/* Revoked certificates count only if the name has no other. */
static bool find_by_name(struct run *run, Csictl__Certificate *const *all, size_t count,
                         const char *name, const Csictl__Certificate **found)
{
    bool any_unrevoked = false;

    for (size_t i = 0; i < count; i++)
        any_unrevoked |= !strcmp(all[i]->name, name) && strcmp(all[i]->status, "revoked") != 0;
    for (size_t i = 0; i < count; i++) {
        if (strcmp(all[i]->name, name) != 0 ||
            (any_unrevoked && !strcmp(all[i]->status, "revoked")))
            continue;
        if (*found && !have_same_rights(*found, all[i]))
            return run_fail(run, EXIT_REFUSED,
                            "the certificates of %s differ in role or cells; see `csictl cert "
                            "list`. Use `cert issue --force` with --cells or --all-cells.",
                            name);
        *found = all[i];
    }
    return true;
}

bool ca_find_earlier(struct ca *ca, const char *base, const char *name,
                     const Csictl__Certificate **earlier)
{
    Csictl__Certificate **all = NULL;
    size_t count = 0;

    *earlier = NULL;
    if (!ca_list(ca, &all, &count))
        return false;

    X509 *certificate = pem_read_certificate_if_any(arena_format(&ca->run->arena, "%s.crt", base));
    Csictl__Certificate *in_file = certificate ? describe_certificate(ca, certificate) : NULL;

    X509_free(certificate);
    if (!in_file)
        return find_by_name(ca->run, all, count, strcmp(name, "server") ? name : "csid", earlier);
    in_file->status = "foreign";
    *earlier = in_file;
    for (size_t i = 0; i < count; i++)
        if (!strcmp(all[i]->serial, in_file->serial))
            *earlier = all[i];
    return true;
}

static bool check_only_key(struct ca *ca, const char *name, const EVP_PKEY *key, const char *path)
{
    Csictl__Certificate **all = NULL;
    size_t count = 0;

    if (!ca_list(ca, &all, &count))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!strcmp(all[i]->name, name) && strcmp(all[i]->status, "revoked") != 0 &&
            !has_key(ca, all[i], key))
            return run_fail(ca->run, EXIT_REFUSED,
                            "the certificates of %s have different keys. Copy the certificate that "
                            "is in use to %s, or name its folder with --out.",
                            name, path);
    return true;
}

EVP_PKEY *ca_find_public_key(struct ca *ca, const char *base, const Csictl__Certificate *earlier)
{
    const char *path = arena_format(&ca->run->arena, "%s.crt", base);
    X509 *certificate = pem_read_certificate(ca->run, copy_path(ca, earlier->serial));
    X509 *in_file = pem_read_certificate_if_any(path);
    EVP_PKEY *key = NULL;

    if (certificate &&
        (in_file || check_only_key(ca, earlier->name, X509_get0_pubkey(certificate), path)))
        key = must(X509_get_pubkey(certificate));
    X509_free(in_file);
    X509_free(certificate);
    return key;
}

static bool revoke_matching(struct ca *ca, const char *name)
{
    Csictl__Certificate **all = NULL;
    size_t count = 0, found = 0;

    if (!ca_list(ca, &all, &count))
        return false;

    const char **serials = arena_alloc(&ca->run->arena, (count + 1) * sizeof *serials);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(all[i]->name, name) != 0 && strcasecmp(all[i]->serial, name) != 0)
            continue;
        if (!strcmp(all[i]->role, "server"))
            return run_fail(ca->run, EXIT_REFUSED,
                            "%s is the daemon's, and clients read no revocation list. If its key "
                            "is lost, make a new CA.",
                            name);
        serials[found++] = all[i]->serial;
        run_note("Revoking %s of %s.", all[i]->serial, all[i]->name);
    }
    serials[found] = NULL;
    if (!found)
        return run_fail(ca->run, EXIT_REFUSED,
                        "no certificate has the name or serial \"%s\". See `csictl cert list`.",
                        name);
    return crl_file_write(&ca->crl, ca->certificate, ca->key, serials);
}

/* The lock keeps one revocation from writing over another. */
bool ca_revoke(struct ca *ca, const char *name)
{
    int lock = open(ca->directory, O_RDONLY | O_CLOEXEC);

    flock(lock, LOCK_EX);
    bool revoked = revoke_matching(ca, name);
    close(lock);
    return revoked;
}
