#ifndef CSICTL_HELP_H
#define CSICTL_HELP_H

#include "csictl/command.h"

/* Goes through all commands: begin with NULL, and stop at NULL. */
const struct command *command_next(const struct command *command);

/* Lists the commands; with a `group`, such as "calc", only its own. */
void help_list(FILE *to, const char *group);

/* For a run whose flags have been prepared. */
void help_command(const struct run *run);

/* `csictl --manual`: the man page. */
void help_manual(void);

/* `csictl --complete WORDS`: what may follow them, for the shell. */
void help_complete(char *const *words, int count);

#endif
