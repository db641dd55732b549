#include "csictl/crl.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <string.h>

#include "base/memory.h"
#include "csictl/files.h"
#include "format/text_file.h"
#include "rpc/tls.h"

enum { MAX_FILE_SIZE = 64 << 20 };

/* A list, and the bytes of the file that hold it. */
struct crl_block {
    X509_CRL *list;
    size_t start, end;
};

bool crl_file_read(struct crl_file *file)
{
    static const char begin_line[] = "-----BEGIN " PEM_STRING_X509_CRL "-----";
    struct csi_error why;

    if (!text_file_read(&(struct text_file){.path = file->path, .limit = MAX_FILE_SIZE},
                        &file->text, &why))
        return run_fail(file->run, EXIT_REFUSED, "%s: %s%s", file->path, why.text,
                        why.fault == CSI_FAILED ? " Run this where the CA is." : "");

    const char *text = buffer_text(&file->text);
    for (const char *at = text; (at = strstr(at, begin_line));) {
        size_t start = (size_t)(at - text);
        BIO *rest = must(BIO_new_mem_buf(at, (int)(file->text.size - start)));
        X509_CRL *list = PEM_read_bio_X509_CRL(rest, NULL, NULL, "");
        size_t end = file->text.size - (size_t)BIO_pending(rest);

        BIO_free(rest);
        if (!list)
            return run_fail(file->run, EXIT_REFUSED,
                            "list %zu of %s is damaged or cut short. The file is left as it is.",
                            file->n_blocks + 1, file->path);
        APPEND(file->blocks, file->n_blocks) = (struct crl_block){list, start, end};
        at = text + end;
    }
    return file->n_blocks ||
           run_fail(file->run, EXIT_REFUSED, "%s holds no revocation list.", file->path);
}

void crl_file_free(struct crl_file *file)
{
    array_for_each (struct crl_block, block, file->blocks, file->n_blocks)
        X509_CRL_free(block->list);
    free(file->blocks);
    buffer_free(&file->text);
}

bool crl_file_revokes(const struct crl_file *file, X509 *certificate)
{
    X509_REVOKED *entry;

    array_for_each (const struct crl_block, block, file->blocks, file->n_blocks)
        if (X509_CRL_get0_by_cert(block->list, &entry, certificate) == 1)
            return true;
    return false;
}

static bool is_signed_by(const struct crl_block *block, X509 *ca)
{
    bool signed_by_ca = X509_CRL_verify(block->list, X509_get0_pubkey(ca)) == 1;

    ERR_clear_error();
    return signed_by_ca;
}

/* Takes ownership of the entry, and drops it if the list has its serial already. */
static void add_entry(X509_CRL *list, X509_REVOKED *entry)
{
    STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(list);

    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++)
        if (!ASN1_INTEGER_cmp(X509_REVOKED_get0_serialNumber(sk_X509_REVOKED_value(entries, i)),
                              X509_REVOKED_get0_serialNumber(entry))) {
            X509_REVOKED_free(entry);
            return;
        }
    if (!X509_CRL_add0_revoked(list, entry))
        out_of_memory();
}

static X509_REVOKED *new_entry(const char *serial)
{
    X509_REVOKED *entry = must(X509_REVOKED_new());
    ASN1_TIME *now = must(X509_gmtime_adj(NULL, 0));
    BIGNUM *number = NULL;
    ASN1_INTEGER *integer = BN_hex2bn(&number, serial) ? BN_to_ASN1_INTEGER(number, NULL) : NULL;

    if (!integer || !X509_REVOKED_set_serialNumber(entry, integer) ||
        !X509_REVOKED_set_revocationDate(entry, now))
        out_of_memory();
    ASN1_INTEGER_free(integer);
    BN_free(number);
    ASN1_TIME_free(now);
    return entry;
}

/* Copies the entries of an earlier list, and raises `highest` to its CRL number. */
static void copy_entries(X509_CRL *list, X509_CRL *earlier, BIGNUM *highest)
{
    STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(earlier);
    ASN1_INTEGER *extension = X509_CRL_get_ext_d2i(earlier, NID_crl_number, NULL, NULL);
    BIGNUM *number = extension ? must(ASN1_INTEGER_to_BN(extension, NULL)) : NULL;

    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++)
        add_entry(list, must(X509_REVOKED_dup(sk_X509_REVOKED_value(entries, i))));
    if (number && BN_cmp(number, highest) > 0)
        must(BN_copy(highest, number));
    BN_free(number);
    ASN1_INTEGER_free(extension);
}

