/* Files that csictl writes. */
#ifndef CSICTL_FILES_H
#define CSICTL_FILES_H

#include <stdio.h>
#include <sys/types.h>

#include "csictl/command.h"

/* The mode of a new file that is no secret: 0666, less the umask. */
mode_t usual_file_mode(void);

/* As tmpfile(), but in $TMPDIR if that is set, since /tmp may be too small for a log. */
FILE *open_temporary_file(void);

/* The most that is copied there from a pipe, so that an endless one cannot fill the disk. */
#define MAX_COPY_BYTES (UINT64_C(8) << 30)
#define COPY_TOO_LARGE \
    "is over 8 GiB, the most that is copied from a pipe. Give it as a plain file."

/* Makes a new or replaced directory entry durable, which syncing the file does not. The entry is
 * there already, so a failure is only a warning. */
void sync_name(const char *path);

/* Writes a file atomically and durably, replacing any file of that name. A new `secret` file gets
 * mode 0600. */
bool write_file(struct run *run, const char *path, struct bytes content, bool secret);

struct new_file {
    const char *path;
    struct bytes content;
    bool secret;
};

/* As write_file(), for two files that are of use only together. Neither is replaced until both are
 * on the disk. If `second` then cannot be replaced, the earlier `first` is put back. */
bool write_file_pair(struct run *run, const struct new_file *first, const struct new_file *second);

/* Creates a directory with mode 0700, and any parents that are missing, as mkdir -p does. */
bool make_directory(struct run *run, const char *path);

/* Fails the run, with `advice` after the reason, if the directory has a file of any of the `names`,
 * which have spaces between. */
bool check_absent(struct run *run, const char *directory, const char *names, const char *advice);

#endif
