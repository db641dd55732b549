"""The downlink grid, the planner and the uplink, as users meet them."""
import xml.etree.ElementTree as xml
from collections import Counter

import pytest
import yaml

from harness import ROOT, calc, csictl, pb, read_csv, refused

SITE = """
cells:
  - id: 1
    bandwidth_prb: 50
    csi_rs: [{id: 1, ports: 4, configs: [0], subframe_config: 1},
             {id: 2, ports: 2, configs: [3], subframe_config: 1}]
    zero_power:
      - {id: 1, configs: [1, 6], subframe_config: 1}
      - {id: 2, bitmap: 0x0800, subframe_config: 1}
    csi_im: [{id: 1, config: 4, subframe_config: 1}, {id: 2, config: 1, subframe_config: 6}]
  - {id: 2, tdd_config: 1, mbsfn_subframes: [4]}
ues:
  - {cell: 1, rnti: 8, transmission_mode: 2, predates_csi_rs: true}
  - {cell: 1, rnti: 9, transmission_mode: 9, processes: [{csi_rs: [1]}]}
  - {cell: 1, rnti: 10, transmission_mode: 10,
     processes: [{csi_rs: [1], csi_im: [1]}, {csi_rs: [2]}]}
  - {cell: 2, rnti: 4, transmission_mode: 4, secondary_cells: [{cell: 1, zero_power: [2]}]}
"""


@pytest.fixture
def site(daemon):
    daemon.apply(SITE)
    return daemon


def test_each_ue_maps_data_around_what_it_knows(site):
    """Of 168 REs, 36 are control and CRS. The cell sends 6 and mutes 12; DM-RS takes 12 or 24."""
    grants = [
        {},
        {"rnti": 8},
        {"rnti": 9},
        {"rnti": 10, "layers": 4},
        {"rnti": 4, "primary_cell": 2},
        {"broadcast": True},
    ]
    grids = site.operator.GetGrid(
        cell=1, tti=1, allocations=[{**one, "prbs": [3, 9]} for one in grants]
    ).grids
    assert [(grid.data / 2, grid.punctured / 2) for grid in grids] == [
        (114, 0),
        (132, 18),
        (108, 6),
        (94, 4),
        (128, 14),
        (132, 18),
    ]
    assert (grids[3].csi_rs, grids[3].csi_im, grids[3].zero_power, grids[3].dmrs) == (12, 16, 8, 48)
    assert site.operator.GetGrid(cell=1, tti=2).grids[0].data == 50 * 132
    assert (
        site.operator.GetGrid(cell=1, tti=10, allocations=[{"rnti": 9}]).grids[0].skipped_prbs == 6
    )


@pytest.mark.parametrize(
    "request_, code, part",
    [
        (
            {"allocations": [{}, {"lowest_prb": 48, "prb_count": 3}]},
            "INVALID_ARGUMENT",
            "allocations[1].prb_count",
        ),
        ({"allocations": [{"prbs": [4, 4]}]}, "INVALID_ARGUMENT", "rising"),
        ({"allocations": [{"rnti": 8, "layers": 2}]}, "INVALID_ARGUMENT", "layers"),
        ({"allocations": [{"rnti": 8, "scheme": 3}]}, "INVALID_ARGUMENT", "scheme"),
        ({"allocations": [{"rnti": 7}]}, "NOT_FOUND", "0x7"),
        ({"cfi": 4}, "INVALID_ARGUMENT", "cfi"),
        ({"cell": 2, "tti": 2, "allocations": [{"rnti": 4}]}, "INVALID_ARGUMENT", "uplink"),
        ({"cell": 2, "tti": 4, "allocations": [{"rnti": 4}]}, "INVALID_ARGUMENT", "MBSFN"),
    ],
)
def test_an_impossible_allocation(site, request_, code, part):
    with refused(code, part):
        site.operator.GetGrid(**{"cell": 1, "tti": 1, **request_})


