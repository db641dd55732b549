/* The metrics, in the Prometheus text exposition format. metrics.c writes them in short steps and
 * in pages; metrics_daemon.c and metrics_cells.c say what they are. */
#ifndef DAEMON_CONFIG_METRICS_H
#define DAEMON_CONFIG_METRICS_H

#include "daemon/dispatch/steps.h"

struct metric_family;

/* A scrape, as the functions that write its lines see it. */
struct scrape {
    struct steps *steps;
    const struct daemon *daemon;
    const struct metric_family *family;
    struct buffer *out;
    int64_t now; /* its start, by clock_steady() */

    /* For a cell that takes several calls. Both are 0 in the first. */
    size_t position, sum;
};

/* A metric with its HELP and TYPE lines; or, without a name, a part that writes its own. Each
 * function may be NULL, and none may take more than a few microseconds. */
struct metric_family {
    const char *name, *type, *help;
    bool continues; /* it has more lines of the family before it, so the header is left out */
    int variant;    /* for the functions' own use */

    /* Called for each cell that the caller may see, until it returns true. */
    bool (*write_cell)(struct scrape *scrape, const struct view_cell *cell);
    void (*write_client)(struct scrape *scrape, const struct client *client);
    void (*write_rest)(struct scrape *scrape);
};

/* Each returns NULL past its last family. */
const struct metric_family *metrics_of_daemon(size_t index);
const struct metric_family *metrics_of_cells(size_t index);

void metrics_write_header(struct buffer *out, const char *name, const char *type, const char *help);

/* Writes a label's value, escaped, without the quotes. `text` may be NULL. */
void metrics_write_label(struct buffer *out, const char *text);

#endif
