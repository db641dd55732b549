# UEs that between them use every field of `rrc export`. rrc-pdus.yaml has their messages.
cells:
  - id: 1
    pci: 1
    crs_ports: 4
    csi_rs:
      - {id: 1, ports: 4, configs: [0], subframe_config: 6}
      - {id: 2, ports: 4, configs: [1], subframe_config: 6}
      - {id: 3, ports: 8, configs: [2], subframe_config: 6}
      - {id: 4, ports: 2, configs: [3], subframe_config: 6, scrambling_id: 77}
      - {id: 5, ports: 32, cdm: cdm8, configs: [0, 1, 2, 3], subframe_config: 7}
      - id: 6
        ports: 20
        cdm: cdm4
        configs: [0, 1, 2, 3, 4]
        subframe_config: 8
        density: d2
        combs: [0, 1, 0, 1, 0]
      - {id: 7, ports: 12, configs: [1, 2, 3], subframe_config: 11}
    zero_power: [{id: 1, bitmap: 0xf800, subframe_config: 12}]
    csi_im:
      - {id: 1, config: 0, subframe_config: 12}
      - {id: 2, config: 1, subframe_config: 12}
      - {id: 3, config: 2, subframe_config: 12}
      - {id: 4, config: 3, subframe_config: 12}
      - {id: 5, config: 4, subframe_config: 12}
  - {id: 2, pci: 2, csi_rs: [{id: 1, ports: 8, configs: [4], subframe_config: 6}]}
ues:
  - cell: 1
    rnti: 1
    transmission_mode: 4
    simultaneous_ack_nack: true
    processes:
      - allowed_ranks: [1, 2]
        aperiodic_mode: 1-2
        periodic: {cqi_pmi_config_index: 40, ri_config_index: 322, pucch_resource: 1, subband_k: 2}
  - cell: 1
    rnti: 2
    transmission_mode: 8
    processes: [{periodic: {cqi_pmi_config_index: 41, ri_config_index: 161, pucch_resource: 2}}]
  - cell: 1
    rnti: 3
    transmission_mode: 9
    processes:
      - csi_rs: [1, 2, 3]
        alternative_4tx: [1]
        beam_ranks: [{cri: 2, allowed_ranks: [1, 3, 8]}]
        cqi_table: 256qam
        periodic: {cqi_pmi_config_index: 10, ri_config_index: 162, cri_config_index: 2, pucch_resource: 3}
  - cell: 1
    rnti: 4
    transmission_mode: 9
    processes:
      - csi_rs: [5]
        class_a: {n1: 16, n2: 1, o1: 4, config: 4}
        allowed_ranks: [1, 2]
        periodic: {cqi_pmi_config_index: 20, ri_config_index: 322, pucch_resource: 4, periodicity_factor: 4}
  - cell: 1
    rnti: 5
    transmission_mode: 9
    processes: [{csi_rs: [6], class_a: {n1: 2, n2: 5, o1: 8, o2: 4, config: 1}}]
  - cell: 1
    rnti: 6
    transmission_mode: 10
    processes:
      - id: 1
        csi_rs: [1, 2, 3, 4]
        csi_im: [1, 2, 3, 4]
        periodic: {cqi_pmi_config_index: 21, ri_config_index: 162, cri_config_index: 1, pucch_resource: 6}
      - id: 3
        csi_rs: [7]
        csi_im: [5]
        class_a: {n1: 3, n2: 2, o1: 8, o2: 4, config: 3}
        periodic: {cqi_pmi_config_index: 25, ri_config_index: 322, pucch_resource: 6, periodicity_factor: 2}
  - cell: 1
    rnti: 7
    transmission_mode: 3
    simultaneous_ack_nack_format3: true
    secondary_cells: [{cell: 2, index: 1, transmission_mode: 9}]
    processes:
      - periodic: {cqi_pmi_config_index: 44, ri_config_index: 161, pucch_resource: 7}
      - serving_cell: 2
        csi_rs: [1]
        cqi_table: 1024qam
        periodic:
          cqi_pmi_config_index: 46
          ri_config_index: 162
          pucch_resource: 8
          submode: 1
          second_set: {cqi_pmi_config_index: 50, ri_config_index: 162}