@pytest.mark.parametrize(
    "old, new, parts",
    [
        ("0x0800", "0x0801", ["zero_power[1].bitmap", "0xffc0"]),
        ("[1, 6]", "[1, 12]", ["zero_power[0].configs", "12"]),
        ("config: 4,", "config: 5,", ["csi_im[0]", "zero-power"]),
        ("mode: 9,", "mode: 9, zero_power: [1, 2],", ["ues[1].zero_power", "takes 1"]),
        ("mode: 10,", "mode: 10, zero_power: [1],", ["ues[2].processes[0].csi_im"]),
        ("mode: 9,", "mode: 9, predates_csi_rs: true,", ["ues[1].predates_csi_rs"]),
        (
            "[3], subframe_config: 1",
            "[3], pattern: {period: 30, subframes: [1]}",
            ["pattern.period"],
        ),
        (
            "[3], subframe_config: 1",
            "[3], subframe_config: 1, pattern: {hopping: per-port}",
            ["overlaps"],
        ),
    ],
)
def test_the_rules_of_muting_are_checked(tmp_path, old, new, parts):
    (tmp_path / "site.yaml").write_text(SITE.replace(old, new))
    message = csictl("check", tmp_path / "site.yaml", status=1).stderr
    assert all(part in message for part in parts), message


def test_patterns_are_honoured_and_marked(site):
    site.apply(
        {
            "cells": [
                {
                    "id": 3,
                    "csi_rs": [
                        {
                            "id": 1,
                            "ports": 2,
                            "configs": [4],
                            "pattern": {"period": 40, "subframes": [0, 6, 20]},
                        }
                    ],
                }
            ]
        }
    )
    client = site.restart()
    answers = {tti: client.GetGrid(cell=3, tti=tti) for tti in range(80)}
    sent = [tti for tti, answer in answers.items() if answer.grids[0].csi_rs]
    assert (
        sent == [0, 6, 20, 40, 46, 60] == [tti for tti in answers if answers[tti].beyond_standard]
    )
    assert client.GetCell(cell=3).layouts[0].beyond_standard


def test_the_pictures_show_the_listing(site):
    grid = "grid --cell 1 --tti 1 --rnti 9 --prb 7"
    owners = Counter(row["owner"] for row in site.rows(grid))
    assert owners == {
        "crs": 16,
        "control": 20,
        "csi-rs": 6,
        "csi-im": 8,
        "zero-power": 4,
        "dmrs": 12,
        "data": 102,
    }
    drawn = site.ctl(grid).stdout
    assert drawn == csictl(grid, "--site", site.dir / "site.yml").stdout
    assert drawn.count("!") == 6 + 1 and "zero-power CSI-RS" in drawn
    picture = xml.fromstring(site.ctl(grid, "--svg").stdout)
    assert sum(element.get("width") == "28" for element in picture) == 168
    assert "guard or uplink" in site.ctl("grid --cell 2 --tti 2").stdout


@pytest.mark.parametrize(
    "flags, pairs",
    [
        ("--blocked 3,4,9 --rule greedy", "0-1 2- 5-6 7-8 10-11"),
        ("--blocked 3,4,9 --rule standard", "0- 1- 2- 5- 6- 7- 8- 10- 11-"),
        ("--blocked 3,9", "0-1 2-4 5-6 7-8 10-11"),
        ("--blocked 2,3,4,5,6,7,8,9,10 --rule greedy --prb-count 2", "0-1 11- 12-13 23-"),
        ("--blocked 1,2,3,4,5,6,7,8,9,10 --rule greedy-across --prb-count 2", "0- 11-12 23-"),
        ("--blocked 3,4,9 --rule greedy --orphans time", "0-1 2-2 5-6 7-8 10-11"),
    ],
)
def test_sfbc(flags, pairs):
    assert " ".join(f"{row['first']}-{row['second']}" for row in calc("sfbc", flags)) == pairs


@pytest.mark.parametrize(
    "flags, ports",
    [
        ("--blocked 9 --rule greedy --orphans single-port --prb 1", ["0 1"] * 5 + ["1"]),
        ("--blocked 3,9 --rule greedy --crs-ports 4 --prb 1", ["0 2", "1 3"] * 2 + ["1 3"]),
        ("--blocked 0,1,2,3,4,5,6,7,8 --rule stbc --crs-ports 4 --prb 1", ["1 3", "0 2", "1 3"]),
    ],
)
def test_the_antenna_ports_of_pairs_and_orphans(flags, ports):
    assert [row["ports"] for row in calc("sfbc", flags)] == ports


