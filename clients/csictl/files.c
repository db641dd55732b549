#include "csictl/files.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A file that is replaced keeps its owner and mode, so the daemon can still read a renewed key. */
static bool set_access(int fd, const char *path, mode_t usual)
{
    struct stat old;

    return !fchmod(fd, stat(path, &old) || fchown(fd, old.st_uid, old.st_gid) ? usual
                                                                              : old.st_mode & 0777);
}

bool write_file(struct run *run, const char *path, struct bytes content, bool secret)
{
    char *draft = arena_format(&run->arena, "%s.XXXXXX", path);
    int fd = mkstemp(draft);
    mode_t mask = umask(0);

    umask(mask);
    errno = fd < 0 ? errno : ENOSPC; /* which a short write does not set */
    bool written = fd >= 0 && set_access(fd, path, secret ? 0600 : 0666 & ~mask) &&
                   write(fd, content.data, content.size) == (ssize_t)content.size && !fsync(fd) &&
                   !rename(draft, path);
    if (!written)
        run_fail(run, EXIT_REFUSED, "cannot write %s: %s", path, strerror(errno));
    if (fd >= 0 && !written)
        unlink(draft);
    if (fd >= 0)
        close(fd);
    return written;
}

bool make_directory(struct run *run, const char *path)
{
    char *partial = arena_format(&run->arena, "%s/", path);

    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(partial, F_OK) && mkdir(partial, slash[1] ? 0777 : 0700))
            return run_fail(run, EXIT_REFUSED, "cannot make %s: %s", partial, strerror(errno));
        *slash = '/';
    }
    return true;
}

bool check_absent(struct run *run, const char *directory, const char *names, const char *advice)
{
    char *place;

    for (char *name = strtok_r(arena_text(&run->arena, names), " ", &place); name;
         name = strtok_r(NULL, " ", &place))
        if (!access(arena_format(&run->arena, "%s/%s", directory, name), F_OK))
            return run_fail(run, EXIT_REFUSED, "%s/%s exists already, and is left as it is. %s",
                            directory, name, advice);
    return true;
}

#define IS_LITTLE_ENDIAN (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)

/* Version 1.0 of the format, whose header is padded to 64 bytes. */
static void add_npy_header(struct buffer *out, const struct samples *samples)
{
    buffer_add(out, "\x93NUMPY\1\0\0\0", 10);
    buffer_print(out, "{'descr': '%cc8', 'fortran_order': False, 'shape': (",
                 IS_LITTLE_ENDIAN ? '<' : '>');
    for (int i = 0; i < samples->dimensions; i++)
        buffer_print(out, "%zu,", samples->sizes[i]);
    buffer_print(out, ")}");
    buffer_print(out, "%*s\n", (int)(63 - out->size % 64), "");
    out->data[8] = (uint8_t)(out->size - 10);
}

/* A level 4 MAT-file holds a matrix: its columns are the last dimension, and all real parts come
 * first. */
static void add_matrix(struct buffer *out, const struct samples *samples, size_t count)
{
    static const char name[] = "samples";
    size_t rows = samples->sizes[samples->dimensions - 1];
    int32_t header[] = {IS_LITTLE_ENDIAN ? 0 : 1000, (int32_t)rows, (int32_t)(count / rows), 1,
                        sizeof name};

    buffer_add(out, header, sizeof header);
    buffer_add(out, name, sizeof name);
    for (size_t i = 0; i < 2 * count; i++)
        buffer_add(
            out, &(double){i < count ? crealf(samples->data[i]) : cimagf(samples->data[i - count])},
            sizeof(double));
}

bool write_samples(struct run *run, const char *path, const struct samples *samples)
{
    const char *ending = strrchr(path, '.') ? strrchr(path, '.') : "";
    struct buffer out = {0};
    size_t count = 1;

    for (int i = 0; i < samples->dimensions; i++)
        count *= samples->sizes[i];
    if (!strcmp(ending, ".npy"))
        add_npy_header(&out, samples);
    else if (!strcmp(ending, ".mat"))
        add_matrix(&out, samples, count);
    else if (strcmp(ending, ".cf32") != 0)
        return run_fail(run, EXIT_REFUSED,
                        "--out: the name must end in .npy, .mat or .cf32, which says the format.");
    if (strcmp(ending, ".mat") != 0)
        buffer_add(&out, samples->data, count * sizeof *samples->data);

    bool written = write_file(run, path, buffer_bytes(&out), false);
    buffer_free(&out);
    return written;
}

bool read_samples(struct run *run, const char *path, size_t most, struct samples *samples)
{
    float complex *data = arena_alloc(&run->arena, most * sizeof *data);
    FILE *file = fopen(path, "rb");
    size_t count = file ? fread(data, sizeof *data, most, file) : 0;

    if (!file || ferror(file))
        run_fail(run, EXIT_REFUSED, "cannot read %s: %s", path, strerror(errno));
    if (file)
        fclose(file);
    for (size_t n = 0; n < count && !run->status; n++)
        if (!(cabsf(data[n]) < 1e9F) || !memcmp(data, "\x93NUMPY", 6))
            run_fail(run, EXIT_REFUSED,
                     "%s is not .cf32, which is nothing but pairs of 32-bit floats.", path);
    *samples = (struct samples){data, 1, {count}};
    return !run->status;
}
