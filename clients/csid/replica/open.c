/* Opening and closing a replica. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/thread.h"
#include "csid/internal.h"
#include "csid/replica/internal.h"

enum { USUAL_QUEUE = 32 << 20, SMALLEST_QUEUE = 64 << 10 };
#define LARGEST_QUEUE (UINT64_C(4) << 30)

/* Until a struct grows, a program can differ only by being of a later release. */
static bool check_sizes(const size_t *sizes, struct rpc_status *failure)
{
    static const size_t own[] = {CSID_REPLICA_SIZES};

    for (int i = 0; i < CSI_COUNT(own); i++)
        if (sizes[i] != own[i])
            return rpc_fail(failure, RPC_UNIMPLEMENTED,
                            "the program was built for a newer libcsid than %s.", CSID_VERSION);
    return true;
}

static bool check_options(const struct csid_replica_options *options, struct rpc_status *failure)
{
    uint64_t queue_size = options->queue_size;

    if (!options->cells || !options->n_cells || options->n_cells > CSID_REPLICA_MAX_CELLS)
        return rpc_fail(failure, RPC_INVALID_ARGUMENT, "cells: give 1 to %d.",
                        CSID_REPLICA_MAX_CELLS);
    for (size_t i = 0; i < options->n_cells; i++) {
        if (options->cells[i] > CSI_MAX_CELL_ID)
            return rpc_fail(failure, RPC_INVALID_ARGUMENT,
                            "cells: %u is out of range. Give 0 to %d.", options->cells[i],
                            CSI_MAX_CELL_ID);
        for (size_t j = 0; j < i; j++)
            if (options->cells[j] == options->cells[i])
                return rpc_fail(failure, RPC_INVALID_ARGUMENT, "cells: %u is given twice.",
                                options->cells[i]);
    }
    if (queue_size && (queue_size < SMALLEST_QUEUE || queue_size > LARGEST_QUEUE))
        return rpc_fail(failure, RPC_INVALID_ARGUMENT, "queue_size: give 64 KiB to 4 GiB, or 0.");
    if (options->admission_timeout < 0 || options->admission_timeout > 3600 * SECOND)
        return rpc_fail(failure, RPC_INVALID_ARGUMENT,
                        "admission_timeout: give up to an hour, or 0.");
    return true;
}

struct opening {
    struct csid_replica *replica;
    const struct csid_replica_options *options;
    struct rpc_status *failure;
};

static void set_up(void *context)
{
    const struct opening *opening = context;
    const struct csid_replica_options *options = opening->options;
    struct csid_replica *replica = opening->replica;
    struct csid_options client = {options->config, options->server,      options->server_name,
                                  options->ca,     options->certificate, .key = options->key};
    uint64_t random[3];

    if (getrandom(random, sizeof random, 0) != sizeof random) {
        rpc_fail(opening->failure, RPC_INTERNAL, "there are no random numbers: %s",
                 strerror(errno));
        return;
    }
    replica->token = random[2];
    snprintf(replica->name, sizeof replica->name, "%016" PRIx64 "%016" PRIx64, random[0],
             random[1]);
    replica->release_old_ues = options->release_old_ues;
    replica->admission_timeout = options->admission_timeout ? options->admission_timeout : SECOND;
    replica->on_event = options->on_event;
    replica->context = options->context;
    rpc_fail(&replica->stream.failure, RPC_UNAVAILABLE, "the daemon has not answered yet.");
    replica->cells = must_alloc(options->n_cells * sizeof *replica->cells);
    replica->n_cells = (int)options->n_cells;
    for (int i = 0; i < replica->n_cells; i++) {
        replica->cells[i].replica = replica;
        replica->cells[i].id = replica->ids[i] = options->cells[i];
        if (options->lease)
            lease_want(&replica->cells[i]);
    }
    ring_init(&replica->queue, options->queue_size ? options->queue_size : USUAL_QUEUE);
    replica->channel = client_open_channel(&client, opening->failure);
}

static struct csid_replica *allocate(void)
{
    struct csid_replica *replica = aligned_alloc(_Alignof(struct csid_replica), sizeof *replica);
    pthread_condattr_t steady;
    pthread_mutexattr_t inheriting;

    if (!replica)
        return NULL;
    memset(replica, 0, sizeof *replica);
    TAILQ_INIT(&replica->calls);

    /* A real-time thread that admits a UE lends its priority to whoever has the lock. */
    pthread_mutexattr_init(&inheriting);
    pthread_mutexattr_setprotocol(&inheriting, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&replica->lock, &inheriting);
    pthread_mutexattr_destroy(&inheriting);
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&replica->progress, &steady);
    pthread_condattr_destroy(&steady);
    return replica;
}

static void free_parts(void *context)
{
    struct csid_replica *replica = context;

    rpc_channel_free(replica->channel);
    if (replica->failed) /* a change was cut short, so the rest cannot be walked safely */
        return;
    calls_free(replica);
    mirror_free(replica);
}

static void destroy(struct csid_replica *replica)
{
    memory_try(free_parts, replica);
    ring_free(&replica->queue);
    buffer_free(&replica->events);
    arena_free(&replica->scratch);
    pthread_cond_destroy(&replica->progress);
    pthread_mutex_destroy(&replica->lock);
    free(replica->cells);
    free(replica);
}

static bool start_thread(struct csid_replica *replica, struct rpc_status *failure)
{
    int error = thread_start_ordinary(&replica->thread, replica_run, replica);

    if (error)
        return rpc_fail(failure, RPC_RESOURCE_EXHAUSTED, "cannot start a thread: %s",
                        strerror(error));
    pthread_setname_np(replica->thread, "csid-replica");
    return true;
}

struct csid_replica *csid_replica_open_with(const struct csid_replica_options *options,
                                            const size_t *sizes, struct rpc_status *failure)
{
    struct rpc_status ignored;
    struct opening opening = {NULL, options, failure ? failure : &ignored};

    if (!check_sizes(sizes, opening.failure) || !check_options(options, opening.failure))
        return NULL;
    opening.replica = allocate();
    if (!opening.replica || !memory_try(set_up, &opening))
        rpc_fail(opening.failure, RPC_RESOURCE_EXHAUSTED, "memory has run out.");
    else if (opening.replica->channel && start_thread(opening.replica, opening.failure))
        return opening.replica;
    if (opening.replica)
        destroy(opening.replica);
    return NULL;
}

bool csid_replica_close(struct csid_replica *replica, int64_t timeout, struct rpc_status *failure)
{
    int64_t deadline = replica_deadline(timeout > 0 ? timeout : 0);

    if (!replica)
        return true;

    bool flushed = csid_replica_flush(replica, timeout, failure);
    pthread_mutex_lock(&replica->lock);
    replica->close_time = deadline;
    pthread_mutex_unlock(&replica->lock);
    pthread_join(replica->thread, NULL);
    destroy(replica);
    return flushed;
}
