/* The console's page: one HTML document with its style and scripts inside. */
#ifndef CSICTL_CONSOLE_DOCUMENT_H
#define CSICTL_CONSOLE_DOCUMENT_H

#include "csictl/console/console.h"

/* A file of page/, or of the chart library. The build puts them in the program. */
struct console_asset {
    const char *name;
    const char *text;
};

/* In the order in which they load; the last has no name. */
extern const struct console_asset console_assets[];

Csictl__Setting *document_setting(const struct console *console, struct arena *arena);

/* The Content-Security-Policy, in `arena`. It lets only the page's own style and scripts run, by
 * their hashes. With `is_served`, the scripts may ask the server, and otherwise nobody. */
char *document_policy(bool is_served, struct arena *arena);

/* Adds the page to `out`. `answers` is a JSON object for a file, and NULL for a served page. */
void document_print(struct buffer *out, const Csictl__Setting *setting, const char *answers);

#endif
