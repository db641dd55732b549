/* Serves the console over HTTP, one request at a time.
 *
 * Whoever can use the server reads with its user's certificate. So it listens on loopback, and
 * wants a random token as the first part of every path, which keeps out the machine's other users.
 * The check of Host keeps out web sites whose names have been made to resolve to 127.0.0.1. */
#include <arpa/inet.h>
#include <errno.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <signal.h>
#include <unistd.h>

#include "base/clock.h"
#include "csictl/console/document.h"
#include "csictl/console/views.h"
#include "format/json.h"

enum {
    TOKEN_BYTES = 16,
    MAX_HEADER_BYTES = 32768,
    IDLE_SECONDS = 60,
    ACCEPT_PAUSE_US = 100000,
    FORBIDDEN = 403,
    UNANSWERABLE = 422
};
#define DEFAULT_TIMEOUT (30 * SECOND)

struct server {
    struct run *run;
    const struct console *console;
    char prefix[2 * TOKEN_BYTES + 3]; /* "/TOKEN/" */
    const char *policy;
    struct buffer page;
};

static void reply(const struct server *server, struct evhttp_request *request, int code,
                  const char *type, struct bytes body)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Content-Security-Policy", server->policy);
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "Referrer-Policy", "no-referrer");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cross-Origin-Resource-Policy", "same-origin");
    evbuffer_add(evhttp_request_get_output_buffer(request), body.data, body.size);
    evhttp_send_reply(request, code, NULL, NULL);
}

static void refuse(const struct server *server, struct evhttp_request *request, int code,
                   const char *text)
{
    reply(server, request, code, "text/plain; charset=utf-8",
          (struct bytes){(const uint8_t *)text, strlen(text)});
}

/* Any port passes, since an SSH tunnel may have another at its near end. */
static bool is_for_loopback(struct evhttp_request *request)
{
    static const char *const names[] = {"127.0.0.1", "localhost", "[::1]"};
    const char *host = evhttp_find_header(evhttp_request_get_input_headers(request), "Host");

    for (int i = 0; host && i < CSI_COUNT(names); i++) {
        size_t size = strlen(names[i]);

        if (!strncasecmp(host, names[i], size) &&
            (!host[size] ||
             (host[size] == ':' && !host[size + 1 + strspn(host + size + 1, "0123456789")])))
            return true;
    }
    return false;
}

static void quit(int number)
{
    (void)number;
    _exit(EXIT_SUCCESS);
}

/* The event loop sees no signal while an answer waits for a frozen daemon. The console has nothing
 * to save, so Ctrl-C then ends the process at once. */
static void *answer_or_quit(const struct view *view, struct question *question)
{
    struct sigaction at_once = {.sa_handler = quit}, usual;

    sigaction(SIGINT, &at_once, &usual);

    void *message = view_answer(view, question);
    sigaction(SIGINT, &usual, NULL);
    return message;
}

static void answer(const struct server *server, struct evhttp_request *request,
                   const struct view *view, const char *query)
{
    static const int codes[] = {[EXIT_REFUSED] = UNANSWERABLE,
                                [EXIT_USAGE] = HTTP_BADREQUEST,
                                [EXIT_UNREACHABLE] = HTTP_SERVUNAVAIL};
    struct question question = question_begin(server->run, server->console);
    bool is_read = question_read(&question, query ? query : "");
    const void *message = is_read ? answer_or_quit(view, &question) : NULL;

    if (message) {
        struct buffer json = {0};

        format_json_print(&json, message);
        reply(server, request, HTTP_OK, "application/json", buffer_bytes(&json));
        buffer_free(&json);
    } else {
        refuse(server, request, codes[question.run.status], question.run.failure);
    }
    question_end(&question);
}

