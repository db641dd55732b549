#include "csictl/draw/timeline.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "csi/report/due.h"
#include "csictl/draw/terminal.h"

enum { LINE = 80, LABEL = 19, DROPPED_COLOUR = 210 };

/* By the first word of a content. */
static const struct mark {
    const char *word, *meaning;
    char letter;
    int colour;
} marks[] = {
    {"cri", "CRI", 'C', 213},
    {"ri", "RI", 'R', 221},
    {"pmi", "first PMI", 'P', 152},
    {"cqi", "wideband CQI", 'W', 114},
    {"subband", "subband CQI", 'S', 117},
};

static const struct mark *mark_of(const Csi__V1__DueReport *report)
{
    const struct mark *mark = marks;

    while (mark < marks + CSI_COUNT(marks) - 1 &&
           strncmp(report->content, mark->word, strlen(mark->word)) != 0)
        mark++;
    return mark;
}

static int compare_lines(const void *a, const void *b)
{
    const Csi__V1__DueReport *x = *(Csi__V1__DueReport *const *)a,
                             *y = *(Csi__V1__DueReport *const *)b;
    const uint32_t keys[][2] = {{x->rnti, y->rnti},
                                {x->serving_cell, y->serving_cell},
                                {x->process, y->process},
                                {x->subframe_set, y->subframe_set},
                                {x->reason != 0, y->reason != 0}};

    for (int i = 0; i < CSI_COUNT(keys); i++)
        if (keys[i][0] != keys[i][1])
            return keys[i][0] < keys[i][1] ? -1 : 1;
    return 0;
}

static void draw_ruler(uint64_t first, int count)
{
    printf("%-*s", LABEL, "tti");
    for (int i = 0, written = 0; i < count; i++)
        if ((!i || csi_subframe(first + (uint64_t)i) == 0) && written <= i - (i > 0))
            written += printf("%*s%" PRIu64, i - written, "", first + (uint64_t)i);
    printf("\n%-*s", LABEL, "subframe");
    for (int i = 0; i < count; i++)
        putchar('0' + csi_subframe(first + (uint64_t)i));
    putchar('\n');
}

/* Takes the reports of one line. */
static void draw_line(Csi__V1__DueReport *const *reports, size_t n_reports, uint64_t first,
                      int count)
{
    const Csi__V1__DueReport *whose = reports[0];
    const struct mark *line[LINE] = {0};
    char label[64];

    for (size_t i = 0; i < n_reports; i++) {
        uint64_t at = reports[i]->tti - first;
        if (at < (uint64_t)count && (!line[at] || mark_of(reports[i]) < line[at]))
            line[at] = mark_of(reports[i]);
    }
    snprintf(label, sizeof label, "%#x %u/%u%s%s", whose->rnti, whose->serving_cell, whose->process,
             whose->subframe_set == 2 ? "b" : "", whose->reason ? " drop" : "");
    printf("%-*s ", LABEL - 1, label);
    for (int i = 0; i < count; i++)
        if (!line[i])
            putchar('.');
        else
            print_coloured(
                (char[]){whose->reason ? (char)tolower(line[i]->letter) : line[i]->letter, 0},
                whose->reason ? DROPPED_COLOUR : line[i]->colour);
    putchar('\n');
}

static void draw_legend(Csi__V1__DueReport *const *reports, size_t n_reports)
{
    size_t by_reason[CSI_DROP_HARQ_ACK + 1] = {0};

    printf("Lines: RNTI, serving cell/process (b: second subframe set). Lower case: dropped.\n");
    for (int i = 0; i < CSI_COUNT(marks); i++)
        printf("%c %s%s", marks[i].letter, marks[i].meaning,
               i + 1 < CSI_COUNT(marks) ? ", " : "; each with what it carries besides.\n");
    for (size_t i = 0; i < n_reports; i++)
        by_reason[reports[i]->reason < CSI_COUNT(by_reason) ? reports[i]->reason : 0]++;
    printf("Sent: %zu.", by_reason[CSI_DROP_NONE]);
    for (int reason = 1; reason < CSI_COUNT(by_reason); reason++)
        if (by_reason[reason])
            printf(" Dropped, %s: %zu.", csi_drop_name((enum csi_drop)reason), by_reason[reason]);
    putchar('\n');
}

void draw_timeline(Csi__V1__DueReport **reports, size_t n_reports, uint64_t first, int count)
{
    if (n_reports)
        qsort(reports, n_reports, sizeof *reports, compare_lines);
    for (; count > 0; first += LINE, count -= LINE) {
        int width = count < LINE ? count : LINE;

        draw_ruler(first, width);
        for (size_t start = 0, end = 0; start < n_reports; start = end) {
            while (end < n_reports && !compare_lines(&reports[start], &reports[end]))
                end++;
            draw_line(reports + start, end - start, first, width);
        }
        putchar('\n');
    }
    draw_legend(reports, n_reports);
}
