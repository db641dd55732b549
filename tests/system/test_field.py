"""Real phones' configurations and reports."""
import signal
from collections import Counter

from harness import read_csv, reference


def test_real_reports_are_expected_and_survive_a_kill(daemon):
    daemon.ctl("apply", reference("field/site.yaml"))
    (totals,) = daemon.rows("reports import", reference("field/reports.csv"))
    assert (totals["stored"], totals["expected"]) == ("2776", "2776")
    daemon.restart(signal.SIGKILL)

    given = read_csv(reference("field/reports.csv").read_text())
    stored = daemon.rows("reports export")
    assert {row["status"] for row in stored} == {"expected"}
    assert [{name: row[name] for name in given[0]} for row in stored] == [
        {**row, "rnti": str(int(row["rnti"], 16))} for row in given
    ]

    (totals,) = daemon.rows("reports import", reference("field/reports.csv"))
    assert (totals["stored"], totals["already_stored"]) == ("0", "2776")
    assert {row["cell"]: int(row["reports"]) for row in daemon.rows("reports stats")} == Counter(
        row["cell"] for row in given
    )


def test_moved_by_one_subframe_they_are_unexpected(daemon, tmp_path):
    daemon.ctl("apply", reference("field/site.yaml"))
    lines = ["cell,rnti,sfn,subframe,rank,cqi"]
    for row in read_csv(reference("field/reports.csv").read_text()):
        sfn, subframe = divmod((10 * int(row["sfn"]) + int(row["subframe"]) + 1) % 10240, 10)
        lines.append(f"{row['cell']},{row['rnti']},{sfn},{subframe},{row['rank']},{row['cqi']}")
    (tmp_path / "moved.csv").write_text("\n".join(lines))
    daemon.ctl("reports import", tmp_path / "moved.csv")
    assert Counter(row["status"] for row in daemon.rows("reports export")) == {"unexpected": 2776}


def test_the_schedule_names_what_the_modems_logged(daemon):
    daemon.ctl("apply", reference("field/site.yaml"))
    due = {
        (str(cell), row["sfn"], row["subframe"]): row["content"]
        for cell in range(1, 11)
        for row in daemon.rows(f"due --cell {cell} --tti 0 --count 10240")
    }
    logged = read_csv(reference("field/logged-contents.csv").read_text())
    assert len(logged) > 500
    assert [due[row["cell"], row["sfn"], row["subframe"]] for row in logged] == [
        row["content"] for row in logged
    ]


def test_every_configuration_of_a_real_network_is_accepted(daemon):
    site = {"cells": [], "ues": []}
    for cell, row in enumerate(read_csv(reference("field/network-configs.csv").read_text())):

        def given(*names):
            return {name: int(row[name]) for name in names if row[name]}

        site["cells"].append(
            {"id": cell, "bandwidth_prb": int(row["n_prb"]), **given("tdd_config", "crs_ports")}
        )
        site["ues"].append(
            {
                "cell": cell,
                "rnti": 70,
                "transmission_mode": int(row["tm"]),
                **given("simultaneous_ack_nack"),
                "processes": [
                    {
                        "aperiodic_mode": "-".join(row["aperiodic_mode"][2:]) or None,
                        "periodic": given(
                            "cqi_pmi_config_index", "ri_config_index", "pucch_resource"
                        ),
                    }
                ],
            }
        )
    daemon.apply(site)
    assert len(daemon.rows("ue list")) == len(daemon.rows("cell list")) == len(site["ues"]) > 1000