static void on_request(struct evhttp_request *request, void *context)
{
    const struct server *server = context;
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    const char *path = evhttp_uri_get_path(uri);
    size_t size = strlen(server->prefix);

    if (!is_for_loopback(request))
        refuse(server, request, FORBIDDEN,
               "The console answers only to 127.0.0.1 and localhost.\n");
    else if (!path || strlen(path) < size || CRYPTO_memcmp(path, server->prefix, size))
        refuse(server, request, FORBIDDEN,
               "Open the whole address that `csictl web` printed. Each run has a new one.\n");
    else if (!path[size])
        reply(server, request, HTTP_OK, "text/html; charset=utf-8", buffer_bytes(&server->page));
    else if (view_named(path + size))
        answer(server, request, view_named(path + size), evhttp_uri_get_query(uri));
    else
        refuse(server, request, HTTP_NOTFOUND, "The console has no such page.\n");
}

static bool make_prefix(struct server *server)
{
    uint8_t token[TOKEN_BYTES];
    char *end = server->prefix;

    if (RAND_bytes(token, sizeof token) != 1)
        return run_fail(server->run, EXIT_REFUSED, "cannot get random bytes for the token.");
    *end++ = '/';
    for (int i = 0; i < TOKEN_BYTES; i++)
        end += sprintf(end, "%02x", token[i]);
    *end = '/';
    return true;
}

static void resume_listening(evutil_socket_t fd, short what, void *listener)
{
    (void)fd;
    (void)what;
    evconnlistener_enable(listener);
}

/* While descriptors have run out, the socket stays readable. Without a pause the loop would spin,
 * and libevent would print a warning at each turn. */
static void pause_listening(struct evconnlistener *listener, void *http)
{
    (void)http;
    evconnlistener_disable(listener);
    if (event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, resume_listening,
                        listener, &(struct timeval){.tv_usec = ACCEPT_PAUSE_US}))
        out_of_memory();
}

static bool start_listening(struct server *server, struct event_base *base, struct evhttp *http,
                            uint32_t port)
{
    struct sockaddr_in address = {AF_INET, htons((uint16_t)port),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    struct evconnlistener *listener = evconnlistener_new_bind(
        base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE, -1,
        (struct sockaddr *)&address, sizeof address);

    if (!listener)
        return run_fail(server->run, EXIT_REFUSED, "cannot listen on 127.0.0.1:%u: %s", port,
                        strerror(errno));
    must(evhttp_bind_listener(http, listener));
    evconnlistener_set_error_cb(listener, pause_listening);
    getsockname(evconnlistener_get_fd(listener), (struct sockaddr *)&address, &size);
    printf("http://127.0.0.1:%u%s\n", ntohs(address.sin_port), server->prefix);
    fflush(stdout);
    run_note("Open this address in a browser. Ctrl-C stops the console.");
    return true;
}

static void on_signal(evutil_socket_t number, short what, void *base)
{
    (void)number;
    (void)what;
    event_base_loopbreak(base);
}

bool console_serve(struct run *run, const struct console *console, uint32_t port)
{
    struct server server = {run, console, .policy = document_policy(true, &run->arena)};
    struct event_base *base = must(event_base_new());
    struct evhttp *http = must(evhttp_new(base));
    struct event *stops[] = {must(evsignal_new(base, SIGINT, on_signal, base)),
                             must(evsignal_new(base, SIGTERM, on_signal, base))};

    if (!run->timeout)
        run->timeout = DEFAULT_TIMEOUT;
    signal(SIGPIPE, SIG_IGN);
    for (int i = 0; i < CSI_COUNT(stops); i++)
        event_add(stops[i], NULL);
    document_print(&server.page, document_setting(console, &run->arena), NULL);
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET);
    evhttp_set_max_headers_size(http, MAX_HEADER_BYTES);
    evhttp_set_max_body_size(http, 0);
    evhttp_set_timeout(http, IDLE_SECONDS);
    evhttp_set_gencb(http, on_request, &server);
    if (make_prefix(&server) && start_listening(&server, base, http, port) &&
        event_base_dispatch(base) < 0)
        run_fail(run, EXIT_REFUSED, "cannot wait for requests: %s", strerror(errno));
    evhttp_free(http);
    for (int i = 0; i < CSI_COUNT(stops); i++)
        event_free(stops[i]);
    event_base_free(base);
    buffer_free(&server.page);
    return !run->status;
}
