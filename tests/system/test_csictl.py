"""The command line: usage, listings, site files, and the calculations."""
import itertools
import json
import subprocess

import pytest
import yaml

from harness import BUILD, ENV, PAIRED_SITE, calc, csictl, fixed, read_csv, wait_for
from interfaces import run_examples


def test_every_commands_example_runs(daemon, tmp_path):
    assert len(run_examples(daemon, tmp_path)) > 60


@pytest.mark.parametrize(
    "args, status, part",
    [
        ("", 2, "Usage"),
        ("calc", 2, "calc ports"),
        ("aply x", 2, '"apply"'),
        ("apply", 2, "file"),
        ("calc ports --prots 4", 2, "--ports"),
        ("calc ports --ports", 2, "needs a value"),
        ("calc pairs -o xml", 2, "csv"),
        ("calc pairs extra", 2, "extra"),
        ("status", 2, "CSICTL_CONFIG"),
        ("calc pairs --table best", 1, "compact"),
        ("calc ports --ports four --configs 0", 1, "four"),
        ("calc ports --ports 3 --configs 0", 1, "--ports"),
        (
            "calc ports --ports 24 --cdm cdm8-paired --configs 0,1,4 --pair-table strict",
            1,
            "own pair",
        ),
        ("calc occasions --tm 3 --ports 2 --cqi-index 317", 1, "--cqi-index"),
        ("calc occasions --tm 3 --ports 2 --cqi-index -1", 1, "negative"),
        ("calc occasions --tm 3 --ports 2 --cqi-index 7 --count 0", 1, "--count"),
        ("calc occasions --tm 3 --ports 2 --cqi-index 7 --subband-k 1 --prb 6", 1, "subband"),
        ("calc occasions --tm 3 --short-tti", 1, "short TTI"),
        ("check missing.yaml", 1, "missing.yaml"),
    ],
)
def test_wrong_usage_and_wrong_values(args, status, part):
    done = csictl(args, status=status)
    assert part in done.stderr and not done.stdout


def test_a_daemon_that_is_down_is_status_3(daemon):
    env = {**ENV, "CSICTL_CONFIG": str(daemon.dir / "csictl.yaml")}
    assert json.loads(csictl("-o json status", env=env).stdout)["role"] == "operator"
    daemon.stop()
    for command in "status", "dump", "due --cell 1 --tti 0":
        assert daemon.address in csictl(command, env=env, status=3).stderr


@pytest.mark.parametrize(
    "text, parts",
    [
        ("cells:\n  - id: 1\n    bandwith_prb: 50", [":3:", "bandwith_prb", '"bandwidth_prb"']),
        ("cells:\n  - id: 1\n    pci: 1\n    pci: 2", [":4: cells[0].pci", "twice"]),
        ("cells:\n  - id: 1\n  - id: 2\n    crs_ports: 3", [":4: cells[1].crs_ports", "1, 2 or 4"]),
        (
            "cells:\n  - {id: 1, bandwidth_prb: 6, pucch_cqi_prbs: 7}",
            [":2:", "pucch_cqi_prbs", "6"],
        ),
        ("cells:\n  - id: 1\n    nb_iot: true", [":3:", "NB-IoT"]),
        ("cells:\n  - id: 1\n    eimta: true", [":3:", "eIMTA"]),
        ("cells:\n  - id: 1\n    numerology: 1", [":3:", "NR"]),
        ("cells:\n  - id: [1]", [":2: cells[0].id", "one plain value"]),
        ("cells:\n\t- id: 1", [":2:", "tabs"]),
        ("cells: [{id: 1}]\n---\ncells: []", [":3:", "second document"]),
        (
            "cells: [{id: 1}]\nues:\n  - cell: 1\n    rnti: 1\n    processes:\n      - periodic:\n"
            "          period: 30",
            [":7: ues[0].processes[0].periodic.period", "40"],
        ),
        ("cells: " + "[" * 100000, ["nested"]),
        ("ues: &a [*a]", ["anchor"]),
        (
            "ues: [&u {processes: [&p {csi_rs: ["
            + "1," * 999
            + "]}"
            + ",*p" * 999
            + "]}"
            + ",*u" * 999
            + "]",
            ["aliases"],
        ),
    ],
    ids=range(14),
)
def test_a_bad_site_file_is_refused_by_line(daemon, text, parts):
    messages = [
        daemon.apply(text, status=1).stderr,
        csictl("check", daemon.dir / "site.yml", status=1).stderr,
    ]
    assert messages[0] == messages[1]
    assert all(part in messages[0] for part in parts), messages[0]


