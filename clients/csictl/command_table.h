/* All of csictl's commands. */
#ifndef CSICTL_COMMAND_TABLE_H
#define CSICTL_COMMAND_TABLE_H

#include "csictl/command.h"

/* Each file of commands/ defines one of these arrays, and ends it with an entry that has no
 * name. */
extern const struct command init_commands[], cert_commands[], admin_commands[], backup_commands[],
    site_commands[], history_commands[], plan_commands[], cell_commands[], ue_commands[],
    lease_commands[], schedule_commands[], grid_commands[], assign_commands[], report_commands[],
    web_commands[], replay_commands[], rrc_show_commands[], rrc_import_commands[],
    rrc_export_commands[], calc_commands[], mcs_commands[], signal_commands[], precoder_commands[],
    narrowband_commands[], sim_commands[];

/* The commands in the order of the help. Returns NULL for an index past the last. */
const struct command *command_at(size_t index);

/* The heading under which the help lists that command. */
const char *command_task_at(size_t index);

#endif
