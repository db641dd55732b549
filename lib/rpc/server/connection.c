/* One client's connection: the handshake, checking its certificate, socket events, and closing. */
#include <errno.h>
#include <openssl/ssl.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/memory.h"
#include "rpc/server/internal.h"

/* The time allowed for the handshake, and for a refused client to learn the reason. */
static const struct timeval unauthenticated_timeout = {.tv_sec = 10};

void connection_close(struct connection *connection)
{
    struct rpc_server *server = connection->server;

    connection->flushing = true;
    while (!LIST_EMPTY(&connection->calls))
        call_close(LIST_FIRST(&connection->calls));
    event_free(connection->readable);
    event_free(connection->writable);
    event_free(connection->timer);
    event_free(connection->next_slice);
    rpc_transport_close(&connection->transport);
    LIST_REMOVE(connection, siblings);
    if (connection->peer)
        server->options.free_peer(connection->peer);
    free(connection);
    server->n_connections--;
    server_connection_closed(server);
}

/* Sets the timer for when the client's certificate, a CA or a CRL next expires. The timer does not
 * follow changes of the wall clock, so it fires at least once a day. */
static void schedule_reverify(struct connection *connection)
{
    enum { DAY_SECONDS = 24 * 3600 };
    int64_t left =
        rpc_tls_next_check(connection->transport.tls, connection->server->options.tls) - time(NULL);

    if (left < 1)
        left = 1;
    if (left > DAY_SECONDS)
        left = DAY_SECONDS;
    evtimer_add(connection->timer, &(struct timeval){.tv_sec = (time_t)left});
}

void connection_reverify(struct connection *connection, int64_t delay)
{
    struct timeval span = clock_timeval(delay);

    connection->needs_reverify = true;
    if (connection->peer && !connection->transport.finished)
        evtimer_add(connection->timer, &span);
}

bool connection_is_trusted(struct connection *connection)
{
    const struct rpc_server_options *options = &connection->server->options;
    struct rpc_call *call;

    if (!connection->needs_reverify || !connection->peer)
        return connection->peer;
    connection->needs_reverify = false;
    if (rpc_tls_check_again(connection->transport.tls, options->tls, &connection->refusal)) {
        schedule_reverify(connection);
        return true;
    }
    options->log_refusal(connection->address, connection->refusal.message);
    LIST_FOREACH (call, &connection->calls, siblings)
        if (!call->held || call->notify)
            call_abort(call, &connection->refusal);
    options->free_peer(connection->peer);
    connection->peer = NULL;
    evtimer_add(connection->timer, &unauthenticated_timeout);
    return false;
}

static void identify(struct connection *connection)
{
    const struct rpc_server_options *options = &connection->server->options;
    const X509 *certificate = SSL_get0_peer_certificate(connection->transport.tls);

    if (rpc_tls_check_peer(connection->transport.tls, &connection->refusal))
        connection->peer = options->identify(options->context, certificate, &connection->refusal);
    if (!connection->peer) {
        options->log_refusal(connection->address, connection->refusal.message);
        return;
    }
    schedule_reverify(connection);
}

static bool exchange(struct connection *connection, bool readable)
{
    struct rpc_transport *transport = &connection->transport;

    if (!transport->established) {
        if (!rpc_transport_handshake(transport)) {
            connection->server->options.log_refusal(connection->address, transport->failure);
            return false;
        }
        if (!transport->established)
            return true;
        identify(connection);
        transport->http = session_new(connection);
        readable = true;
    }
    if (readable && !rpc_transport_receive(transport))
        return false;
    return rpc_transport_send(transport);
}

/* Closing a socket with bytes unread resets it, and the client may then lose its last responses. So
 * a connection that has finished waits a moment for the client to close first. */
static void linger(struct connection *connection)
{
    static const struct timeval linger_time = {.tv_sec = 1};

    shutdown(connection->transport.fd, SHUT_WR);
    event_add(connection->readable, NULL);
    evtimer_add(connection->timer, &linger_time);
}

static bool discard_input(int fd)
{
    char unwanted[16 << 10];
    ssize_t size = recv(fd, unwanted, sizeof unwanted, 0);

    return size > 0 || (size < 0 && errno == EAGAIN);
}

static void on_socket(evutil_socket_t fd, short what, void *context)
{
    struct connection *connection = context;

    if (connection->transport.finished) {
        if (!discard_input(fd))
            connection_close(connection);
        return;
    }
    /* A transport that has yielded takes no new input, and gets one slice in each iteration of the
     * loop. Its socket stays in the epoll set, since leaving and rejoining costs system calls. */
    if (connection->transport.yielded && !(what & EV_TIMEOUT))
        return;
    connection->flushing = true;
    if (!exchange(connection, what & EV_READ)) {
        if (connection->transport.finished)
            linger(connection);
        else
            connection_close(connection);
        return;
    }
    connection->flushing = false;
    if (connection->transport.yielded)
        evtimer_add(connection->next_slice, &(struct timeval){0});
    if (connection->transport.blocked)
        event_add(connection->writable, NULL);
    if (connection->paused == connection->transport.blocked)
        return;
    connection->paused = connection->transport.blocked;
    if (connection->paused)
        event_del(connection->readable);
    else
        event_add(connection->readable, NULL);
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    struct connection *connection = context;

    (void)fd, (void)what;
    if (connection->peer && !connection->transport.finished) {
        connection->needs_reverify = true;
        connection_is_trusted(connection);
        return;
    }
    if (!connection->transport.established)
        connection->server->options.log_refusal(connection->address, "the handshake took too long");
    connection_close(connection);
}

void connection_accept(struct rpc_server *server, int fd, const char *address)
{
    struct connection *connection = must_alloc(sizeof *connection);

    connection->server = server;
    connection->number = ++server->accepted;
    snprintf(connection->address, sizeof connection->address, "%s", address);
    rpc_transport_open(&connection->transport, fd, server->options.tls, NULL);
    connection->transport.time_sliced = true;
    connection->readable =
        must(event_new(server->base, fd, EV_READ | EV_PERSIST, on_socket, connection));
    connection->writable = must(event_new(server->base, fd, EV_WRITE, on_socket, connection));
    connection->timer = must(evtimer_new(server->base, on_timer, connection));
    connection->next_slice = must(evtimer_new(server->base, on_socket, connection));
    event_add(connection->readable, NULL);
    evtimer_add(connection->timer, &unauthenticated_timeout);
    LIST_INSERT_HEAD(&server->connections, connection, siblings);
    server->n_connections++;
}

void connection_flush_soon(struct connection *connection)
{
    if (!connection->flushing && !connection->transport.blocked && !connection->transport.yielded) {
        connection->flushing = true;
        event_active(connection->writable, EV_WRITE, 0);
    }
}

void connection_drain(struct connection *connection)
{
    nghttp2_session *http = connection->transport.http;
    struct rpc_status stopping;
    struct rpc_call *call;

    if (!connection->peer) {
        connection_close(connection);
        return;
    }
    rpc_fail(&stopping, RPC_UNAVAILABLE, "the server is stopping.");
    nghttp2_submit_goaway(http, NGHTTP2_FLAG_NONE, nghttp2_session_get_last_proc_stream_id(http),
                          NGHTTP2_NO_ERROR, NULL, 0);
    LIST_FOREACH (call, &connection->calls, siblings)
        if (!call->held || call->notify)
            call_abort(call, &stopping);
    connection_flush_soon(connection);
}
