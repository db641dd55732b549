#include "csictl/replay/findings.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/map.h"

enum { MAX_GROUPS = 200, SHOWN = 5 };

static const struct {
    const char *name, *words, *clause;
} kinds[] = {
    [FINDING_NOT_DUE] = {"not-due", "not due", "TS 36.213 7.2.2"},
    [FINDING_DROPPED] = {"not-dropped", "not dropped", "TS 36.213 7.2.2"},
    [FINDING_CONTENT] = {"wrong-content", "not as configured", "TS 36.212 5.2.3.3"},
    [FINDING_EARLY] = {"read-early", "read by the new configuration too early", "TS 36.331 11.2"},
    [FINDING_COLLISION] = {"collision", "in collision", "TS 36.211 5.4"},
    [FINDING_NEVER_SENT] = {"never-sent", "at fault", "TS 36.213 7.2.2"},
    [FINDING_INVALID] = {"invalid", "refused", ""},
    [FINDING_UNKNOWN] = {"unknown-configuration", "not followed", ""},
    [FINDING_UNJUDGED] = {"not-judged", "not judged", ""},
    [FINDING_MISSED] = {"missed", "missed", ""},
    [FINDING_SILENT] = {"silent", "silent", ""},
    [FINDING_GAVE_WAY] = {"gave-way", "taken for dead", ""},
    [FINDING_ADVICE] = {"advice", "unusual", ""},
};

struct group {
    struct finding_case first;
    uint64_t count, ttis[SHOWN];
    uint32_t tti_rntis[SHOWN]; /* the RNTI of each of `ttis` */
    int rntis[SHOWN];
    size_t n_ttis, n_rntis;
    bool has_more_ttis, has_more_rntis;
    bool is_rest;   /* of the causes beyond MAX_GROUPS */
    bool is_varied; /* the causes differ in their numbers */

    /* The interval of most cases, by Boyer and Moore's majority vote. */
    int interval;
    uint64_t lead;
};

struct findings {
    struct arena arena;
    struct map by_hash;
    struct group **groups;
    size_t n_groups;
};

struct findings *findings_new(void)
{
    return must_alloc(sizeof(struct findings));
}

void findings_free(struct findings *findings)
{
    arena_free(&findings->arena);
    map_free(&findings->by_hash);
    free(findings);
}

/* FNV-1a, without the numbers. A number is a digit, with any letters and digits that follow, as in
 * "0x4a". */
static uint64_t hash_text(uint64_t hash, const char *text)
{
    for (bool in_number = false; *text; text++) {
        in_number = isdigit((uint8_t)*text) || (in_number && isalnum((uint8_t)*text));
        if (!in_number)
            hash = map_fold(hash, (uint8_t)*text);
    }
    return hash;
}

static struct group *find_group(struct findings *findings, struct finding_case found)
{
    uint64_t seed =
        (uint64_t)found.pace.period << 16 | (uint64_t)found.pace.subband_k << 8 | found.kind;
    uint64_t hash = hash_text(hash_text(seed, found.noun), found.cause);
    struct group *group = map_get(&findings->by_hash, hash);

    if (!group && findings->n_groups >= MAX_GROUPS) {
        found = (struct finding_case){found.kind, "case",
                                      .cause = "for further causes, too many to list"};
        hash = found.kind;
        group = map_get(&findings->by_hash, hash);
    }
    if (group)
        return group;
    group = arena_alloc(&findings->arena, sizeof *group);
    group->first = found;
    group->is_rest = findings->n_groups >= MAX_GROUPS;
    group->first.noun = arena_text(&findings->arena, found.noun);
    group->first.cause = arena_text(&findings->arena, found.cause);
    PUSH(&findings->arena, findings, groups) = group;
    map_put(&findings->by_hash, hash, group);
    return group;
}

static void add_rnti(struct group *group, int rnti)
{
    for (size_t i = 0; i < group->n_rntis; i++)
        if (group->rntis[i] == rnti)
            return;
    if (group->n_rntis < SHOWN)
        group->rntis[group->n_rntis++] = rnti;
    else
        group->has_more_rntis = true;
}

void findings_add(struct findings *findings, const struct finding_case *found)
{
    struct group *group = find_group(findings, *found);

    group->count += found->count ? found->count : 1;
    group->is_varied |= !group->is_rest && strcmp(group->first.cause, found->cause) != 0;
    if (found->rnti > 0)
        add_rnti(group, found->rnti);
    if (group->n_ttis == SHOWN) {
        group->has_more_ttis = true;
    } else if (found->tti != NO_TTI) {
        group->tti_rntis[group->n_ttis] = found->rnti > 0 ? (uint32_t)found->rnti : 0;
        group->ttis[group->n_ttis++] = found->tti;
    }
    if (!group->lead)
        group->interval = found->pace.interval;
    if (group->interval == found->pace.interval)
        group->lead++;
    else
        group->lead--;
}

