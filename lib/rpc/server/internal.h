/* What the server's files share. */
#ifndef RPC_SERVER_INTERNAL_H
#define RPC_SERVER_INTERNAL_H

#include <sys/queue.h>

#include "rpc/server/server.h"
#include "rpc/transport.h"

enum {
    MAX_CALLS = 1024, /* in flight on one connection */
    MAX_HEADERS = 8 << 10,
    STREAM_WINDOW = 1 << 20,
    STREAM_BACKLOG = 1 << 20, /* unsent response bytes above which a stream's requests wait */
};

/* Bytes in memory, by who must act before they can be freed. */
struct usage {
    size_t on_client; /* incomplete requests, and unread responses */
    size_t on_method; /* requests that a method is working on */
};

struct method_entry {
    struct rpc_method method;
    uint64_t calls[RPC_CODES];
    char *path;
    size_t path_size;
};

struct rpc_server {
    struct event_base *base;
    struct rpc_server_options options;
    struct method_entry *methods;
    size_t n_methods;
    struct evconnlistener *listener;
    struct event *timer; /* to resume accepting after an error, or to end draining */
    LIST_HEAD(, connection) connections;
    int n_connections;
    uint64_t accepted;
    struct usage usage;
    size_t reserved; /* bytes set aside for requests that are still arriving */
    struct rpc_tasks *tasks;
    struct event *shed_event;
    bool draining;
    bool was_busy; /* methods still held requests when the drain timer last fired */
    void (*drained)(void *context);
    void *drained_context;
};

struct connection {
    LIST_ENTRY(connection) siblings;
    struct rpc_server *server;
    uint64_t number;
    struct rpc_transport transport;
    struct event *readable, *writable, *timer;
    struct event *next_slice; /* a zero timer, while the transport has yielded */
    bool paused;              /* reading is paused until the client reads its responses */
    bool flushing;            /* a flush is running or scheduled, so no new event is needed */
    char address[RPC_ADDRESS_SIZE];
    void *peer;          /* NULL if its certificate is refused */
    bool needs_reverify; /* the certificate has to be checked again */
    struct rpc_status refusal;
    LIST_HEAD(, rpc_call) calls;
    struct rpc_task_queue long_calls;
    struct rpc_task_queue streams; /* streams that have requests left after their time slice */
    struct usage usage;
};

struct rpc_call {
    LIST_ENTRY(rpc_call) siblings;
    struct rpc_server *server;
    struct connection *connection; /* NULL once the stream has closed */
    struct rpc_method *method;     /* inside a struct method_entry */
    int32_t stream;
    int64_t deadline; /* 0 without one */
    struct event *timer;
    struct rpc_task task; /* in its connection's `streams` */
    struct buffer in;
    struct rope out;
    struct rope sent; /* the blocks of a long response that wait to be freed off the loop */
    bool sends_long_response;
    size_t reserved; /* this call's share of the server's `reserved` */
    size_t retained; /* see rpc_call_set_retained() */
    struct usage usage;
    size_t window_owed; /* received bytes that no WINDOW_UPDATE has returned yet */
    size_t header_size;
    struct rpc_status *failure;
    void (*notify)(void *watcher, enum rpc_event event);
    void *watcher;
    bool is_post, is_get, is_grpc, compressed, wants_metrics;
    bool request_ended; /* the client has half-closed the stream */
    bool responding;    /* the response headers have been submitted */
    bool ended;         /* the status is decided */
    bool held;          /* a method owns the call, until it finishes or resumes it */
};

void connection_accept(struct rpc_server *server, int fd, const char *address);
void connection_close(struct connection *connection);
void connection_flush_soon(struct connection *connection);

/* Schedules a new check of the client's certificate: before its next call, and at the latest after
 * `delay`. */
void connection_reverify(struct connection *connection, int64_t delay);

/* Returns whether the client is authenticated. Runs a pending check of its certificate first, and
 * aborts its calls if that fails. */
bool connection_is_trusted(struct connection *connection);

/* Sends GOAWAY; the connection closes after its last call. */
void connection_drain(struct connection *connection);

void server_connection_closed(struct rpc_server *server);

/* Updates the memory usage of the connection and the server from what the call holds now. */
void budget_update(struct rpc_call *call);

/* Returns whether the call may go on receiving its request. Otherwise sets `refusal`. */
bool budget_admit_request(const struct rpc_call *call, struct rpc_status *refusal);

/* Returns whether the call may queue `size` more bytes of responses. Otherwise sets `refusal`. */
bool budget_admit_response(const struct rpc_call *call, size_t size, struct rpc_status *refusal);

/* Preallocates the buffer for a request of `size` bytes, so that it is not copied as it grows. */
void budget_reserve(struct rpc_call *call, size_t size);

/* Frees the call's requests; on another thread if they are large. */
void budget_free_requests(struct rpc_call *call);

/* Frees the call's responses; on another thread if they are large. */
void budget_free_responses(struct rpc_call *call);

/* Moves the next `size` bytes of the call's responses to `to`. */
void budget_take_response(struct rpc_call *call, uint8_t *to, size_t size);

/* Load shedding, the callback of `shed_event`: while over budget, closes the connection that holds
 * the most memory. */
void budget_shed(evutil_socket_t fd, short what, void *context);

/* Creates the HTTP/2 session of a connection, which turns frames into calls. */
nghttp2_session *session_new(struct connection *connection);

struct rpc_call *call_open(struct connection *connection, int32_t stream);
void call_receive(struct rpc_call *call, struct bytes data);

/* Refuses a request that is not gRPC, with an HTTP status. */
void call_refuse_http(struct rpc_call *call, const char *status);

/* Passes GET /metrics to the `serve_metrics` callback. */
void call_serve_metrics(struct rpc_call *call);

/* Passes the requests that have arrived whole to the method. */
void call_advance(struct rpc_call *call);

/* Schedules call_advance() for a later time slice. */
void call_advance_later(struct rpc_call *call);

/* Ends a call on the server's initiative, and notifies the method that holds it. */
void call_abort(struct rpc_call *call, const struct rpc_status *status);

/* Detaches a call whose stream has closed, and frees it unless a method holds it. */
void call_close(struct rpc_call *call);

#endif
