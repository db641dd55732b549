/* Starting and stopping. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "daemon/services/context.h"

/* Takes a daemon whose settings, retention and base are set. Close it whatever the result. */
bool daemon_open(struct daemon *daemon, struct rpc_status *failure);

/* Reads the certificates and the revocation list again. If any is unfit,
 * it keeps all that it has. */
void daemon_reload(struct daemon *daemon);
void daemon_warn_of_expiry(const struct daemon *daemon);

/* Whether anything that it has accepted is unfinished. */
bool daemon_has_jobs(const struct daemon *daemon);

/* Finishes the jobs that are left. */
void daemon_close(struct daemon *daemon);

#endif
