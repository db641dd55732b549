#include "csictl/logs/line_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "csictl/files.h"

enum { CHUNK = 1 << 16, ESCAPE = 0x1b, DOS_END = 0x1a };

struct line_reader {
    int fd;
    FILE *copy; /* of a pipe, from the end of `head` on */
    int64_t modified;
    uint64_t size;        /* of a regular file, when it was opened; else 0 */
    uint64_t offset, end; /* of this reading, in the file's bytes */
    bool is_regular, is_repeating, failed;
    struct csi_error failure;
    struct buffer head;

    bool converts;
    iconv_t converter;
    size_t unit;             /* the bytes of the encoding's shortest character */
    struct buffer raw, text; /* before and after the conversion */

    int64_t lines;
    bool follows_return; /* the last line ended in CR, so an LF now belongs to it */
    char line[LINE_READER_MAX_LINE + 1];
};

static size_t fail(struct line_reader *reader, const char *action)
{
    reader->failed = true;
    csi_fail(&reader->failure, CSI_FAILED, "", "cannot %s: %s", action, strerror(errno));
    return 0;
}

static size_t read_file(struct line_reader *reader, uint8_t *to, size_t size)
{
    bool from_copy = reader->copy && reader->is_repeating;
    ssize_t count = read(from_copy ? fileno(reader->copy) : reader->fd, to, size);

    if (count < 0)
        return fail(reader, "read it");
    if (reader->copy && !from_copy && count && reader->offset >= MAX_COPY_BYTES) {
        reader->failed = true;
        csi_fail(&reader->failure, CSI_EXHAUSTED, "", "it " COPY_TOO_LARGE);
        return 0;
    }
    if (reader->copy && !from_copy && write(fileno(reader->copy), to, (size_t)count) != count)
        return fail(reader, "copy it to a temporary file");
    return (size_t)count;
}

/* Appends the file's next bytes to `to`. Returns false if there are none. */
static bool read_chunk(struct line_reader *reader, struct buffer *to)
{
    uint64_t end = reader->offset < reader->head.size ? reader->head.size : reader->end;
    size_t size = end - reader->offset < CHUNK ? (size_t)(end - reader->offset) : CHUNK;
    uint8_t *space = buffer_reserve(to, CHUNK);

    if (reader->failed || !size)
        return false;
    if (reader->offset < reader->head.size)
        memcpy(space, reader->head.data + reader->offset, size);
    else
        size = read_file(reader, space, size);
    to->size += size;
    reader->offset += size;
    return size;
}

/* A character that cannot be converted becomes a question mark. One that is incomplete stays in
 * `raw` until the rest of it is read. */
static void convert(struct line_reader *reader)
{
    char *from = (char *)reader->raw.data;
    size_t left = reader->raw.size;

    while (left >= reader->unit) {
        char *to = (char *)buffer_reserve(&reader->text, CHUNK);
        size_t space = CHUNK;
        int error = iconv(reader->converter, &from, &left, &to, &space) == (size_t)-1 ? errno : 0;

        reader->text.size += CHUNK - space;
        if (error == EINVAL)
            break;
        if (error == EILSEQ && left >= reader->unit) {
            buffer_add(&reader->text, "?", 1);
            from += reader->unit;
            left -= reader->unit;
        }
    }
    buffer_take(&reader->raw, reader->raw.size - left);
}

static bool fill_text(struct line_reader *reader)
{
    while (!reader->text.size) {
        if (!read_chunk(reader, reader->converts ? &reader->raw : &reader->text))
            return false;
        if (reader->converts)
            convert(reader);
    }
    return true;
}

static bool head_begins(const struct line_reader *reader, const char *bytes, size_t size)
{
    return reader->head.size >= size && !memcmp(reader->head.data, bytes, size);
}

