"""TS 36.213 7.2.2: a process whose RI is dropped for that of its RI-reference process reports at
that process's rank, until its own next RI occasion. Files are judged so too."""
import yaml

from harness import csictl, read_csv
from simulated_enb import Enb


def process(cqi, ri, **rest):
    periodic = {"cqi_pmi_config_index": cqi, "ri_config_index": ri, "pucch_resource": 0}
    return {"csi_rs": [1], "periodic": periodic, **rest}


# Process 1 has RI at 0 and CQI at 1 of every 10. Process 2 has RI at 0 of 20, and CQI at 2 of 10.
PROCESSES = [process(8, 1), process(9, 163, ri_reference=1)]
SITE = {
    "cells": [{"id": 1, "csi_rs": [{"id": 1, "ports": 4, "configs": [0], "subframe_config": 1}]}],
    "ues": [{"cell": 1, "rnti": 0x46, "processes": PROCESSES}],
}

# The tti, the bits, the same in srsRAN's words, and the process and rank of each report.
STORY = [
    (20, "10", "ri=2", "1 3"),
    (21, "11000010101", "cqi=12 (cc=0), pmi=5, diff_cqi=1", "1 3"),
    (30, "00", "ri=0", "1 1"),
    (31, "01110011", "cqi=7 (cc=0), pmi=3", "1 1"),
    (32, "11000010101", "cqi=12 (cc=0), pmi=5, diff_cqi=1", "2 3"),
    (40, "01", "ri=1", "1 2"),
    (42, "11000010101", "cqi=12 (cc=0), pmi=5, diff_cqi=1", "2 2"),
]


def check(rows):
    assert [f"{row['process']} {row['assumed_rank']}" for row in rows] == [s[-1] for s in STORY]
    assert {row["status"] for row in rows} == {"expected"}
    assert not any(int(row["missed"] or 0) for row in rows)


def test_an_import_passes_the_rank_on(daemon, tmp_path):
    lines = ["cell,rnti,tti,bits", *(f"1,0x46,{tti},{bits}" for tti, bits, *_ in STORY)]
    (tmp_path / "bits.csv").write_text("\n".join(lines))
    daemon.apply(SITE)
    daemon.ctl("reports import", tmp_path / "bits.csv")
    check(daemon.rows("reports export"))


def test_a_replay_passes_the_rank_on(tmp_path):
    enb, site = Enb(), tmp_path / "site.yaml"
    for tti, _, said, _ in STORY:
        enb.report(tti, 0x46, said)
    _, log = enb.save(tmp_path)
    site.write_text(yaml.safe_dump(SITE))
    check(read_csv(csictl("replay --reports -o csv --site", site, "--log", log).stdout))