def test_dmrs_and_phich_calculations():
    assert [
        row["weight"] for row in calc("dl-dmrs --port 12 --prb 0")[:8]
    ] == "-1 -1 1 1 1 1 -1 -1".split()
    assert [
        tuple(row.values()) for row in calc("ul-dmrs --field 4 --layers 2 --table sets-0-1")
    ] == [("0", "1", "++"), ("1", "7", "+-")]
    assert (
        calc("ul-dmrs --field 10 --shifts 0,1,2,3,4,5,6,7,8,9,11 --carrier-shifts 2")[0]["shift"]
        == "1"
    )
    for lowest in 2, 18:
        (row,) = calc(f"phich --prb 50 --ng 1/6 --lowest-prb {lowest} --field 0")
        assert (row["group"], row["sequence"]) == ("0", "1")
    (row,) = calc("phich --prb 50 --ng 1 --lowest-prb 0 --field 0 --tdd-config 0 --tti 4")
    assert (row["group"], row["phich_tti"]) == ("7", "10")


def test_a_phich_collision_is_solved_or_named(daemon):
    daemon.apply(
        "cells: [{id: 1, bandwidth_prb: 50, phich_ng: 1/6, ul_dmrs: {carrier_shifts: [0, 3]}}]"
    )
    client = daemon.restart()
    grants = [{"lowest_prb": 2, "field": 0}, {"lowest_prb": 30}, {"lowest_prb": 18, "carrier": 1}]
    answer = client.AssignUplink(cell=1, tti=7, grants=grants)
    assert len({(one.groups[0], one.sequences[0]) for one in answer.assignments}) == 3
    assert (answer.assignments[0].field, answer.phich_tti) == (0, 11) and answer.assignments[
        2
    ].field
    grants[2]["field"] = 0
    assert client.AssignUplink(cell=1, tti=7, grants=grants).conflict == [0, 2]
    assert (
        "grants 0 and 1"
        in daemon.ctl(
            "assign --cell 1 --tti 0 --grant lowest_prb=2,field=0 --grant lowest_prb=18,field=0",
            status=1,
        ).stderr
    )
    for field, value in (
        ("lowest_prb", 50),
        ("prb_count", 21),
        ("layers", 5),
        ("carrier", 2),
        ("field", 8),
        ("codewords", 3),
    ):
        with refused("INVALID_ARGUMENT", f"grants[1].{field}"):
            client.AssignUplink(cell=1, tti=7, grants=[grants[0], {**grants[1], field: value}])


def test_a_long_search_goes_on_when_it_is_allowed_to(client):
    grants = [{"lowest_prb": i, "prb_count": 20} for i in range(8)]
    assert client.AssignUplink(cell=1, tti=0, grants=grants).stopped_early
    answer = client.AssignUplink(cell=1, tti=0, grants=grants, max_steps=10**6)
    assert (answer.stopped_early, answer.spacing) == (False, 1)


def planned(tmp_path, cells, *flags, **options):
    (tmp_path / "wish.yaml").write_text(yaml.safe_dump({"cells": cells}))
    return csictl("plan", tmp_path / "wish.yaml", *flags, **options)


def test_a_plan_applies_passes_its_audit_and_mutes_what_others_send(daemon):
    daemon.apply(csictl("plan --strict", ROOT / "configs/example-network.yaml").stdout)
    rows = read_csv(csictl("check --strict --report -o csv", daemon.dir / "site.yml").stdout)
    assert len(rows) == 5 and all(float(row["overhead_percent"]) > 0 for row in rows)

    def res(cell, owner):
        tti = str(int(rows[0]["subframe_config"]) - 5)
        return {
            (row["subcarrier"], row["symbol"])
            for row in daemon.rows(f"grid --cell {cell} --tti", tti)
            if row["owner"] == owner
        }

    # Macro cell 3 has no pico neighbour, and mutes for the pico cell all the same.
    for cell, others in (1, [2, 3, 4]), (3, [1, 2, 4]), (5, [1, 2, 3, 4]):
        assert all(
            res(other, "csi-rs") and res(other, "csi-rs") <= res(cell, "zero-power")
            for other in others
        )


