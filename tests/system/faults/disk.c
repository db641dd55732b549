/* A disk that fails, as an SQLite VFS. Linked with the daemon, it makes faulty-csid.
 *
 * Synced data is mirrored to FILE.synced, from which a test builds what a power cut would leave.
 * The writes before a failed sync never reach that file, as on Linux.
 *
 * The environment variables FAIL_WRITE and FAIL_SYNC give the number of the write or the sync that
 * fails. DIE_AT gives the number of the write or sync before which the process is killed, and
 * FULL_AT that of the write from which no file can grow. While DATABASE.full exists, that
 * database's disk is full. While DATABASE.slow exists, its syncs block. */
#include <fcntl.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

struct file {
    sqlite3_io_methods methods; /* the real ones, except xWrite, xSync and xClose */
    const sqlite3_io_methods *real;
    const char *path;
    struct range {
        off_t start, size;
    } * dirty;
    size_t n_dirty;
};

static sqlite3_vfs *real_vfs, vfs;
static atomic_long writes, syncs, steps, writes_before_full;
static atomic_bool is_full;

/* The struct file is stored directly after the real VFS's own struct. */
static struct file *file_of(sqlite3_file *handle)
{
    return (struct file *)((char *)handle + real_vfs->szOsFile);
}

static bool is_due(const char *fault, atomic_long *count)
{
    const char *number = getenv(fault);
    bool due = number && ++*count == strtol(number, NULL, 10);

    if (due)
        fprintf(stderr, "injected %s\n", fault);
    return due;
}

static bool marker_exists(const struct file *file, const char *mark)
{
    char *path = must_format("%s.%s", sqlite3_filename_database(file->path), mark);
    bool exists = !access(path, F_OK);

    free(path);
    return exists;
}

static void die_if_due(void)
{
    if (is_due("DIE_AT", &steps))
        raise(SIGKILL);
}

static off_t size_of(sqlite3_file *handle)
{
    sqlite3_int64 size = 0;

    handle->pMethods->xFileSize(handle, &size);
    return size;
}

static int on_write(sqlite3_file *handle, const void *data, int size, sqlite3_int64 start)
{
    struct file *file = file_of(handle);

    die_if_due();
    if (is_due("FULL_AT", &writes_before_full))
        is_full = true;
    if (start + size > size_of(handle) && (is_full || marker_exists(file, "full")))
        return SQLITE_FULL;
    APPEND(file->dirty, file->n_dirty) = (struct range){start, size};
    if (!is_due("FAIL_WRITE", &writes))
        return file->real->xWrite(handle, data, size, start);
    file->real->xWrite(handle, data, size / 2, start);
    return SQLITE_IOERR_WRITE;
}

static void copy_range(sqlite3_file *handle, struct range range, int to)
{
    char *data = must_alloc(range.size + 1);

    handle->pMethods->xRead(handle, data, (int)range.size, range.start);
    if (pwrite(to, data, range.size, range.start) != range.size)
        abort();
    free(data);
}

static int on_sync(sqlite3_file *handle, int flags)
{
    struct file *file = file_of(handle);
    size_t n_dirty = file->n_dirty;

    (void)flags;
    die_if_due();
    if (marker_exists(file, "slow"))
        fprintf(stderr, "waiting %s\n", file->path);
    while (marker_exists(file, "slow"))
        usleep(1000);
    file->n_dirty = 0;
    if (is_due("FAIL_SYNC", &syncs))
        return SQLITE_IOERR_FSYNC;

    char *path = must_format("%s.synced", file->path);
    int synced = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    for (size_t i = 0; i < n_dirty; i++)
        copy_range(handle, file->dirty[i], synced);
    if (ftruncate(synced, size_of(handle)))
        abort();
    close(synced);
    free(path);
    return SQLITE_OK;
}

static int on_close(sqlite3_file *handle)
{
    free(file_of(handle)->dirty);
    return file_of(handle)->real->xClose(handle);
}

static int on_open(sqlite3_vfs *own, const char *path, sqlite3_file *handle, int flags,
                   int *out_flags)
{
    int code = real_vfs->xOpen(real_vfs, path, handle, flags, out_flags);
    struct file *file = file_of(handle);

    (void)own;
    if (code || !path)
        return code;
    *file = (struct file){.methods = *handle->pMethods, .real = handle->pMethods, .path = path};
    file->methods.xWrite = on_write;
    file->methods.xSync = on_sync;
    file->methods.xClose = on_close;
    handle->pMethods = &file->methods;

    /* An earlier process may have left any of it unsynced. */
    APPEND(file->dirty, file->n_dirty) = (struct range){0, size_of(handle)};
    return SQLITE_OK;
}

static int on_delete(sqlite3_vfs *own, const char *path, int sync_folder)
{
    char *synced = must_format("%s.synced", path);
    int code = real_vfs->xDelete(real_vfs, path, sync_folder);

    (void)own;
    unlink(synced);
    free(synced);
    return code;
}

__attribute__((constructor)) static void install(void)
{
    real_vfs = sqlite3_vfs_find(NULL);
    vfs = *real_vfs;
    vfs.zName = "faulty";
    vfs.szOsFile += sizeof(struct file);
    vfs.xOpen = on_open;
    vfs.xDelete = on_delete;
    sqlite3_vfs_register(&vfs, 1);
}
