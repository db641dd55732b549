/* libcsi alone, without a daemon: admits UEs to a cell, and lists their reports for 40 ms.
 *
 *     cc embedded.c $(pkg-config --cflags --libs csi) */
#include <csi/schedule/admit.h>
#include <csi/schedule/calendar.h>
#include <stdio.h>
#include <stdlib.h>

enum { UES = 5, FIRST_RNTI = 0x46, TRANSMISSION_MODE = 3, PERIOD = 20 };

_Noreturn static void fail(const struct csi_error *why)
{
    fprintf(stderr, "%s: %s\n", why->field, why->text);
    exit(EXIT_FAILURE);
}

/* The plan is the caller's to free, once it has left the pool and the calendar. */
static struct csi_plan *admit(const struct csi_cell *cell, struct csi_pool *pool, int rnti)
{
    struct csi_ue ue = csi_ue_default(cell, rnti, TRANSMISSION_MODE);
    struct csi_process process = csi_process_default(1);
    struct csi_error why = {.text = "there is no memory."};

    process.periodic.n_sets = 1;
    process.periodic.period = PERIOD;
    ue.processes = &process;
    ue.n_processes = 1;
    if (!csi_admit(pool, &ue, &why))
        fail(&why);

    /* `process.periodic` now holds the indices and the PUCCH resource to signal. */
    struct csi_plan *plan = malloc(csi_plan_size(&ue));
    if (!plan || !csi_plan_compile(&ue, plan, &why) || !csi_pool_check(pool, plan, &why) ||
        !csi_pool_add(pool, plan))
        fail(&why);
    return plan;
}

int main(void)
{
    struct csi_cell cell = csi_cell_default();
    struct csi_pool *pool = csi_pool_new(&cell);
    struct csi_calendar *calendar = csi_calendar_new();
    struct csi_plan *plans[UES];
    struct csi_due due[UES];

    for (int i = 0; i < UES; i++)
        if (!pool || !calendar ||
            !csi_calendar_add(calendar, plans[i] = admit(&cell, pool, FIRST_RNTI + i)))
            fail(&(struct csi_error){.text = "there is no memory."});
    for (int tti = 0; tti < 2 * PERIOD; tti++)
        for (int i = csi_calendar_sent(calendar, (uint64_t)tti, due, UES); i--;)
            printf("tti %d: UE %#x sends %s on PUCCH resource %d\n", tti, due[i].plan->rnti,
                   csi_content_name(csi_parts_content(due[i].parts)),
                   due[i].stream->pucch.resource);
    csi_calendar_free(calendar);
    csi_pool_free(pool);
    for (int i = 0; i < UES; i++)
        free(plans[i]);
    return EXIT_SUCCESS;
}
