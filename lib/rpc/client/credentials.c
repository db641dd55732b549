#include "rpc/client/credentials.h"

#include <openssl/ssl.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

/* The program may change its working directory later. Symbolic links are not resolved, since
 * renewing a certificate may repoint them. */
static char *make_absolute(const char *path)
{
    char *directory = *path == '/' ? NULL : getcwd(NULL, 0);
    char *absolute = directory ? must_format("%s/%s", directory, path) : must(strdup(path));

    free(directory);
    return absolute;
}

/* Returns whether any file has changed since the previous call. A pipe cannot be read twice, so it
 * returns false unless all are regular files. */
static bool files_have_changed(struct rpc_client_credentials *credentials)
{
    bool changed = false, regular = true;

    for (int i = 0; i < RPC_CREDENTIAL_FILES; i++) {
        struct stat now = {0}, *seen = &credentials->seen[i];

        if (!stat(credentials->paths[i], &now) && !S_ISREG(now.st_mode))
            regular = false;
        changed |= now.st_ino != seen->st_ino || now.st_size != seen->st_size ||
                   now.st_ctim.tv_sec != seen->st_ctim.tv_sec ||
                   now.st_ctim.tv_nsec != seen->st_ctim.tv_nsec;
        *seen = now;
    }
    return changed && regular;
}

bool rpc_credentials_open(struct rpc_client_credentials *credentials,
                          const struct rpc_credentials *files, struct rpc_status *status)
{
    credentials->paths[0] = make_absolute(files->ca);
    credentials->paths[1] = make_absolute(files->certificate);
    credentials->paths[2] = make_absolute(files->key);
    files_have_changed(credentials);
    credentials->tls = rpc_tls_client(files, status);
    return credentials->tls;
}

void rpc_credentials_free(struct rpc_client_credentials *credentials)
{
    SSL_CTX_free(credentials->tls);
    for (int i = 0; i < RPC_CREDENTIAL_FILES; i++)
        free(credentials->paths[i]);
}

void rpc_credentials_refresh(struct rpc_client_credentials *credentials)
{
    char *const *paths = credentials->paths;

    if (!files_have_changed(credentials))
        return;

    SSL_CTX *tls = rpc_tls_client(&(struct rpc_credentials){paths[0], paths[1], paths[2], NULL},
                                  &credentials->failure);
    if (!tls)
        return;
    SSL_CTX_free(credentials->tls);
    credentials->tls = tls;
    credentials->failure.code = RPC_OK;
}
