/* grpc.health.v1.Health, for the whole server and for each of its services. */
#ifndef RPC_SERVER_HEALTH_H
#define RPC_SERVER_HEALTH_H

#include "rpc/server/server.h"

struct rpc_health;

/* Everything begins as serving. Free it after the server. */
struct rpc_health *rpc_health_add(struct rpc_server *server);
void rpc_health_free(struct rpc_health *health);

/* The whole server counts as serving while all of its services do. */
void rpc_health_set(struct rpc_health *health, const ProtobufCServiceDescriptor *service,
                    bool serving);

#endif
