#include "csictl/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

/* A file that is replaced keeps its owner and mode, so the daemon can still read a renewed key. */
static bool set_access(int fd, const char *path, mode_t new_file_mode)
{
    struct stat old;
    bool has_old_owner = !stat(path, &old) && !fchown(fd, old.st_uid, old.st_gid);

    return !fchmod(fd, has_old_owner ? old.st_mode & 0777 : new_file_mode);
}

mode_t usual_file_mode(void)
{
    mode_t mask = umask(0);

    umask(mask);
    return 0666 & ~mask;
}

FILE *open_temporary_file(void)
{
    const char *directory = getenv("TMPDIR");
    char *path = must_format("%s/csictl-XXXXXX", directory && *directory ? directory : P_tmpdir);
    int fd = mkostemp(path, O_CLOEXEC);

    if (fd >= 0)
        unlink(path);
    free(path);
    return fd < 0 ? NULL : must(fdopen(fd, "w+"));
}

/* A directory may be writable and not readable, and some file systems cannot sync one. */
void sync_name(const char *path)
{
    char *copy = must(strdup(path));
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if ((fd < 0 || fsync(fd)) && errno != EACCES && errno != EINVAL)
        run_note("warning: %s is written, but may not outlast a power cut: %s", path,
                 strerror(errno));
    if (fd >= 0)
        close(fd);
    free(copy);
}

static bool fail_to_write(struct run *run, const char *path)
{
    return run_fail(run, EXIT_REFUSED, "cannot write %s: %s", path, strerror(errno));
}

/* Writes the content to a temporary file beside its path. Returns that file's path, or NULL. */
static char *write_temporary(struct run *run, const struct new_file *file)
{
    char *temporary = arena_format(&run->arena, "%s.XXXXXX", file->path);
    mode_t mode = file->secret ? 0600 : usual_file_mode();
    int fd = mkstemp(temporary);

    if (fd < 0) {
        fail_to_write(run, file->path);
        return NULL;
    }
    errno = ENOSPC; /* the reason for a short write, which does not set errno */

    bool written =
        set_access(fd, file->path, mode) &&
        write(fd, file->content.data, file->content.size) == (ssize_t)file->content.size &&
        !fsync(fd);
    if (!written) {
        fail_to_write(run, file->path);
        unlink(temporary);
    }
    close(fd);
    return written ? temporary : NULL;
}

static bool move_into_place(struct run *run, const char *temporary, const char *path)
{
    if (rename(temporary, path)) {
        fail_to_write(run, path);
        unlink(temporary);
        return false;
    }
    sync_name(path);
    return true;
}

bool write_file(struct run *run, const char *path, struct bytes content, bool secret)
{
    const char *temporary = write_temporary(run, &(struct new_file){path, content, secret});

    return temporary && move_into_place(run, temporary, path);
}

bool write_file_pair(struct run *run, const struct new_file *first, const struct new_file *second)
{
    const char *new_first = write_temporary(run, first);
    if (!new_first)
        return false;

    const char *new_second = write_temporary(run, second);
    if (!new_second) {
        unlink(new_first);
        return false;
    }

    const char *old_first = arena_format(&run->arena, "%s.old", new_first);
    bool existed = !access(first->path, F_OK), can_restore = !link(first->path, old_first);
    bool written = false;

    if (!move_into_place(run, new_first, first->path))
        unlink(new_second);
    else if (move_into_place(run, new_second, second->path))
        written = true;
    else if (!existed)
        unlink(first->path);
    else if (!can_restore || rename(old_first, first->path))
        run_note("warning: %s is new, and does not go with %s.", first->path, second->path);
    if (can_restore)
        unlink(old_first);
    return written;
}

bool make_directory(struct run *run, const char *path)
{
    char *partial = arena_format(&run->arena, "%s/", path);

    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(partial, F_OK)) {
            if (mkdir(partial, slash[1] ? 0777 : 0700))
                return run_fail(run, EXIT_REFUSED, "cannot make %s: %s", partial, strerror(errno));
            sync_name(partial);
        }
        *slash = '/';
    }
    return true;
}

bool check_absent(struct run *run, const char *directory, const char *names, const char *advice)
{
    char *rest;

    for (char *name = strtok_r(arena_text(&run->arena, names), " ", &rest); name;
         name = strtok_r(NULL, " ", &rest))
        if (!access(arena_format(&run->arena, "%s/%s", directory, name), F_OK))
            return run_fail(run, EXIT_REFUSED, "%s/%s exists already, and is left as it is. %s",
                            directory, name, advice);
    return true;
}
