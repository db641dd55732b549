/* An HTTP/2 session over TLS on a non-blocking socket. Both the client and the server use it. */
#ifndef RPC_TRANSPORT_H
#define RPC_TRANSPORT_H

#include <nghttp2/nghttp2.h>

#include "base/buffer.h"
#include "rpc/rst_filter.h"
#include "rpc/tls.h"

struct rpc_transport {
    int fd;
    SSL *tls;
    nghttp2_session *http;
    struct rpc_rst_filter rst_filter; /* on a server, filters the input of `http` */
    struct buffer out;                /* frames that TLS has not taken yet */
    struct buffer unread;             /* input that was left when the time slice ended */
    bool input_pending;               /* the time slice ended with input left */
    bool resume_input;                /* the next rpc_transport_send() first processes that input */
    bool defer_output;                /* input has used up this time slice */
    bool established;

    /* Shares the thread with other transports: when its time slice is over, it sets `yielded`. */
    bool time_sliced;
    bool finished; /* it has sent all its frames, including GOAWAY */
    bool blocked;  /* it waits for the socket to become writable */
    bool yielded;  /* it is not blocked, and waits for the next call of rpc_transport_send() */
    const char *failure; /* a constant text, once a function below has returned false */
};

/* Takes ownership of the socket. `server_name` is NULL on a server. The caller sets `http` after
 * the handshake. */
void rpc_transport_open(struct rpc_transport *transport, int fd, SSL_CTX *context,
                        const char *server_name);
void rpc_transport_close(struct rpc_transport *transport);

/* These three do what is possible without blocking. Each returns false, and sets `failure`, once
 * the connection is closed or broken. */
bool rpc_transport_handshake(struct rpc_transport *transport);
bool rpc_transport_receive(struct rpc_transport *transport);
bool rpc_transport_send(struct rpc_transport *transport);

#endif
