/* For LD_PRELOAD: when a directory is synced, prints the names that this has made durable, each as
 * "synced PATH INODE" on the standard error. With $FAIL_DIRECTORY_SYNC, such a sync fails. */
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved */
int fsync(int fd)
{
    __typeof__(fsync) *next = dlsym(RTLD_NEXT, "fsync");
    char link[32], path[PATH_MAX];
    struct stat file;

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);

    DIR *directory = realpath(link, path) ? opendir(path) : NULL;
    if (!directory)
        return next(fd);
    for (const struct dirent *entry; (entry = readdir(directory));)
        if (!fstatat(fd, entry->d_name, &file, 0))
            fprintf(stderr, "synced %s/%s %llu\n", path, entry->d_name,
                    (unsigned long long)file.st_ino);
    closedir(directory);
    errno = EIO;
    return getenv("FAIL_DIRECTORY_SYNC") ? -1 : next(fd);
}
