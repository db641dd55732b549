#include "csictl/command_table.h"

static const struct command *const tables[] = {
    init_commands,     cert_commands,     admin_commands,      backup_commands,     site_commands,
    history_commands,  plan_commands,     cell_commands,       ue_commands,         lease_commands,
    schedule_commands, grid_commands,     assign_commands,     report_commands,     web_commands,
    replay_commands,   rrc_show_commands, rrc_import_commands, rrc_export_commands, calc_commands,
    mcs_commands,      signal_commands,   precoder_commands,   narrowband_commands, sim_commands,
};

const struct command *command_at(size_t index)
{
    for (int i = 0; i < CSI_COUNT(tables); i++)
        for (const struct command *command = tables[i]; command->name; command++) {
            if (!index)
                return command;
            index--;
        }
    return NULL;
}
