/* The console: a page that shows a daemon, a fleet or a replay.
 *
 * The page asks questions, which the *_view.c files answer with messages of console.proto. server.c
 * answers them over HTTP. snapshot.c answers them in advance, and puts the answers in the page. */
#ifndef CSICTL_CONSOLE_CONSOLE_H
#define CSICTL_CONSOLE_CONSOLE_H

#include "csictl/command.h"
#include "csictl/console.pb-c.h"

/* NEW() for the messages of proto/csictl/. */
#define NEW_OWN(arena, name) pb_message_new(CSICTL_TYPE(name), arena)

struct console {
    const char *title;

    /* Where the reports come from. With neither, it is the daemon. */
    const Csictl__FleetFlags *fleet;
    const struct replayed *replayed;

    /* Its filter and its ping_pong_ms apply to every question. May be NULL. */
    const Csi__V1__GetStatsRequest *limits;
};

static inline bool console_has_daemon(const struct console *console)
{
    return !console->fleet && !console->replayed;
}

/* Serves the console until SIGINT or SIGTERM. */
bool console_serve(struct run *run, const struct console *console, uint32_t port);

/* Writes the console as one file; to the standard output if `path` is NULL or "-". */
bool console_write(struct run *run, const struct console *console, const char *path);

#endif
