#include "forward/forward.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "api/text/journal.h"
#include "base/clock.h"

#define CALL_TIME (10 * SECOND)
#define IDLE_PAUSE (200 * MILLISECOND)

enum { PAGE_SIZE = 4000, LONGEST_LINEAGE = 4095 };

struct forwarder {
    const struct forwarding *given;
    struct rpc_status *failure;
    struct csid_reply reply;
    struct arena arena;

    bool placed;                   /* the next three are known */
    char log[LONGEST_LINEAGE + 1]; /* its lineage; empty if nothing has been forwarded */
    uint64_t cursor, number;
    uint32_t limit;
};

static bool read_cursor_file(struct forwarder *forwarder)
{
    const char *path = forwarder->given->cursor_file;
    FILE *file = fopen(path, "re");
    char number[21], created[21], subject[201], *rest = "";

    if (!file)
        return errno == ENOENT || rpc_fail(forwarder->failure, RPC_INVALID_ARGUMENT,
                                           "cannot read %s: %s", path, strerror(errno));

    bool read =
        fscanf(file, "%20s %20s %200s %4095[^\n]", number, created, subject, forwarder->log) == 4;
    forwarder->cursor = read ? strtoull(number, &rest, 10) : 0;
    fclose(file);
    if (read && strcmp(strrchr(forwarder->given->fleet->subject, '.'),
                       strchr(subject, '.') ? strrchr(subject, '.') : "") != 0)
        return rpc_fail(forwarder->failure, RPC_INVALID_ARGUMENT,
                        "%s is the cursor of %s. Give this site a --cursor of its own.", path,
                        subject);
    if (read && strtoll(created, NULL, 10) != forwarder->given->fleet->created) {
        journal(LEVEL_WARNING, "stream-replaced", "cursor=%U", forwarder->cursor);
        forwarder->cursor = 0;
        forwarder->log[0] = '\0';
    }
    return (read && !*rest) ||
           rpc_fail(forwarder->failure, RPC_INVALID_ARGUMENT,
                    "%s is not a cursor file. Remove it to forward the whole log.", path);
}

static bool write_cursor_file(struct forwarder *forwarder)
{
    const char *path = forwarder->given->cursor_file,
               *draft = arena_format(&forwarder->arena, "%s.new", path);
    FILE *file = fopen(draft, "we");
    bool written = file &&
                   fprintf(file, "%" PRIu64 " %" PRId64 " %s %s\n", forwarder->cursor,
                           forwarder->given->fleet->created, forwarder->given->fleet->subject,
                           forwarder->log) > 0 &&
                   !fflush(file) && !fsync(fileno(file)) && !rename(draft, path);

    if (!written)
        rpc_fail(forwarder->failure, RPC_INTERNAL, "cannot write %s: %s", path, strerror(errno));
    if (file)
        fclose(file);
    return written;
}

static bool find_place(struct forwarder *forwarder)
{
    Csi__V1__ReportPage *latest;

    if (!fleet_connect(forwarder->given->fleet) ||
        !fleet_find_latest(forwarder->given->fleet, &latest, &forwarder->number, &forwarder->arena))
        return false;
    snprintf(forwarder->log, sizeof forwarder->log, "%s", latest ? latest->lineage : "");
    forwarder->cursor = latest ? latest->cursor : 0;
    return latest || read_cursor_file(forwarder);
}

static Csi__V1__ReportPage *read_page(struct forwarder *forwarder, uint64_t cursor, uint32_t limit)
{
    Csi__V1__QueryRequest request = CSI__V1__QUERY_REQUEST__INIT;

    SET(&request, cursor, cursor);
    SET(&request, limit, limit);
    if (!csid_call(forwarder->given->client, &request, CALL_TIME, &forwarder->reply))
        *forwarder->failure = forwarder->reply.status;
    return forwarder->reply.message;
}

/* The id at which the rest of a lineage begins; with none left, the end. */
static uint64_t start_of(const char *rest)
{
    return strchr(rest, ':') ? strtoull(strchr(rest, ':') + 1, NULL, 10) : UINT64_MAX;
}

/* Up to which id two logs are the same. False if they never were. */
static bool find_parting(const char *a, const char *b, uint64_t *last_id)
{
    size_t shared = 0;

    for (size_t at = 0; a[at] && a[at] == b[at]; at++)
        if (strchr(" ", a[at + 1]) && strchr(" ", b[at + 1])) /* each ends a name, or itself */
            shared = at + 1;
    *last_id =
        start_of(a + shared) < start_of(b + shared) ? start_of(a + shared) : start_of(b + shared);
    return shared;
}

