#include "rpc/client/lookup.h"

#include <stdatomic.h>

#include "base/memory.h"
#include "base/thread.h"

struct rpc_lookup {
    struct rpc_address address;
    struct addrinfo *found;
    struct rpc_status failure;
    atomic_bool one_side_done; /* the thread or the caller; whichever is last frees the lookup */
};

static void *resolve(void *context)
{
    struct rpc_lookup *lookup = context;

    lookup->found = rpc_address_resolve(&lookup->address, &lookup->failure);
    if (atomic_exchange(&lookup->one_side_done, true)) {
        if (lookup->found)
            freeaddrinfo(lookup->found);
        free(lookup);
    }
    return NULL;
}

struct rpc_lookup *rpc_lookup_start(const struct rpc_address *address)
{
    struct rpc_lookup *lookup = must_alloc(sizeof *lookup);
    pthread_t thread;

    lookup->address = *address;
    if (thread_start_ordinary(&thread, resolve, lookup)) {
        free(lookup);
        return NULL;
    }
    pthread_detach(thread);
    return lookup;
}

bool rpc_lookup_is_done(const struct rpc_lookup *lookup)
{
    return atomic_load(&lookup->one_side_done);
}

struct addrinfo *rpc_lookup_finish(struct rpc_lookup *lookup, struct rpc_status *status)
{
    if (!atomic_exchange(&lookup->one_side_done, true))
        return NULL;

    struct addrinfo *found = lookup->found;
    *status = lookup->failure;
    free(lookup);
    return found;
}
