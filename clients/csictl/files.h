/* Files that csictl writes. */
#ifndef CSICTL_FILES_H
#define CSICTL_FILES_H

#include "csictl/command.h"

/* Writes a file whole or not at all, in place of any of that name. */
bool write_file(struct run *run, const char *path, struct bytes content, bool secret);

/* With those above it. The last is private. */
bool make_directory(struct run *run, const char *path);

/* Refuses if the folder has any of the files. `names` has spaces between. */
bool check_absent(struct run *run, const char *directory, const char *names, const char *advice);

#endif
