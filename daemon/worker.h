/* Threads for what must not run on the event loop. A job belongs to one thread at a time: the loop
 * gives it to a worker, which gives it back. */
#ifndef DAEMON_WORKER_H
#define DAEMON_WORKER_H

#include <event2/event.h>
#include <stdbool.h>

struct job {
    struct job *next;
    void (*run)(struct job *job);  /* on the worker, unless that has a way of its own */
    void (*done)(struct job *job); /* on the loop, in the order in which jobs were given */
};

struct worker;

/* `work` gets all the jobs that are waiting, as a list, and gives back each. With NULL, they are
 * run one by one. */
struct worker *worker_start(const char *name, struct event_base *base,
                            void (*work)(void *context, struct job *jobs), void *context);

void worker_give(struct worker *worker, struct job *job);

/* From the worker: gives back the jobs from `first` to `last`. */
void worker_give_back(struct worker *worker, struct job *first, struct job *last);

/* The jobs that have been given and are not done. */
int worker_backlog(const struct worker *worker);

/* The backlog must be 0. */
void worker_stop(struct worker *worker);

#endif
