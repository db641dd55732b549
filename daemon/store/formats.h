/* The tables of the two databases. docs/storage.md explains them. */
#ifndef DAEMON_STORE_FORMATS_H
#define DAEMON_STORE_FORMATS_H

#include "daemon/store/db.h"

extern const struct db_format state_format, log_format;

#endif