static bool is_note(const struct group *group)
{
    return group->first.kind >= FINDING_MISSED;
}

size_t findings_count(const struct findings *findings)
{
    size_t count = 0;

    for (size_t i = 0; i < findings->n_groups; i++)
        count += !is_note(findings->groups[i]);
    return count;
}

static char *cause_of(const struct group *group, struct arena *arena)
{
    const struct finding_case *first = &group->first;
    bool is_steady = group->interval && group->lead >= 2 && 2 * group->lead >= group->count;

    if (!is_steady || !first->pace.period || group->interval % first->pace.period == 0)
        return arena_format(arena, "%s%s", group->is_varied ? "in the first case, " : "",
                            first->cause);
    return arena_format(
        arena, "%s came every %d subframes, and %sits period is %d", first->pace.quantity,
        group->interval,
        first->pace.subband_k ? arena_format(arena, "with K = %d ", first->pace.subband_k) : "",
        first->pace.period);
}

static Csictl__ReplayFinding describe(struct group *group, struct arena *arena)
{
    Csictl__ReplayFinding finding = CSICTL__REPLAY_FINDING__INIT;
    char *cause = cause_of(group, arena), *clause = strstr(cause, " (TS ");
    size_t length = strlen(cause);

    if (length && cause[length - 1] == '.')
        cause[length - 1] = '\0';
    finding.level = is_note(group) ? "note" : "finding";
    finding.kind = (char *)kinds[group->first.kind].name;
    SET(&finding, count, group->count);
    finding.text =
        arena_format(arena, "%" PRIu64 " %s%s %s: %s", group->count, group->first.noun,
                     group->count == 1 ? " was" : "s were", kinds[group->first.kind].words, cause);
    finding.clause = clause ? arena_format(arena, "%.*s", (int)strcspn(clause + 2, ")"), clause + 2)
                            : (char *)kinds[group->first.kind].clause;
    if (!clause && *finding.clause)
        finding.text = arena_format(arena, "%s (%s)", finding.text, finding.clause);
    finding.ues = "";
    for (size_t i = 0; i < group->n_rntis; i++)
        finding.ues =
            arena_format(arena, "%s%s%#x", finding.ues, i ? " " : "", (unsigned)group->rntis[i]);
    finding.first_ttis = arena_copy(arena, group->ttis, sizeof group->ttis);
    finding.first_rntis = arena_copy(arena, group->tti_rntis, sizeof group->tti_rntis);
    finding.n_first_ttis = finding.n_first_rntis = group->n_ttis;
    return finding;
}

struct finding_list findings_list(const struct findings *findings, struct arena *arena)
{
    struct finding_list list = {0};

    for (int notes = 0; notes <= 1; notes++)
        for (size_t i = 0; i < findings->n_groups; i++) {
            if (is_note(findings->groups[i]) != notes)
                continue;

            Csictl__ReplayFinding finding = describe(findings->groups[i], arena);
            PUSH(arena, &list, items) = arena_copy(arena, &finding, sizeof finding);
        }
    return list;
}

static void print_sentence(const struct group *group, const Csictl__ReplayFinding *finding)
{
    printf("%s%s.\n", is_note(group) ? "Note: " : "", finding->text);
    if (!group->n_ttis)
        return;
    fputs("    ", stdout);
    if (group->n_rntis)
        printf("UE%s %s%s; ", plural(group->n_rntis), finding->ues,
               group->has_more_rntis ? " ..." : "");
    printf("tti%s", plural(group->n_ttis));
    for (size_t i = 0; i < group->n_ttis; i++)
        printf(" %" PRIu64, group->ttis[i]);
    puts(group->has_more_ttis ? " ..." : "");
}

void findings_print(const struct findings *findings, struct run *run)
{
    struct table_writer *table = run->format == TABLE_ALIGNED ? NULL : run_open_table(run);

    for (int notes = 0; notes <= 1; notes++)
        for (size_t i = 0; i < findings->n_groups; i++) {
            if (is_note(findings->groups[i]) != notes)
                continue;

            Csictl__ReplayFinding finding = describe(findings->groups[i], &run->arena);
            if (table)
                table_writer_add(table, TABLE_ROW(&finding));
            else
                print_sentence(findings->groups[i], &finding);
        }
    if (table)
        table_writer_close(table);
}
