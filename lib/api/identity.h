/* Who a client is. Its certificate says so: the common name is the identity, one organisational
 * unit is the role, and any others, of the form "cell:N", limit it to those cells. */
#ifndef API_IDENTITY_H
#define API_IDENTITY_H

#include <openssl/x509.h>

#include "csi/error.h"

enum { API_MAX_NAME = 64, API_MAX_CELLS = 64 };

enum api_role { API_SCHEDULER, API_OPERATOR, API_ANALYST, API_ROLES };

struct api_identity {
    char name[API_MAX_NAME + 1];
    enum api_role role;
    int n_cells; /* 0 for all */
    int cells[API_MAX_CELLS];
    time_t expiry;
};

/* Whether the end of a certificate is near enough to warn of. */
static inline bool api_expires_soon(time_t expiry)
{
    return expiry - time(NULL) < 30 * 24 * 3600;
}

extern const char *const api_role_names[API_ROLES];

/* Refuses a name that holds anything but letters, digits and ".-_@". */
bool api_identity_check_name(const char *name, struct csi_error *why);

bool api_identity_read(const X509 *certificate, struct api_identity *identity,
                       struct csi_error *why);
void api_identity_write(const struct api_identity *identity, X509_NAME *subject);

bool api_identity_covers(const struct api_identity *identity, int cell);

/* The same, with a refusal that names `field`. */
bool api_identity_check(const struct api_identity *identity, const char *field, int cell,
                        struct csi_error *why);

#endif