static bool match_log(struct forwarder *forwarder)
{
    const Csi__V1__ReportPage *page = read_page(forwarder, 0, 1);
    uint64_t shared;

    if (!page)
        return false;
    if (*forwarder->log && strcmp(forwarder->log, page->lineage) != 0) {
        bool related = find_parting(forwarder->log, page->lineage, &shared);

        if (!related && !forwarder->given->new_log)
            return rpc_fail(forwarder->failure, RPC_INVALID_ARGUMENT,
                            "%s holds another log. Give each daemon a --site of its own; or if "
                            "this one has replaced that log, run once with --new-log.",
                            forwarder->given->fleet->subject);
        forwarder->cursor = shared < forwarder->cursor ? shared : forwarder->cursor;
        journal(LEVEL_WARNING, related ? "log-restored" : "log-replaced", "was=%s is=%s",
                forwarder->log, page->lineage);
    }
    snprintf(forwarder->log, sizeof forwarder->log, "%s", page->lineage);
    journal(LEVEL_INFO, "forwarding", "subject=%s cursor=%U last=%U",
            forwarder->given->fleet->subject, forwarder->cursor, page->last_id);
    return true;
}

static bool publish(struct forwarder *forwarder, const Csi__V1__ReportPage *page)
{
    struct fleet *fleet = forwarder->given->fleet;
    struct bytes packed = rpc_pack(page, &forwarder->arena);
    const char *name = arena_format(&forwarder->arena, "%s %s %" PRIu64, fleet->subject,
                                    forwarder->log, forwarder->cursor);

    if (!fleet_publish(fleet, packed, name, &forwarder->number)) {
        if (fleet->failure.code != RPC_RESOURCE_EXHAUSTED || page->n_reports < 2)
            return false;
        forwarder->limit = (uint32_t)page->n_reports / 2;
        return true;
    }
    if (page->deleted)
        journal(LEVEL_ERROR, "overtaken-by-retention", "lost=%U after=%U", page->deleted,
                forwarder->cursor);
    forwarder->cursor = page->cursor;
    forwarder->limit =
        forwarder->limit < PAGE_SIZE ? forwarder->limit + forwarder->limit / 8 + 1 : PAGE_SIZE;
    return write_cursor_file(forwarder);
}

/* `last_id` receives the end of the log. */
static bool step(struct forwarder *forwarder, uint64_t *last_id)
{
    const Csi__V1__ReportPage *page;

    arena_reset(&forwarder->arena);
    if (!(forwarder->placed =
              forwarder->placed || (find_place(forwarder) && match_log(forwarder))) ||
        !(page = read_page(forwarder, forwarder->cursor, forwarder->limit)))
        return false;
    if (strcmp(page->lineage, forwarder->log) != 0)
        return rpc_fail(forwarder->failure, RPC_UNAVAILABLE, "the daemon has another log now.");
    *last_id = page->last_id;
    if (page->n_reports || page->deleted)
        return publish(forwarder, page);
    forwarder->cursor = page->cursor;
    return true;
}

static void pause_for(int64_t time)
{
    struct timespec span = clock_timespec(time);

    nanosleep(&span, NULL);
}

/* A failure is logged once, however long it lasts. */
bool forward(const struct forwarding *forwarding)
{
    struct forwarder forwarder = {
        .given = forwarding, .failure = &forwarding->fleet->failure, .limit = PAGE_SIZE};
    struct rpc_status logged = {0};
    bool going_well = true;

    for (uint64_t last_id = 0; !*forwarding->stopping;) {
        bool caught_up = (going_well = step(&forwarder, &last_id)) && forwarder.cursor >= last_id;

        if (forwarding->once ? caught_up || !going_well
                             : !going_well && forwarder.failure->code == RPC_INVALID_ARGUMENT)
            break;
        if (going_well) {
            logged.message[0] = '\0';
        } else {
            if (strcmp(logged.message, forwarder.failure->message) != 0)
                journal(LEVEL_WARNING, "retrying", "error=%s", forwarder.failure->message);
            logged = *forwarder.failure;
            forwarder.placed = false;
            fleet_disconnect(forwarding->fleet);
        }
        if (caught_up || !going_well)
            pause_for(going_well ? IDLE_PAUSE : 3 * IDLE_PAUSE);
    }
    csid_reply_free(&forwarder.reply);
    arena_free(&forwarder.arena);
    return going_well || *forwarding->stopping;
}
