"""Why a report did not come: its outcome, in the log, the statistics and files."""
import pytest

from conftest import CELL
from fleet import Fleet, without_site
from console import stored_answers
from harness import fixed, pb, refused

DTX, CRC_FAILED, DROPPED = (f"REPORT_OUTCOME_{name}" for name in ("DTX", "CRC_FAILED", "DROPPED"))

# CQI at 1, 11, 21 and so on; RI at 0, 20, 40; and CRI with it at 0, 40, 80.
BEAMS = fixed(0x46, 8, 162, mode=9, process={"csi_rs": [2, 3]}, cri_config_index=1)

# The receiver's noise would name another beam, rank and CQI. Nothing is said of subframe 21.
STORY = [
    {"tti": 0, "cri": 0, "rank": 1},
    {"tti": 1, "cqi": 6, "pmi": 0},
    {"tti": 11, "cqi": 15, "outcome": DTX},
    {"tti": 20, "outcome": DROPPED},
    {"tti": 31, "bits": "1", "outcome": CRC_FAILED},
    {"tti": 40, "cri": 1, "rank": 2, "outcome": DTX},
    {"tti": 41, "cqi": 8, "pmi": 0},
]
COUNTS = "cri reports expected unexpected dtx crc_failed dropped missed mean_cqi mean_rank switches"
TOLD = [(0, 7, 3, 0, 2, 1, 1, 4, 7, 1, 0)]


@pytest.fixture
def told(client):
    client.PutUe(ue=BEAMS)
    return client.submit(*({**one, "time": 10**15 + 1000 * one["tti"]} for one in STORY))


def counts(daemon, *flags):
    rows = [row for row in daemon.rows("reports stats --by beam", *flags) if int(row["reports"])]
    return [tuple(float(row[name]) for name in COUNTS.split()) for row in rows]


def save(path, rows, names):
    """As a file of the next year."""
    lines = [",".join(names)] + [",".join(row[name] for name in names) for row in rows]
    path.write_text("\n".join(lines).replace("2001-", "2002-"))
    return path


def test_a_report_without_values_or_bits_is_no_success(client):
    client.PutUe(ue=fixed(0x46, 7))
    answer = client.submit({"tti": 0, "cqi": 3}, {"tti": 10}, {"tti": 20, "cqi": 3})
    assert (answer.expected, answer.unexpected) == (2, 1)
    assert "neither values nor bits" in answer.reports[1].detail
    (row,) = client.GetStats().rows
    assert (row.expected, row.missed) == (2, 1)


def test_an_empty_row_of_a_file_is_missed_too(daemon, client, tmp_path):
    client.PutUe(ue=fixed(0x46, 7))
    (tmp_path / "a.csv").write_text("cell,rnti,sfn,subframe,cqi\n1,70,0,0,3\n1,70,2,0,\n1,70,3,0,3")
    daemon.ctl("reports import", tmp_path / "a.csv")
    (row,) = client.GetStats().rows
    assert (row.expected, row.unexpected, row.missed) == (2, 1, 2)


def test_only_dtx_and_a_failed_crc_are_missed_and_none_is_a_success(daemon, told):
    assert told.expected == len(STORY)
    assert [report.missed for report in told.reports] == [0, 0, 1, 0, 2, 1, 0]
    assert counts(daemon) == TOLD


def test_the_values_stay_in_the_log_and_change_no_latest_value(daemon, client, told):
    rows = daemon.rows("reports export")
    assert list(rows[0])[-3:] == ["outcome", "csi_rs", "pmi_2"]
    assert [row["outcome"] for row in rows] == ["", "", "dtx", "dropped", "crc-failed", "dtx", ""]
    assert (rows[2]["cqi"], rows[4]["bits"], rows[5]["cri"]) == ("15", "1", "1")
    client.submit({"tti": 51, "cqi": 1, "outcome": DTX})
    for latest in client.latest(), daemon.restart().latest():
        assert (latest.cri, latest.rank, latest.cqi, latest.latest_tti) == (0, 1, 8, 41)


@pytest.mark.parametrize("flags", ["", "--keep-status"])
def test_an_export_comes_back_the_same(daemon, told, tmp_path, flags):
    rows = daemon.rows("reports export")
    daemon.ctl("reports import", flags, save(tmp_path / "a.csv", rows, list(rows[0])))
    again = daemon.rows("reports export --from 2002-01-01")
    assert [{**row, "id": 0, "time": 0} for row in again] == [
        {**row, "id": 0, "time": 0} for row in rows
    ]


def test_a_file_is_conditioned_only_on_its_decoded_rows(daemon, told, tmp_path):
    names = "time cell rnti sfn subframe cri rank cqi pmi outcome".split()
    daemon.ctl("reports import", save(tmp_path / "a.csv", daemon.rows("reports export"), names))
    assert counts(daemon, "--from 2002-01-01") == TOLD


