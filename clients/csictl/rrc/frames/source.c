#include "csictl/rrc/frames/source.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "csictl/draw/terminal.h"
#include "csictl/files.h"
#include "csictl/rrc/frames/cursor.h"

enum { START_SIZE = 16 << 10 };

static const struct compression {
    const char *magic, *program, *package;
} compressions[] = {
    {"\x1f\x8b", "gzip", "gzip"},
    {"\x28\xb5\x2f\xfd", "zstd", "zstd"},
    {"\x04\x22\x4d\x18", "lz4", "lz4"},
    {"\xfd"
     "7zXZ",
     "xz", "xz-utils"},
    {"BZh91AY&SY", "bzip2", "bzip2"},
};

static ssize_t read_content(void *cookie, char *into, size_t size)
{
    struct source *source = cookie;
    size_t left = source->start.size - source->start_read;

    if (!left) {
        size = fread(into, 1, size, source->rest);
        return !size && ferror(source->rest) ? -1 : (ssize_t)size;
    }
    if (size > left)
        size = left;
    memcpy(into, source->start.data + source->start_read, size);
    source->start_read += size;
    return (ssize_t)size;
}

static bool fail_to_read(struct run *run, const struct source *source)
{
    return run_fail(run, EXIT_REFUSED, "cannot read %s: %s", source->name, strerror(errno));
}

static bool begin_content(struct run *run, struct source *source, FILE *from)
{
    if (source->stream)
        fclose(source->stream);
    source->stream = must(fopencookie(source, "r", (cookie_io_functions_t){.read = read_content}));
    source->rest = from;
    source->start_read = 0;
    source->start.data = source->start_buffer;
    source->start.size = fread(source->start_buffer, 1, START_SIZE, from);
    return !ferror(from) || fail_to_read(run, source);
}

static int copy_to_temporary_file(struct run *run, struct source *source)
{
    FILE *copy = open_temporary_file();
    char chunk[BUFSIZ];
    size_t size;
    int fd = -1;

    for (uint64_t total = 0; copy && (size = fread(chunk, 1, sizeof chunk, source->stream));) {
        total += size;
        if (total > MAX_COPY_BYTES) {
            fclose(copy);
            run_fail(run, EXIT_REFUSED, "%s " COPY_TOO_LARGE, source->name);
            return -1;
        }
        if (fwrite(chunk, 1, size, copy) < size)
            break;
    }
    if (copy && !ferror(source->stream) && !ferror(copy) && !fseek(copy, 0, SEEK_SET))
        fd = fcntl(fileno(copy), F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        run_fail(run, EXIT_REFUSED, "cannot copy %s to a temporary file: %s", source->name,
                 strerror(errno));
    if (copy)
        fclose(copy);
    return fd;
}

int source_descriptor(struct run *run, struct source *source)
{
    if (!source->size || source->unpacker_name)
        return copy_to_temporary_file(run, source);

    int fd = fcntl(fileno(source->file), F_DUPFD_CLOEXEC, 0);
    if (fd < 0)
        fail_to_read(run, source);
    else
        lseek(fd, source->origin, SEEK_SET);
    return fd;
}

static bool start_unpacker(struct run *run, struct source *source, const struct compression *kind)
{
    const char *const arguments[] = {kind->program, "-dc", NULL};
    struct subprocess_options options = {arguments, kind->package, source_descriptor(run, source),
                                         -1};

    if (options.stdin_fd < 0)
        return false;

    bool started = subprocess_start(run, options, &source->unpacker);
    close(options.stdin_fd);
    if (!started)
        return false;
    source->unpacker_name = kind->program;
    return begin_content(run, source, source->unpacker.output);
}

bool source_open(struct run *run, const char *path, struct source *source)
{
    bool is_stdin = !strcmp(path, "-");
    struct stat status;

    *source = (struct source){.name = is_stdin ? "the input" : path,
                              .start_buffer = must_alloc(START_SIZE)};
    source->file = is_stdin ? stdin : fopen(path, "re");
    if (!source->file)
        return fail_to_read(run, source);
    if (!fstat(fileno(source->file), &status) && S_ISREG(status.st_mode)) {
        source->origin = lseek(fileno(source->file), 0, SEEK_CUR);
        source->size = status.st_size - source->origin;
    }
    if (!begin_content(run, source, source->file))
        return false;
    for (int i = 0; i < CSI_COUNT(compressions); i++) {
        struct cursor start = cursor_at(source->start);

        if (cursor_match(&start, compressions[i].magic))
            return start_unpacker(run, source, &compressions[i]);
    }
    return true;
}

/* The descriptor's offset is shared with any program that reads the file in csictl's place. */
void source_show_progress(const struct source *source)
{
    off_t done = lseek(fileno(source->file), 0, SEEK_CUR) - source->origin;

    if (source->size > 0 && done >= 0)
        progress_show("Reading the capture", (uint64_t)(done < source->size ? done : source->size),
                      (uint64_t)source->size);
}

void source_close(struct source *source)
{
    if (source->unpacker_name) {
        bool at_end = feof(source->unpacker.output);

        if (subprocess_finish(&source->unpacker) && at_end)
            run_note("warning: %s could not unpack all of %s, which is cut short or damaged.",
                     source->unpacker_name, source->name);
    }
    if (source->stream)
        fclose(source->stream);
    if (source->file && source->file != stdin)
        fclose(source->file);
    free(source->start_buffer);
}
