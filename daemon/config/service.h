/* The Config service: cells and UEs, and the daemon's status, metrics and backups. */
#ifndef DAEMON_CONFIG_SERVICE_H
#define DAEMON_CONFIG_SERVICE_H

#include "daemon/config/announce.h"
#include "daemon/config/publication.h"
#include "daemon/store/snapshot.h"

/* Adds the service's methods to the daemon's server. */
void config_service_add(struct daemon *daemon);

/* status.c */
bool config_get_status(struct request *request);

/* listings.c */
bool config_get_cell(struct request *request);
bool config_list_cells(struct request *request);
bool config_list_ues(struct request *request);

/* getters.c */
bool config_get_ue(struct request *request);
bool config_get_history(struct request *request);

/* capacity.c */
void capacity_begin(struct request *request);
bool config_get_capacity(struct request *request);

/* dump.c */
struct dump {
    struct request request;
    struct buffer sites; /* an array of struct rope, each a packed part of the Site */
};
void dump_begin(struct request *request);

/* config_writer.c */
struct write {
    struct request request;
    struct site_clocks clocks; /* the clocks that changed since the previous write */
    struct site_txn txn;
    struct site_view_update update;
    bool sets_clocks;  /* the write is valid, and gave now_tti */
    bool changed_site; /* `txn` is applied, and must be published or rolled back */
    bool reached_disk; /* a commit was tried; `request.status` says if it failed */

    /* For publish.c. */
    struct rpc_task task;
    struct publication publication;
    size_t n_clocks_set;
    bool was_logged;
    struct retired retired;
};
void write_begin(struct request *request);

/* The route of a method that site_write() carries out. */
#define WRITE_ROUTE(name, roles, limit)                                                        \
    {                                                                                          \
        name, roles, WORKER_CONFIG_WRITER, .begin = write_begin, .size = sizeof(struct write), \
                                           .writes = true, .max_request = (limit)              \
    }

worker_group config_writer_commit;

/* Brings the config writer's copy of the clocks up to date before its next job. A write needs no
 * such call, since it carries the changed clocks itself. */
void config_writer_send_clocks(struct daemon *daemon);

/* rollback.c: as site_write(), for a RollbackRequest. It replaces the call's request with the
 * ApplyRequest that it carries out. */
bool rollback_write(struct db *db, struct site_txn *txn, struct api_call *call);

/* publish.c: the `done` callback of a write that the config writer has finished. */
void publish_write(struct job *job);

/* watch.c */
struct watcher {
    struct subscriber subscriber;
    struct rope changes; /* of the announcement that is being delivered, packed */
};
void watch_begin(struct request *request);

/* backup.c */
struct backup {
    struct request request;
    struct snapshot snapshot;
    struct arena piece;
    int file; /* the index of the file that is being sent */
    bool busy;
};
void backup_begin(struct request *request);

/* metrics.c */
void metrics_serve_http(void *daemon, struct rpc_call *rpc); /* GET /metrics */
bool metrics_get(struct request *request);

#endif