def test_a_fleet_keeps_the_outcomes(tmp_path):
    with Fleet(tmp_path) as fleet:
        site = fleet.start(1).add_site("north")
        client = site.start().operator
        client.Apply(site={"cells": [CELL], "ues": [BEAMS]})
        client.submit(*STORY)
        fleet.forward_once(site)
        assert counts(site) == TOLD
        assert without_site(fleet.ctl("reports export").stdout) == site.ctl("reports export").stdout
        command = "reports stats --by beam --csi-rs 2 -o csv"
        assert fleet.ctl(command).stdout == site.ctl(command).stdout


def test_the_views_and_the_page_ignore_what_was_not_decoded(daemon, told):
    question = "SELECT outcome, cri, cqi, beam, layers FROM reports WHERE tti IN (11, 40, 41)"
    assert daemon.sql("log.db", question) == [
        ("dtx", None, None, 0, 1),
        ("dtx", None, None, 0, 1),
        ("decoded", None, 8, 0, 1),
    ]
    assert daemon.sql("log.db", "SELECT * FROM beam_quality") == [(1, 0, 3, 7, 1, 1, 2)]
    assert daemon.sql("log.db", "SELECT * FROM beam_switches") == []
    (trace,) = stored_answers(daemon.ctl("reports html").stdout, "trace").values()
    assert set(trace["processes"][0]["beam"][0]["values"]) == {2}
    kinds = "Missed Dropped Missed Missed Missed".split()
    reasons = "(DTX)", "HARQ-ACK", "1 periodic report was due", "CRC failed", "(DTX)"
    for event, kind, reason in zip(trace["latest_events"], kinds, reasons, strict=True):
        assert event["kind"] == kind and reason in event["reason"]


def test_an_outcome_that_comes_late_is_counted_once(client):
    client.PutUe(ue=fixed(0x46, 7))
    late = {"tti": 10, "outcome": DTX}, {"tti": 20, "outcome": DROPPED}
    client.submit({"tti": 0, "cqi": 3}, {"tti": 30, "cqi": 3}, *late)
    assert client.GetStats().rows[0].missed == 1


def test_a_report_that_a_tdd_ue_may_leave_out_after_a_gap_is_never_missed(daemon, client):
    """TS 36.133 8.1.2.1. The gap takes 3 to 8 of every 40, and CQI comes at 9 of every 10."""
    ue = {**fixed(0x46, 15, mode=1), "cell": 9, "measurement_gap": {"offset": 3}}
    daemon.apply({"cells": [{"id": 9, "tdd_config": 0}], "ues": [ue]})
    sent = [{"tti": tti, "cqi": 3} for tti in (39, 59, 49, 69, 79)] + [{"tti": 89, "outcome": DTX}]
    reports = client.submit(*({"cell": 9, **report} for report in sent)).reports
    assert {(one.status, one.missed) for one in reports} == {(pb.REPORT_STATUS_EXPECTED, 0)}


def test_an_outcome_is_expected_only_where_a_report_was_scheduled(client):
    """The gap takes subframes 10 to 15 of every 40."""
    client.PutUe(ue={**fixed(0x46, 7), "measurement_gap": {"offset": 10}})
    sent = [(3, DTX), (3, DROPPED), (10, DTX), (10, DROPPED)]
    stored = client.submit(*({"tti": tti, "outcome": outcome} for tti, outcome in sent)).reports
    assert [report.status for report in stored] == [1, 1, 1, 0]
    (row,) = client.GetStats().rows
    assert (row.reports, row.unexpected, row.dtx, row.dropped, row.missed) == (4, 3, 0, 1, 0)


def test_an_aperiodic_report_can_fail_and_is_never_missed(client):
    client.PutUe(ue=fixed(0x46, 7, process={"aperiodic_mode": "APERIODIC_MODE_3_0"}))
    client.submit({"tti": 4, "periodic": False, "outcome": CRC_FAILED})
    (row,) = client.GetStats().rows
    assert (row.crc_failed, row.expected, row.missed) == (1, 0, 0)


def test_an_outcome_is_one_of_four_words(daemon, client):
    client.PutUe(ue=fixed(0x46, 7))
    line = "reports submit --cell 1 --rnti 0x46 --tti 10 --outcome"
    (row,) = daemon.rows(line, "crc-failed")
    assert (row["status"], row["outcome"], row["missed"]) == ("expected", "crc-failed", "1")
    assert "dtx" in daemon.ctl(line, "lost", status=1).stderr

    report = pb.Report(cell=1, rnti=0x46, tti=20).SerializeToString() + b"\xa8\x02\x04"  # outcome 4
    batch = pb.SubmitRequest(source="a", sequence=1).SerializeToString()
    with refused("INVALID_ARGUMENT", "outcome"):
        submit = client.channel.unary_unary("/csi.v1.Reports/Submit")
        submit(batch + bytes([0x1A, len(report)]) + report)
