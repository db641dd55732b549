/* The columns that several commands share. */
#ifndef CSICTL_COMMANDS_COLUMNS_H
#define CSICTL_COMMANDS_COLUMNS_H

#define DUE_COLUMNS                                                                                \
    "type size +size_by_rank ?too_large ?bandwidth_part ?subframe_set ?assumed_cri ?assumed_rank " \
    "?assumed_pti +periodic ?reason"

#define APERIODIC_COLUMNS \
    "tti sfn subframe serving_cell process mode ?cri rank rank_size cqi_size ?reason"

/* The fields of a cell that no calculation depends on. */
#define NOT_OF_A_CARRIER                                                            \
    "id name pci pmch_subframes mbsfn_subframes pucch_cqi_prbs pucch_mixed_shifts " \
    "pucch_shift_step " NOT_OF_A_SIGNAL
#define NOT_OF_A_SIGNAL                                                             \
    "cell.diversity link.cell.diversity cell.ul_dmrs link.cell.ul_dmrs cell.ports " \
    "link.cell.ports dmrs_pattern power_class neighbours phich_ng "

#endif