/* RFC 5280 5.2.1 and 5.2.3 require the authority key identifier and the CRL number. */
static bool add_extensions(X509_CRL *list, X509 *ca, const BIGNUM *number)
{
    ASN1_INTEGER *integer = must(BN_to_ASN1_INTEGER(number, NULL));
    X509V3_CTX context;

    X509V3_set_ctx(&context, ca, NULL, NULL, list, 0);
    X509V3_set_ctx_nodb(&context);

    X509_EXTENSION *key_id =
        X509V3_EXT_conf_nid(NULL, &context, NID_authority_key_identifier, "keyid,issuer");
    bool added = key_id && X509_CRL_add_ext(list, key_id, -1) &&
                 X509_CRL_add1_ext_i2d(list, NID_crl_number, integer, 0, 0) == 1;
    X509_EXTENSION_free(key_id);
    ASN1_INTEGER_free(integer);
    return added;
}

/* The list lasts as long as the CA, since one that has expired would lock the CA's clients out. */
static bool sign_list(X509_CRL *list, X509 *ca, EVP_PKEY *key, const BIGNUM *number)
{
    ASN1_TIME *now = must(X509_time_adj_ex(NULL, 0, -CLOCK_SKEW, NULL));
    bool made = X509_CRL_set_version(list, X509_CRL_VERSION_2) &&
                X509_CRL_set_issuer_name(list, X509_get_subject_name(ca)) &&
                X509_CRL_set1_lastUpdate(list, now) &&
                X509_CRL_set1_nextUpdate(list, X509_get0_notAfter(ca)) &&
                add_extensions(list, ca, number) && X509_CRL_sort(list) &&
                X509_CRL_sign(list, key, EVP_sha256()) > 0;

    ASN1_TIME_free(now);
    return made;
}

/* Writes `list`, and then the file's text without the CA's earlier lists. The site's list goes
 * first because csictl 0.1.0 takes the first list for its own. */
static bool write_with_new_list(const struct crl_file *file, X509_CRL *list, X509 *ca)
{
    BIO *memory = must(BIO_new(BIO_s_mem()));
    struct buffer out = {0};
    size_t copied = 0;
    char *pem;

    if (!PEM_write_bio_X509_CRL(memory, list))
        out_of_memory();

    size_t size = (size_t)BIO_get_mem_data(memory, &pem);
    buffer_add(&out, pem, size);
    array_for_each (const struct crl_block, block, file->blocks, file->n_blocks)
        if (is_signed_by(block, ca)) {
            buffer_add(&out, file->text.data + copied, block->start - copied);
            copied = block->end;
        }
    if (copied < file->text.size)
        buffer_add(&out, file->text.data + copied, file->text.size - copied);

    bool written = write_file(file->run, file->path, buffer_bytes(&out), false);
    buffer_free(&out);
    BIO_free(memory);
    return written;
}

bool crl_file_write(const struct crl_file *file, X509 *ca, EVP_PKEY *key,
                    const char *const *serials)
{
    X509_CRL *list = must(X509_CRL_new());
    BIGNUM *number = must(BN_new());
    bool found = false, written = false;

    array_for_each (const struct crl_block, block, file->blocks, file->n_blocks)
        if (is_signed_by(block, ca)) {
            copy_entries(list, block->list, number);
            found = true;
        }
    for (; *serials; serials++)
        add_entry(list, new_entry(*serials));
    if (file->n_blocks && !found)
        run_fail(file->run, EXIT_REFUSED,
                 "%s holds no list of the site's CA, and a new one would forget whom that CA has "
                 "revoked. Put the site's list back into the file.",
                 file->path);
    else if (!BN_add_word(number, 1) || !sign_list(list, ca, key, number))
        run_fail(file->run, EXIT_REFUSED, "cannot make the revocation list: %s", rpc_tls_reason());
    else
        written = write_with_new_list(file, list, ca);
    BN_free(number);
    X509_CRL_free(list);
    return written;
}