def test_measured_interference_decides_who_is_muted_for(tmp_path):
    """A subframe holds 40 REs, so cell 1 can share one with only one of the others."""
    for loud in 2, 3:
        cells = [
            {
                "id": 1,
                "ports": 16,
                "interference": [
                    {"cell": cell, "db": -3 if cell == loud else -12} for cell in (2, 3)
                ],
            },
            {"id": 2, "ports": 24, "interference": [{"cell": 3, "db": -15}]},
            {"id": 3, "ports": 24},
        ]
        done = planned(tmp_path, cells)
        assert f"cell 1 does not mute for its neighbour, cell {5 - loud}" in done.stderr
        assert f"cell 1 does not mute for its neighbour, cell {loud}" not in done.stderr
        assert "both send" not in done.stderr
    planned(tmp_path, cells, "--strict", status=1)


def test_the_figures_of_a_plan_and_the_faults_of_a_site(tmp_path):
    cells = [
        {
            "id": 1,
            "csi_rs": [{"id": 1, "ports": 4, "configs": [1], "subframe_config": 6}],
            "zero_power": [{"id": 1, "configs": [6], "subframe_config": 6}],
        },
        {"id": 2, "ports": 4, "neighbours": [1]},
    ]
    first, second = read_csv(planned(tmp_path, cells, "--report -o csv").stdout)
    assert float(first["overhead_percent"]) == pytest.approx(100 * 8 / 1680)
    assert float(first["boost_db"]) == pytest.approx(3.0103, abs=1e-4)
    assert (
        second["configs"],
        second["muted_configs"],
        second["conflicts"],
        first["conflicts"],
    ) == ("6", "1", "0", "0")

    cells[1]["csi_rs"] = [{"id": 1, "ports": 8, "configs": [1], "subframe_config": 1}]
    (tmp_path / "site.yaml").write_text(yaml.safe_dump({"cells": cells}))
    warnings = csictl("check", tmp_path / "site.yaml").stderr
    assert (
        "cells 1 and 2 are neighbours, and both send" in warnings
        and "cell 1 does not mute" in warnings
    )


@pytest.mark.parametrize(
    "cells, flags, parts",
    [
        ([{"id": 1, "ports": 4, "neighbours": [7]}], "", ["cells[0].neighbours", "cell 7"]),
        ([{"id": 1, "ports": 5}], "", ["cells[0].ports", "32"]),
        ([{"id": 4, "ports": 4, "tdd_config": 0}], "", ["cell 4", "no downlink subframe"]),
        (
            [{"id": 1, "ports": 4, "neighbours": [2]}, {"id": 2, "cp": "extended"}],
            "",
            ["cells 1 and 2"],
        ),
        ([{"id": 1, "ports": 4}], "--period 7", ["--period"]),
    ],
)
def test_an_impossible_plan(tmp_path, cells, flags, parts):
    done = planned(tmp_path, cells, flags, status=1)
    assert all(part in done.stderr for part in parts) and not done.stdout, done.stderr


def test_the_pairs_of_a_grant_cover_its_data_once(client):
    grant = {"lowest_prb": 3, "prb_count": 1, "scheme": "SCHEME_DIVERSITY"}
    (grid,) = client.GetGrid(cell=1, tti=3, allocations=[grant], detail=True).grids
    places = [12 * unit.symbol + k for unit in grid.units for k in (unit.first, unit.second)]
    data = [place for place, owner in enumerate(grid.prbs[0].owners) if owner == pb.OWNER_DATA]
    assert places == data and len(data) == 12 * 12 - 12  # less control, and the CRS beyond it
    assert {(unit.prb, *unit.ports) for unit in grid.units} == {(3, 0, 1)}


def test_a_table_shows_the_cover_of_each_layer(daemon, client):
    assert (
        "++ ++ +- +-"
        in daemon.ctl("assign --cell 1 --tti 0 --grant lowest_prb=0,layers=4,field=0").stdout
    )


def test_a_ue_in_its_measurement_gap_gets_no_grant(client):
    client.PutUe(ue={"cell": 1, "rnti": 7, "measurement_gap": {"offset": 12}})
    for tti in 11, 18:
        assert client.GetGrid(cell=1, tti=tti, allocations=[{"rnti": 7}]).grids[0].data
    for tti in 12, 17, 52:
        with refused("INVALID_ARGUMENT", "allocations[0]", "measurement gap"):
            client.GetGrid(cell=1, tti=tti, allocations=[{"rnti": 7}])
