"""Rules that stand in one sentence of the standard, and are easy to miss."""
import json

import pytest

from harness import calc, csictl, fixed, refused

MUTED = {
    "id": 1,
    "csi_rs": [{"id": i, "ports": 4, "configs": [0], "subframe_config": i} for i in (4, 6)],
    "zero_power": [
        {"id": 7, "configs": [1, 3], "subframe_config": 6},
        {"id": 2, "configs": [2], "subframe_config": 6},
    ],
}
FREE = 12 * 12 - 12  # of a PRB pair, without two symbols of control and the CRS of two ports


def grid(client, tti=1, cell=1, cfi=None, **grant):
    allocation = {"rnti": 70, "prb_count": 1, **grant}
    return client.GetGrid(cell=cell, tti=tti, cfi=cfi, allocations=[allocation]).grids[0]


def test_a_grant_in_mode_10_knows_one_zero_power_resource(daemon):
    """TS 36.213 7.1.9."""
    ue = {"cell": 1, "rnti": 70, "transmission_mode": 10, "processes": [{"csi_rs": [6]}]}
    client = daemon.operator
    client.Apply(site={"cells": [MUTED], "ues": [ue]})
    for grant, data, punctured in [
        ({}, FREE - 12 - 4 - 4, 8),
        ({"zero_power": 7}, FREE - 12 - 4 - 8, 4),
        ({"scheme": "SCHEME_CRS"}, FREE - 4 - 4, 8),
    ]:
        assert (grid(client, **grant).data, grid(client, **grant).punctured) == (data, punctured)
    with refused("INVALID_ARGUMENT", "zero_power", "2 or 7"):
        grid(client, zero_power=3)
    with refused("INVALID_ARGUMENT", "zero_power", "lowest"):
        grid(client, zero_power=7, scheme="SCHEME_DIVERSITY")


def test_subframe_sets_bring_a_second_zero_power_resource_in_tdd_only(daemon):
    """TS 36.213 7.2 and 7.2.7."""
    ue = {**fixed(70, 18, mode=4, second_set={"cqi_pmi_config_index": 23}), "zero_power": [2, 7]}
    with refused("INVALID_ARGUMENT", "zero_power", "takes 1"):
        daemon.operator.Apply(site={"cells": [MUTED], "ues": [ue]})
    muting = [{**one, "subframe_config": 4} for one in MUTED["zero_power"]]
    daemon.operator.Apply(
        site={"cells": [{"id": 1, "tdd_config": 1, "zero_power": muting}], "ues": [ue]}
    )
    assert grid(daemon.operator, tti=4).data == FREE - 12


def test_paging_takes_csi_rs_in_the_primary_cell_only(daemon):
    """TS 36.211 6.10.5.2."""
    ue = {"rnti": 70, "transmission_mode": 9}
    ues = [
        {**ue, "cell": 1, "processes": [{"csi_rs": [4]}]},
        {
            **ue,
            "cell": 2,
            "secondary_cells": [{"cell": 1}],
            "processes": [{"serving_cell": 1, "csi_rs": [4]}],
        },
    ]
    daemon.operator.Apply(site={"cells": [MUTED, {"id": 2}], "ues": ues})
    assert grid(daemon.operator, tti=9).data == FREE - 12
    secondary = grid(daemon.operator, tti=9, primary_cell=2)
    assert (secondary.data, secondary.csi_rs, secondary.unused) == (FREE - 12 - 4, 0, 4)


def test_where_port_5_is_not_received(daemon):
    """TS 36.213 7.1."""
    cells = [{"id": 1, "bandwidth_prb": 6}, {"id": 2, "tdd_config": 1, "special_subframe": 9}]
    ues = [{"cell": cell, "rnti": 70, "transmission_mode": 7} for cell in (1, 2)]
    daemon.operator.Apply(site={"cells": cells, "ues": ues})
    for question in {"cfi": 3}, {"cell": 2}:
        with refused("INVALID_ARGUMENT", "port 5"):
            grid(daemon.operator, **question)
        assert grid(daemon.operator, scheme="SCHEME_DIVERSITY", **question).data


