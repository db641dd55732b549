#include "rpc/transport.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"

/* Frames are gathered into full TLS records. */
enum { RECORD_SIZE = 16 << 10, GATHER_SIZE = 2 * RECORD_SIZE };

/* A time-sliced transport starts no frame after this many microseconds, in either direction. */
enum { SLICE_TIME = 90 };

void rpc_transport_open(struct rpc_transport *transport, int fd, SSL_CTX *context,
                        const char *server_name)
{
    /* A peer that vanishes is noticed within half a minute: by keepalive on an idle connection, and
     * by TCP_USER_TIMEOUT while a client sends. A server sets no such timeout, since that would
     * also drop clients that merely pause reading. */
    const int options[][3] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},   {SOL_SOCKET, SO_KEEPALIVE, 1},
        {IPPROTO_TCP, TCP_KEEPIDLE, 15}, {IPPROTO_TCP, TCP_KEEPINTVL, 5},
        {IPPROTO_TCP, TCP_KEEPCNT, 3},   {IPPROTO_TCP, TCP_USER_TIMEOUT, server_name ? 30000 : 0},
    };

    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        setsockopt(fd, options[i][0], options[i][1], &options[i][2], sizeof(int));
    *transport = (struct rpc_transport){.fd = fd,
                                        .tls = rpc_tls_session(context, fd, server_name),
                                        .rst_filter = rpc_rst_filter_start()};
}

void rpc_transport_close(struct rpc_transport *transport)
{
    if (transport->established && !transport->failure)
        SSL_shutdown(transport->tls);
    ERR_clear_error();
    SSL_free(transport->tls);
    nghttp2_session_del(transport->http);
    buffer_free(&transport->out);
    buffer_free(&transport->unread);
    close(transport->fd);
    *transport = (struct rpc_transport){.fd = -1};
}

static bool fail(struct rpc_transport *transport, const char *failure)
{
    transport->failure = failure;
    return false;
}

/* SSL_get_error() would blame this connection for errors that other code has left in the thread's
 * queue. */
static void clear_errors(void)
{
    if (ERR_peek_error())
        ERR_clear_error();
}

/* After an OpenSSL call that did not succeed, returns whether it only has to be retried later.
 * Otherwise sets `failure`. */
static bool would_block(struct rpc_transport *transport, int result)
{
    int system_error = errno;
    int error = SSL_get_error(transport->tls, result);

    transport->blocked |= error == SSL_ERROR_WANT_WRITE;
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return true;
    transport->failure = rpc_tls_reason();
    if (error == SSL_ERROR_SYSCALL && system_error)
        transport->failure = strerror(system_error);
    else if (!transport->established && SSL_get_verify_result(transport->tls) != X509_V_OK)
        transport->failure = X509_verify_cert_error_string(SSL_get_verify_result(transport->tls));
    return false;
}

bool rpc_transport_handshake(struct rpc_transport *transport)
{
    const unsigned char *protocol;
    unsigned size;

    clear_errors();
    transport->blocked = false;
    int result = SSL_do_handshake(transport->tls);
    if (result != 1)
        return would_block(transport, result);
    SSL_get0_alpn_selected(transport->tls, &protocol, &size);
    transport->established = size > 0;
    return transport->established || fail(transport, "the peer did not agree to HTTP/2 by ALPN");
}

static int64_t slice_end(const struct rpc_transport *transport)
{
    return transport->time_sliced ? clock_steady() + SLICE_TIME : 0;
}

static bool slice_is_over(int64_t end)
{
    return end && clock_steady() >= end;
}

/* Passes frames to nghttp2 until the time slice is over, and leaves the rest in `in`. */
static bool feed(struct rpc_transport *transport, struct bytes *in, int64_t end)
{
    if (!SSL_is_server(transport->tls)) {
        ssize_t used = nghttp2_session_mem_recv(transport->http, in->data, in->size);

        in->size = 0;
        return used >= 0 || fail(transport, nghttp2_strerror((int)used));
    }
    /* Checks the clock after every second frame, since most calls are one HEADERS and one DATA
     * frame. */
    for (int count = 1; in->size; count++) {
        size_t size = rpc_rst_filter_frame_size(&transport->rst_filter, *in);
        int error = rpc_rst_filter_feed(&transport->rst_filter, transport->http,
                                        (struct bytes){in->data, size});

        if (error)
            return fail(transport, nghttp2_strerror(error));
        *in = (struct bytes){in->data + size, in->size - size};
        if (count % 2 == 0 && in->size && slice_is_over(end))
            break;
    }
    return true;
}

bool rpc_transport_receive(struct rpc_transport *transport)
{
    uint8_t record[RECORD_SIZE];
    int64_t end = slice_end(transport);

    clear_errors();
    transport->resume_input = transport->defer_output = false;
    do {
        struct bytes in = buffer_bytes(&transport->unread);

        if (in.size) {
            if (!feed(transport, &in, end))
                return false;
            buffer_take(&transport->unread, transport->unread.size - in.size);
        } else {
            int size = SSL_read(transport->tls, record, sizeof record);
            transport->input_pending = false;
            if (size <= 0)
                return would_block(transport, size);
            in = (struct bytes){record, (size_t)size};
            if (!feed(transport, &in, end))
                return false;
            buffer_add(&transport->unread, in.data, in.size);
        }
        transport->input_pending = transport->unread.size || SSL_has_pending(transport->tls);
    } while (transport->input_pending && !slice_is_over(end));
    transport->defer_output =
        transport->unread.size || (end && slice_is_over(end - SLICE_TIME / 2));
    return true;
}

static bool gather(struct rpc_transport *transport, int64_t end)
{
    enum { FRAMES_PER_CLOCK_CHECK = 16 };

    for (int count = 1; transport->out.size < GATHER_SIZE; count++) {
        const uint8_t *frames;
        ssize_t size = nghttp2_session_mem_send(transport->http, &frames);

        if (size < 0)
            return fail(transport, nghttp2_strerror((int)size));
        buffer_add(&transport->out, frames, (size_t)size);
        if (!size || (count % FRAMES_PER_CLOCK_CHECK == 0 && slice_is_over(end)))
            break;
    }
    return true;
}

static bool send_frames(struct rpc_transport *transport)
{
    int64_t end = slice_end(transport);

    clear_errors();
    transport->blocked = false;
    for (size_t sent = 0; gather(transport, end) && transport->out.size;) {
        if (transport->time_sliced && sent && (sent >= GATHER_SIZE || slice_is_over(end))) {
            transport->yielded = true;
            return true;
        }

        int size = SSL_write(transport->tls, transport->out.data, (int)transport->out.size);
        if (size <= 0)
            return would_block(transport, size);
        buffer_take(&transport->out, (size_t)size);
        sent += (size_t)size;
    }
    if (transport->failure)
        return false;
    if (nghttp2_session_want_read(transport->http) || nghttp2_session_want_write(transport->http))
        return true;
    SSL_shutdown(transport->tls);
    transport->finished = true;
    return fail(transport, "the connection was closed");
}

/* A transport that has spent its time slice on input sends in its next slice. The responses to one
 * TLS record thus go out together, which saves system calls at both ends. */
bool rpc_transport_send(struct rpc_transport *transport)
{
    transport->yielded = false;
    if (transport->resume_input && !rpc_transport_receive(transport))
        return false;
    if (!transport->defer_output && !send_frames(transport))
        return false;
    if (!transport->blocked && (transport->input_pending || transport->defer_output))
        transport->yielded = true;
    transport->resume_input = transport->input_pending;
    transport->defer_output = false;
    return true;
}