def test_anchors_and_any_name_survive(daemon):
    name = 'a "cell", =1+1\n\x1b[31m ü \u2028'
    daemon.apply(
        f"cells:\n- &usual {{id: 1, bandwidth_prb: 50, name: {json.dumps(name)}}}\n"
        "- {id: 2, <<: *usual, name: =A1}"
    )
    assert [(cell["name"], cell["bandwidth_prb"]) for cell in daemon.dump()["cells"]] == [
        (name, 50),
        ("=A1", 50),
    ]
    assert [row["name"] for row in daemon.rows("cell list")] == [name, "'=A1"]
    assert json.loads(daemon.ctl("cell list -o json").stdout)[0]["name"] == name
    assert "\x1b" not in daemon.ctl("cell list").stdout + daemon.ctl("cell show 1").stdout


def test_the_three_forms_of_a_listing_agree(daemon):
    daemon.ctl("apply", PAIRED_SITE)
    due = "due --cell 1 --tti 0 --count 25"
    names = ["tti", "rnti", "process", "content", "pucch_resource"]
    rows = [[row[name] for name in names] for row in daemon.rows(due)]
    assert [row for row in rows if row[1] == "70"] == [
        [tti, "70", "1", content, "0"]
        for tti, content in [
            ("2", "cri+ri"),
            ("3", "cqi+pmi"),
            ("13", "cqi+pmi"),
            ("22", "ri"),
            ("23", "cqi+pmi"),
        ]
    ]
    assert [
        [str(row[name]) for name in names] for row in json.loads(daemon.ctl("-o json", due).stdout)
    ] == rows
    table = [line.split()[:5] for line in daemon.ctl(due).stdout.splitlines()]
    assert table == [names] + [[row[0], hex(int(row[1])), *row[2:]] for row in rows]
    assert json.loads(daemon.ctl("due --cell 1 --tti 0 -o json").stdout) == []


def test_a_ue_is_changed_field_by_field(daemon):
    daemon.ctl("cell add 1")
    daemon.ctl("ue add 1 0x50 --tm 4 --cqi-index 7 --drx-cycle 40 --drx-on-duration 4")
    assert "exists" in daemon.ctl("ue add 1 0x50", status=1).stderr
    state = yaml.safe_load(daemon.ctl("ue set 1 0x50 --period 80").stdout)
    assert state["ue"]["drx"]["cycle"] == 40 and state["processes"][0]["cqi_period"] == 80
    assert state["processes"][0]["cqi_offset"] % 40 < 4


def test_the_pair_tables_and_pairings():
    sizes = {"resource": 9, "group": 29, "compact": 21, "strict": 25}
    assert {table: len(calc("pairs --table", table)) for table in sizes} == sizes
    assert calc("pairs")[3] == {"index": "3", "first_config": "1", "second_config": "2"}
    assert list(calc("pairs --table group")[0].values()) == ["0", "0", "1", "i", "i"]
    assert [len(calc("pairings --configs 0,1,2,3 --table", table)) for table in sizes] == [
        3,
        20,
        10,
        13,
    ]


def test_ports_and_their_picture():
    layout = "--ports 32 --cdm cdm8-paired --configs 0,4,1,3"
    assert [
        (row["subcarrier"], row["symbol"], row["weight"])
        for row in calc("ports", layout)
        if row["port"] == "46"
    ] == [
        ("3", "12", "1"),
        ("3", "13", "-1"),
        ("2", "12", "-1"),
        ("2", "13", "1"),
        ("1", "9", "-1"),
        ("1", "10", "1"),
        ("0", "9", "1"),
        ("0", "10", "-1"),
    ]
    drawn = csictl("grid", layout).stdout
    assert "\x1b" not in drawn and "3.....BB|.....DD" in drawn.replace(" ", "")
    assert "own pair" in csictl("calc ports --ports 24 --cdm cdm8-paired --configs 0,1,4").stderr


@pytest.mark.parametrize(
    "flags, story",
    [
        ("--tm 3 --ports 2 --cqi-index 38 --ri-index 161 --count 130", "1:ri 41:cqi 81:ri 121:cqi"),
        (
            "--tm 1 --ports 1 --cqi-index 542 --tti 10190 --count 120",
            "10200:cqi 10240:cqi 10300:cqi",
        ),
        ("--tm 4 --ports 2 --cqi-index 8 --tdd-config 1 --count 20", "2:cqi+pmi 12:cqi+pmi"),
        (
            "--tm 2 --ports 2 --cqi-index 2 --subband-k 1 --prb 25 --count 20",
            "0:cqi 5:subband-cqi 10:subband-cqi 15:cqi",
        ),
        (
            "--tm 9 --ports 1 --resources 3 --cqi-index 7 --cri-index 162 --count 20",
            "0:cqi 10:cqi 19:cri",
        ),
        (
            "--tm 9 --ports 2 --resources 2 --cqi-index 7 --cri-index 1"
            " --cri-scheme offset-from-cqi --cri-table d --count 20",
            "0:cqi+pmi 10:cqi+pmi 19:cri",
        ),
        ("--tm 3 --ports 2 --cqi-index 7 --ri-index 161 --count 1 --dropped", "0:ri 0:cqi"),
    ],
)
def test_occasions(flags, story):
    assert " ".join(f"{row['tti']}:{row['content']}" for row in calc("occasions", flags)) == story