def test_the_on_duration_counts_the_pdcch_subframes_of_every_cell(daemon):
    """TS 36.321 3.1. In configuration 1, the sixth PDCCH subframe is subframe 9."""
    ue = {**fixed(70, 13), "drx": {"cycle": 20, "on_duration": 6}}
    daemon.operator.Apply(site={"cells": [{"id": 1, "tdd_config": 1}, {"id": 2}], "ues": [ue]})
    assert daemon.operator.story(0, 20) == [(7, "cqi")]
    daemon.operator.PutUe(ue={**ue, "secondary_cells": [{"cell": 2}]})
    assert daemon.operator.story(0, 20) == []


def test_an_ri_reference_has_the_same_aperiodic_mode(client):
    """TS 36.213 7.2.1."""
    second = {"csi_rs": [3], "ri_reference": 1, "aperiodic_mode": "APERIODIC_MODE_1_2"}
    with refused("INVALID_ARGUMENT", "ri_reference", "aperiodic mode"):
        client.PutUe(ue={"cell": 1, "rnti": 70, "processes": [{"csi_rs": [2]}, second]})


DUAL = "payload --tm 9 --ports 4 --alternative-4tx 0 "


@pytest.mark.parametrize(
    "right, wrong, blamed",
    [
        (DUAL + "--subband-k 1 --type 6 --rank 3 --pti 1", "--pti 0", "pti"),
        (DUAL + "--subband-k 1 --resources 2 --type 9 --cri 1 --rank 1 --pti 0", "--pti 1", "pti"),
        (DUAL + "--submode 1 --resources 2 --type 8 --bits 100000", "--bits 100011", "i1"),
        ("occasions --tm 8 --cqi-index 7 --cp normal", "--cp extended", "extended CP"),
        ("occasions --tm 2 --cqi-index 7 --ports 2", "--ports 1", "2 or 4 CRS ports"),
    ],
)
def test_what_no_ue_can_do_is_refused(right, wrong, blamed):
    assert calc(right)
    assert blamed in csictl("calc", right.rsplit(" ", 2)[0], wrong, status=1).stderr


def test_what_later_releases_allow_is_taken(daemon):
    """TS 36.331: MBSFN-SubframeConfig-v1430, onDurationTimer-v1310, and 5.3.10.6."""
    assert daemon.operator.PutCell(cell={"id": 1, "mbsfn_subframes": [4, 9]}).outcome.cells.added
    masked = calc("occasions --tm 4 --cqi-index 157 --drx-cycle 2560 --drx-on-duration 300")
    assert [row["tti"] for row in masked][:2] == ["0", "160"]
    one_port = calc("occasions --tm 9 --ports 1 --pmi-ri-report --cqi-index 7 --ri-index 161")
    assert {row["content"] for row in one_port} == {"cqi"}


@pytest.mark.parametrize(
    "process, named",
    [
        ({"serving_cell": 2, "periodic": {"second_set": {}}}, "in a secondary cell"),
        (
            {
                "periodic": {
                    "cqi_pmi_config_index": 10,
                    "second_set": {"cqi_pmi_config_index": 12, "ri_config_index": 162},
                }
            },
            "alone",
        ),
        (
            {
                "cqi_table": "CQI_TABLE_256QAM",
                "second_cqi_table": "CQI_TABLE_1024QAM",
                "periodic": {"second_set": {}},
            },
            "second_cqi_table",
        ),
    ],
)
def test_subframe_sets_that_rrc_cannot_signal_are_named(daemon, process, named):
    ue = {"cell": 1, "rnti": 70, "transmission_mode": 4, "secondary_cells": [{"cell": 2}]}
    site = {"cells": [{"id": 1}, {"id": 2}], "ues": [{**ue, "processes": [process]}]}
    daemon.operator.Apply(site=site)
    exported = json.loads(daemon.ctl("rrc export --cell 1 --rnti 70").stdout)
    assert named in exported["cannotExpress"][0]
