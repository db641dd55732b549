#include "csictl/command_table.h"

#define TABLES(...) ((const struct command *const[]){__VA_ARGS__, NULL})

static const struct task {
    const char *title;
    const struct command *const *tables;
} tasks[] = {
    {"Set up and watch a daemon",
     TABLES(init_commands, cert_commands, admin_commands, backup_commands)},
    {"Plan a site, change it, and take a change back",
     TABLES(plan_commands, site_commands, history_commands)},
    {"Look at or change one cell or UE", TABLES(cell_commands, ue_commands, lease_commands)},
    {"Ask about a subframe, as a scheduler does",
     TABLES(schedule_commands, grid_commands, assign_commands)},
    {"Study beams and reports", TABLES(report_commands, web_commands)},
    {"Check a stack's captures and logs",
     TABLES(replay_commands, rrc_show_commands, rrc_import_commands, rrc_export_commands)},
    {"Calculate, without a daemon", TABLES(calc_commands, mcs_commands)},
    {"Make, measure and simulate signals",
     TABLES(signal_commands, precoder_commands, narrowband_commands, sim_commands)},
};

static const struct command *find(size_t index, const char **title)
{
    array_for_each (const struct task, task, tasks, CSI_COUNT(tasks))
        for (const struct command *const *table = task->tables; *table; table++)
            for (const struct command *command = *table; command->name; command++) {
                *title = task->title;
                if (!index--)
                    return command;
            }
    return NULL;
}

const struct command *command_at(size_t index)
{
    return find(index, &(const char *){NULL});
}

const char *command_task_at(size_t index)
{
    const char *title = NULL;

    return find(index, &title) ? title : NULL;
}