def test_a_long_window_is_whole():
    rows = calc("occasions --tm 1 --cqi-index 0 --tti 1 --count 50000")
    assert [int(row["tti"]) for row in rows] == list(range(2, 50001, 2))


def test_payloads_and_the_cqi_table():
    link = "payload --tm 4 --ports 2 --type 2 --assumed-rank 2"
    assert calc(link, "--cqi 12 --cqi1 11 --pmi 1")[0]["bits"] == "11000011"
    assert calc(link, "--bits 11000011")[0]["cqi1"] == "11"
    assert calc(link)[0]["size"] == "8"
    assert "Its types are" in csictl("calc payload --tm 3 --type 2", status=1).stderr
    assert calc("payload --tm 2 --prb 25 --type aperiodic")[0]["size"] == "18"
    row = calc("cqi")[15]  # TS 36.213 Table 7.2.3-1
    assert (row["modulation"], row["code_rate"], round(float(row["efficiency"]), 4)) == (
        "64QAM",
        "948",
        5.5547,
    )


def test_the_service_answers_as_the_command_does(client):
    link = {
        "ports": 2,
        "ue": {
            "transmission_mode": 3,
            "processes": [{"periodic": {"cqi_pmi_config_index": 38, "ri_config_index": 161}}],
        },
    }
    resource = {"ports": 4, "configs": [4], "subframe_config": 0}
    assert [str(row.tti) for row in client.Occasions(link=link).rows] == [
        row["tti"]
        for row in read_csv(
            csictl("calc occasions --tm 3 --ports 2 --cqi-index 38 --ri-index 161 -o csv").stdout
        )
    ]
    assert len(client.Pairs().rows) == 9 and len(client.Pairings(configs=[0, 1, 2, 4]).rows) == 2
    assert len(client.Ports(resource=resource).rows) == 8
    assert [row.tti for row in client.CsiRsOccasions(resource=resource, count=20).rows] == [
        0,
        10,
        15,
    ]
    assert client.Payload(link=link, type="3", report={"rank": 2}).report.bits == "1"
    assert client.Aperiodic(link=link, tti=7).reports[0].tti == 11
    assert client.Cqi().rows[1].code_rate == 78


def test_setting_one_field_keeps_or_refits_the_others(daemon):
    daemon.ctl("apply", PAIRED_SITE)
    (row,) = daemon.rows("ue set 1 0x46 --period 80")
    assert (row["cqi_period"], row["ri_period"], row["cri_period"]) == ("80", "160", "640")
    (row,) = daemon.rows("ue show 1 0x48")
    assert not daemon.ctl("ue set 1 0x48 --measurement-gap-offset", row["cqi_offset"]).stderr
    assert "gap" not in daemon.ctl("ue set 1 0x48 --no-measurement-gap").stdout
    assert daemon.rows("ue set 1 0x47 --tm 9 --csi-rs 2,3")[0]["cri_period"]


@pytest.mark.parametrize(
    "command, header, row",
    [
        ("watch", "revision,author,cell,rnti,attachment,deleted,from_tti", ",operator,1,70,"),
        ("reports follow", "time,cell,rnti,sfn,subframe,process,cri,rank,pmi,cqi", "Z,1,70,0,0,"),
    ],
)
def test_a_command_that_follows_prints_each_row_as_it_comes(
    daemon, client, tmp_path, command, header, row
):
    path, places = tmp_path / "rows", itertools.cycle([7, 8])
    line = [BUILD / "bin/csictl", "-c", daemon.dir / "csictl.yaml", "-o", "csv", *command.split()]

    def has_printed():
        client.PutUe(ue=fixed(0x46, next(places)))
        client.submit({"tti": 0})
        return row in path.read_text()

    with open(path, "w") as out, subprocess.Popen(line, stdout=out, env=ENV) as process:
        try:
            wait_for(has_printed)
        finally:
            daemon.stop()
    assert process.returncode == 3 and path.read_text().startswith(header)