static const char *detect_encoding(const struct line_reader *reader)
{
    const uint8_t *head = reader->head.data;

    if (head_begins(reader, "\xff\xfe\0\0", 4) || head_begins(reader, "\0\0\xfe\xff", 4))
        return *head ? "UTF-32LE" : "UTF-32BE";
    if (head_begins(reader, "\xff\xfe", 2) || head_begins(reader, "\xfe\xff", 2))
        return *head == 0xff ? "UTF-16LE" : "UTF-16BE";
    if (reader->head.size >= 2 && !head[0] != !head[1])
        return *head ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

static bool open_converter(struct line_reader *reader, const char *encoding, struct csi_error *why)
{
    if (!encoding)
        return true;
    reader->converter = iconv_open("UTF-8", encoding);
    reader->converts = reader->converter != (iconv_t)-1;
    reader->unit = 1;
    if (strstr(encoding, "16"))
        reader->unit = 2;
    if (strstr(encoding, "32"))
        reader->unit = 4;
    return reader->converts ||
           csi_refuse(why, "", "\"%.60s\" is not an encoding. `iconv -l` lists them.", encoding);
}

static void read_head(struct line_reader *reader)
{
    struct stat status;

    if (reader->fd < 0 || fstat(reader->fd, &status)) {
        fail(reader, "read it");
        return;
    }
    reader->is_regular = S_ISREG(status.st_mode);
    reader->size = reader->is_regular ? (uint64_t)status.st_size : 0;
    reader->modified = reader->is_regular ? status.st_mtime * SECOND : clock_wall();
    for (size_t size = 1; size && reader->head.size < LINE_READER_HEAD; reader->head.size += size)
        size = read_file(reader, buffer_reserve(&reader->head, CHUNK), CHUNK);
    reader->end = reader->head.size;
}

struct line_reader *line_reader_open(const char *path, const char *encoding, struct csi_error *why)
{
    struct line_reader *reader = must_alloc(sizeof *reader);

    reader->fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    read_head(reader);
    if (reader->failed)
        *why = reader->failure;
    else if (open_converter(reader, encoding ? encoding : detect_encoding(reader), why))
        return reader;
    line_reader_close(reader);
    return NULL;
}

void line_reader_close(struct line_reader *reader)
{
    if (!reader)
        return;
    if (reader->fd >= 0)
        close(reader->fd);
    if (reader->copy)
        (void)fclose(reader->copy);
    if (reader->converts)
        iconv_close(reader->converter);
    buffer_free(&reader->head);
    buffer_free(&reader->raw);
    buffer_free(&reader->text);
    free(reader);
}

static void restart(struct line_reader *reader, uint64_t end)
{
    reader->offset = 0;
    reader->end = end;
    reader->raw.size = reader->text.size = 0;
    reader->lines = 0;
    reader->follows_return = false;
    if (reader->converts)
        iconv(reader->converter, NULL, NULL, NULL, NULL);
}

void line_reader_begin(struct line_reader *reader, bool keep)
{
    bool is_all_in_head = reader->head.size < LINE_READER_HEAD;

    restart(reader, is_all_in_head ? reader->head.size : UINT64_MAX);
    if (!keep || reader->is_regular || is_all_in_head)
        return;
    reader->copy = open_temporary_file();
    if (!reader->copy)
        fail(reader, "copy it to a temporary file");
}

void line_reader_repeat(struct line_reader *reader)
{
    off_t beyond_head = (off_t)(reader->offset - reader->head.size);
    int fd = reader->copy ? fileno(reader->copy) : reader->fd;

    if (beyond_head > 0 && lseek(fd, -beyond_head, SEEK_CUR) < 0)
        fail(reader, "read it again");
    reader->is_repeating = true;
    reader->size = reader->offset;
    restart(reader, reader->offset);
}

bool line_reader_load(struct line_reader *reader, size_t limit, struct buffer *bytes,
                      struct csi_error *why)
{
    bool fits = reader->size <= limit;

    line_reader_begin(reader, false);
    while (fits && read_chunk(reader, bytes))
        fits = bytes->size <= limit;
    if (!fits)
        return csi_fail(why, CSI_EXHAUSTED, "", "it is larger than %zu MiB. Split it.",
                        limit >> 20);
    if (reader->failed)
        *why = reader->failure;
    return !reader->failed;
}

/* Returns the last byte of the terminal's control sequence that begins at `at` (ECMA-48 5.4). */
static const char *skip_control_sequence(const char *at, const char *end)
{
    if (at + 1 == end || at[1] != '[')
        return at;
    for (at++; at + 1 < end && at[1] >= ' ' && at[1] <= '?';)
        at++;
    return at + 1 < end ? at + 1 : at;
}

/* A no-break space is A0 in Windows-1252, and C2 A0 in UTF-8. */
static void clean_line(char *line, size_t size)
{
    const char *at = line, *end = line + size;
    char *to = line;

    if (size >= 3 && !memcmp(line, "\xef\xbb\xbf", 3))
        at += 3;
    for (; at < end; at++) {
        if (*at == ESCAPE)
            at = skip_control_sequence(at, end);
        else if (*at == '\xa0')
            *to++ = ' ';
        else if (*at != DOS_END && !(*at == '\xc2' && at + 1 < end && at[1] == '\xa0'))
            *to++ = *at;
    }
    while (to > line && (to[-1] == ' ' || to[-1] == '\t'))
        to--;
    *to = '\0';
}

/* Moves text to the line, which has `*size` bytes so far. Returns true at a line break. A file that
 * was truncated while it was being written has long runs of zero bytes. */
static bool take_text(struct line_reader *reader, size_t *size, bool *is_too_long)
{
    const char *start = buffer_text(&reader->text);
    size_t length = strcspn(start, "\r\n"), space = LINE_READER_MAX_LINE - *size;
    char stop = start[length];
    bool ends_crlf = reader->follows_return && !length && stop == '\n';

    memcpy(reader->line + *size, start, length < space ? length : space);
    *size += length < space ? length : space;
    *is_too_long |= length > space;
    reader->follows_return = stop == '\r';
    buffer_take(&reader->text, length < reader->text.size ? length + 1 : length);
    return stop && !ends_crlf;
}

bool line_reader_next(struct line_reader *reader, struct text_line *line)
{
    size_t size = 0;
    bool is_finished = false;

    *line = (struct text_line){.text = reader->line};
    while (!is_finished && fill_text(reader))
        is_finished = take_text(reader, &size, &line->is_too_long);
    if (reader->failed || (!is_finished && !size))
        return false;
    clean_line(reader->line, size);
    line->number = ++reader->lines;
    line->is_unfinished = !is_finished;
    return true;
}

const struct csi_error *line_reader_failure(const struct line_reader *reader)
{
    return reader->failed ? &reader->failure : NULL;
}

struct bytes line_reader_head(const struct line_reader *reader)
{
    return buffer_bytes(&reader->head);
}

double line_reader_progress(const struct line_reader *reader)
{
    if (!reader->size)
        return -1;
    return reader->offset < reader->size ? (double)reader->offset / (double)reader->size : 1;
}

int64_t line_reader_modified(const struct line_reader *reader)
{
    return reader->modified;
}
