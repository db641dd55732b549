/* Another program whose output csictl reads. */
#ifndef CSICTL_CHILD_H
#define CSICTL_CHILD_H

#include <sys/types.h>

#include "csictl/command.h"

struct child {
    pid_t pid;
    FILE *output;
};

/* The program is sought on the PATH, unless its name has a slash. `input` and `errors` are
 * descriptors, or -1 for csictl's own. `package` is the one to install if it is not found. */
struct child_options {
    const char *const *arguments;
    const char *package;
    int input, errors;
};
bool child_start(struct run *run, struct child_options options, struct child *child);

/* Returns its exit status, or -1. Unless its output has been read to the end, it is stopped. */
int child_finish(struct child *child);

#endif
