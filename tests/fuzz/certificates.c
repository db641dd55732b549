/* Fuzzes the readers of signing requests, revocation lists and clients' certificates. Few changes
 * of base64 leave valid DER, so an input that begins as DER does is put into PEM first. */
#include <openssl/err.h>
#include <openssl/pem.h>

#include "api/identity.h"
#include "csictl/crl.h"
#include "csictl/csr.h"
#include "csictl/pem.h"
#include "rpc/revocation.h"
#include "tests/fuzz/support/fuzz.h"

enum { DER_SEQUENCE = 0x30 };

static const char *as_pem_file(struct bytes input, const char *label)
{
    if (!input.size || *input.data != DER_SEQUENCE)
        return fuzz_file(input);

    BIO *memory = BIO_new(BIO_s_mem());
    char *text;
    assert(PEM_write_bio(memory, label, "", input.data, (long)input.size));

    size_t size = BIO_get_mem_data(memory, &text);
    const char *path = fuzz_file((struct bytes){(uint8_t *)text, size});
    BIO_free(memory);
    return path;
}

static void try_request(struct run *run, const char *path)
{
    EVP_PKEY *key = csr_read_key(run, path);

    assert(key || run->status);
    EVP_PKEY_free(key);
}

/* As csictl reads them, and as the daemon does. */
static void try_lists(struct run *run, const char *path)
{
    static X509 *ca;
    struct crl_file file = {.run = run, .path = path};
    X509_STORE *store = X509_STORE_new();
    struct rpc_status failure;

    if (!ca)
        ca = pem_read_certificate(run, fuzz_site_file("ca.crt", &run->arena));
    assert(ca && X509_STORE_add_cert(store, ca));
    if (crl_file_read(&file))
        crl_file_revokes(&file, ca);
    if (rpc_revocation_load(store, path, &failure))
        assert(rpc_revocation_issuers(store)->count <= RPC_MAX_ISSUERS);
    crl_file_free(&file);
    X509_STORE_free(store);
}

static void try_certificate(const char *path)
{
    X509 *certificate = pem_read_certificate_if_any(path);
    struct api_identity identity;
    struct csi_error why;

    if (!certificate)
        return;
    rpc_name_of(X509_get_issuer_name(certificate));
    if (api_identity_read(certificate, &identity, &why))
        assert(api_identity_check_name(identity.name, &why) && identity.role < API_ROLES);
    X509_free(certificate);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct bytes input = {data, size};
    struct run run = {.command = &(struct command){.name = "cert issue"}};

    try_request(&run, as_pem_file(input, PEM_STRING_X509_REQ));
    try_lists(&run, as_pem_file(input, PEM_STRING_X509_CRL));
    try_certificate(as_pem_file(input, PEM_STRING_X509));
    ERR_clear_error();
    arena_free(&run.arena);
    return 0;
}
