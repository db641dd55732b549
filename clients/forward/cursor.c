#include "forward/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"

/* What the file says of the stream that it was written for. */
struct origin {
    int64_t created;
    char subject[201], mark[FLEET_MARK_SIZE];
};

enum verdict { SAME, PROBABLY_SAME, REPLACED, UNREADABLE };

static bool parse(FILE *file, struct cursor *cursor, struct origin *origin)
{
    char id[21], created[21], sequence[21], *rest;
    int fields = fscanf(file, "%20s %20s %200s %4095[^\n] %20s %16s", id, created, origin->subject,
                        cursor->lineage, sequence, origin->mark);

    if (fields != 4 && fields != 6)
        return false;
    origin->created = strtoll(created, NULL, 10);
    cursor->id = strtoull(id, &rest, 10);
    if (!*rest && fields == 6)
        cursor->sequence = strtoull(sequence, &rest, 10);
    return !*rest && strchr(origin->subject, '.');
}

/* nats-server 2.9 and 2.10 can change a stream's time of creation when it is edited and restarted,
 * so another time proves nothing. A stream counts as replaced only if it cannot have held the
 * site's latest message, or if a forwarder has created it since. */
static enum verdict compare_streams(const struct cursor *cursor, const struct origin *origin,
                                    struct fleet *fleet)
{
    const struct fleet_stream *stream = &fleet->stream;
    bool marked = strcmp(stream->mark, FLEET_NO_MARK) != 0, held_by_other_site = false;

    if (origin->created == stream->created)
        return SAME;
    if (stream->messages == stream->last_sequence) /* it has never dropped a message */
        return REPLACED;
    if (stream->last_sequence < cursor->sequence)
        return REPLACED;
    if (marked && *origin->mark && strcmp(origin->mark, stream->mark) != 0)
        return REPLACED;
    if (cursor->sequence && !fleet_has_message(fleet, cursor->sequence, &held_by_other_site))
        return UNREADABLE;
    if (held_by_other_site) /* its message has the sequence number that this site's had */
        return REPLACED;
    return marked && *origin->mark ? SAME : PROBABLY_SAME;
}

bool cursor_read(struct cursor *cursor, const char *path, struct fleet *fleet)
{
    FILE *file = fopen(path, "re");
    struct origin origin = {0};

    *cursor = (struct cursor){0};
    if (!file && errno == ENOENT)
        return true;
    if (!file)
        return rpc_fail(&fleet->failure, RPC_INVALID_ARGUMENT, "cannot read %s: %s", path,
                        strerror(errno));

    bool parsed = parse(file, cursor, &origin);
    fclose(file);
    if (!parsed)
        return rpc_fail(&fleet->failure, RPC_INVALID_ARGUMENT,
                        "%s is not a cursor file. Remove it to forward the whole log.", path);
    if (strcmp(strrchr(fleet->subject, '.'), strrchr(origin.subject, '.')) != 0)
        return rpc_fail(&fleet->failure, RPC_INVALID_ARGUMENT,
                        "%s is the cursor of %s. Give this site a --cursor of its own.", path,
                        origin.subject);

    /* If the settings now name another stream, it is certainly a different one. */
    enum verdict verdict =
        strcmp(fleet->subject, origin.subject) ? REPLACED : compare_streams(cursor, &origin, fleet);
    if (verdict == PROBABLY_SAME)
        log_event(
            LEVEL_WARNING, "stream-assumed-same", "cursor=%" PRIu64 " advice=%s", cursor->id,
            "The stream's time of creation has changed, as it can after an edit. If the stream "
            "was made anew, the reports up to this cursor are missing from it.");
    if (verdict == REPLACED) {
        log_event(LEVEL_WARNING, "stream-replaced", "cursor=%" PRIu64, cursor->id);
        *cursor = (struct cursor){0};
    }
    return verdict != UNREADABLE;
}

/* Without this, a power cut could undo the rename. A directory that may not be read, or whose file
 * system has no such sync, is no error. On failure, sets errno. */
static bool sync_directory_of(const char *path)
{
    char *copy = must(strdup(path));
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int error = fd < 0 || fsync(fd) ? errno : 0;

    if (fd >= 0)
        close(fd);
    free(copy);
    errno = error;
    return !error || error == EACCES || error == EINVAL;
}

bool cursor_write(const struct cursor *cursor, const char *path, struct fleet *fleet)
{
    char *temporary = must_format("%s.new", path);
    FILE *file = fopen(temporary, "we");
    bool written = file &&
                   fprintf(file, "%" PRIu64 " %" PRId64 " %s %s\n%" PRIu64 " %s\n", cursor->id,
                           fleet->stream.created, fleet->subject, cursor->lineage, cursor->sequence,
                           fleet->stream.mark) > 0 &&
                   !fflush(file) && !fsync(fileno(file)) && !rename(temporary, path) &&
                   sync_directory_of(path);

    if (!written)
        rpc_fail(&fleet->failure, RPC_INTERNAL, "cannot write %s: %s", path, strerror(errno));
    if (file)
        fclose(file);
    free(temporary);
    return written;
}
