"""The log, and the latest values that follow from it."""
import re
import resource
import signal

import pytest

from harness import fixed, pb, refused

EXPECTED, UNEXPECTED, UNKNOWN_UE = 0, 1, 2

# CQI at t = 3 mod 10, RI at 2 mod 20, and CRI with RI at 2 mod 80.
CLASS_B = fixed(0x46, 10, 162, mode=9, process={"csi_rs": [2, 3]}, cri_config_index=2)


@pytest.fixture
def client(client):
    client.PutUe(ue=CLASS_B)
    return client


def test_every_report_is_kept_with_its_status(daemon, client):
    response = client.submit(
        {"tti": 2, "cri": 1, "rank": 2},
        {"tti": 3, "cqi": 9},
        {"tti": 4, "cqi": 9},
        {"tti": 13, "rank": 1},
        {"tti": 82, "cri": 2},
        {"tti": 3, "rnti": 0x47},
        {"tti": 3, "cell": 7},
    )
    statuses = [EXPECTED] * 2 + [UNEXPECTED] * 3 + [UNKNOWN_UE] * 2
    assert [report.status for report in response.reports] == statuses
    assert all(report.detail for report in response.reports[2:])
    assert (response.reports[1].assumed_cri, response.reports[1].assumed_rank) == (1, 2)
    assert daemon.restart(signal.SIGKILL).Query().reports == response.reports


def test_bits_are_read_with_the_last_cri_and_rank(client):
    # TS 36.212 Table 5.2.3.3.1-2, 4 ports: CQI and PMI; above rank 1 with a differential between.
    first, beam, second = client.submit(
        {"tti": 3, "bits": "10010011"},
        {"tti": 82, "bits": "101"},
        {"tti": 83, "bits": "10010010011"},
    ).reports
    assert (first.cqi, first.pmi, first.assumed_cri, first.assumed_rank) == (9, 3, 0, 1)
    assert (beam.cri, beam.rank) == (1, 2)
    assert (second.cqi, second.cqi1, second.pmi, second.assumed_cri) == (9, 8, 3, 1)
    (wrong,) = client.submit({"tti": 93, "bits": "10010011"}).reports
    assert (wrong.status, wrong.bits) == (UNEXPECTED, "10010011") and "11" in wrong.detail


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_rank_sizes_the_next_payload_after_a_restart(daemon, client, how):
    assert client.GetDue(cell=1, tti=3).reports[0].size == 8
    client.submit({"tti": 2, "cri": 1, "rank": 2}, {"tti": 3, "cqi": 12, "cqi1": 11, "pmi": 7})
    before = client.latest()
    client = daemon.restart(how)
    (due,) = client.GetDue(cell=1, tti=13).reports
    assert (due.size, due.size_by_rank, due.assumed_cri, due.assumed_rank) == (
        11,
        [8, 11, 11, 11],
        1,
        2,
    )
    assert client.latest() == before and (before.cqi, before.cqi1, before.pmi) == (12, 11, 7)
    client.submit({"tti": 22, "rank": 1})
    latest = daemon.restart(how).latest()
    assert (latest.cri, latest.rank, latest.cqi, latest.latest_tti) == (1, 1, 12, 22)


def test_absent_is_not_zero(client):
    client.submit({"tti": 3, "cqi": 12}, {"tti": 13, "pmi": 1})
    assert client.latest().cqi == 12
    client.submit({"tti": 23, "cqi": 0})
    assert client.latest().HasField("cqi") and client.latest().cqi == 0


def test_only_a_live_periodic_report_replaces_the_state(daemon, client):
    client.submit({"tti": 102, "rank": 2})
    responses = [
        client.submit({"tti": 22, "rank": 1}),
        client.submit({"tti": 110, "rank": 3, "cri": 1, "periodic": False}),
        client.submit({"tti": 122, "rank": 4}, historic=True),
    ]
    assert [response.expected for response in responses] == [1, 1, 1]
    assert client.latest().rank == daemon.restart(signal.SIGKILL).latest().rank == 2


def test_the_state_outlives_a_change_of_the_ue_and_of_its_cell(client):
    client.submit({"tti": 2, "cri": 1, "rank": 2})
    client.PutUe(ue={**CLASS_B, "sr_config_index": 9})
    cell = client.GetCell(cell=1).cell
    cell.pci = 7
    client.stub("PutCell")(pb.PutCellRequest(cell=cell))
    assert (client.latest().cri, client.latest().rank) == (1, 2)


def test_sfn_and_subframe_are_unwrapped(client):
    reports = client.submit(
        *({"sfn": sfn, "subframe": 3, "cqi": sfn % 16} for sfn in (400, 800, 1023, 0, 1022))
    ).reports
    assert [report.tti for report in reports] == [4003, 8003, 10233, 10243, 10223]
    assert client.latest().cqi == 0


def test_a_batch_is_stored_once_and_its_equal_rows_all_are(daemon, client):
    rows = [{"tti": 3, "cqi": 7}] * 3 + [{"tti": 4}]
    first = client.submit(*rows, sequence=0)
    client = daemon.restart(signal.SIGKILL)
    again = client.submit(*rows, sequence=0)
    assert again.duplicate and (again.expected, again.reports) == (3, first.reports)
    with refused("FAILED_PRECONDITION", "sequence"):
        client.submit({"tti": 22, "rank": 4}, sequence=0)
    assert client.GetStatus().reports == 4 and not client.latest().HasField("rank")
    assert not daemon.client("scheduler").submit(*rows, sequence=0).duplicate


@pytest.mark.parametrize(
    "bad, field",
    [
        ({"tti": 3, "cqi": 16}, "cqi"),
        ({"tti": 3, "rank": 0}, "rank"),
        ({"cqi": 1}, "tti"),
        ({"sfn": 1024, "subframe": 0}, "sfn"),
        ({"tti": 3, "subframe": 4}, "tti"),
        ({"tti": 3, "bits": "012"}, "bits"),
        ({"tti": 3, "rnti": 0x10000}, "rnti"),
        ({"tti": 2**64 - 1}, "tti"),
        ({"tti": 3, "cqi": 2**32 - 1}, "cqi"),
    ],
)
def test_a_value_that_no_ue_could_send_refuses_the_batch(client, bad, field):
    with refused("INVALID_ARGUMENT", f"reports[1].{field}:"):
        client.submit({"tti": 2, "rank": 2}, bad)
    assert client.GetStatus().reports == 0 and not client.latest().HasField("rank")


def test_a_process_takes_over_the_rank_of_its_reference(daemon, client):
    periodic = {"cqi_pmi_config_index": 8, "ri_config_index": 161, "pucch_resource": 1}
    client.PutUe(
        ue={
            "cell": 1,
            "rnti": 0x47,
            "processes": [
                {"csi_rs": [2], "periodic": periodic},
                {"csi_rs": [3], "periodic": periodic, "ri_reference": 1},
            ],
        }
    )
    client.submit({"rnti": 0x47, "tti": 1, "rank": 3})
    assert client.latest(0x47, 1).rank == daemon.restart(signal.SIGKILL).latest(0x47, 1).rank == 3


def test_a_full_disk_refuses_reports_and_nothing_else(daemon, client):
    client.submit({"tti": 22, "rank": 2})
    daemon.limit_files(400_000)
    bulk = [{"tti": 3 + 10 * i, "cqi": 5, "bits": "1" * 150} for i in range(5000)]
    with refused("INTERNAL", "log database", "Nothing was stored"):
        client.submit({"tti": 42, "rank": 4}, *bulk, sequence=0)
    assert client.latest().rank == 2 and client.GetStatus().log_health != "ok"
    client.PutUe(ue=fixed(0x47, 8))
    daemon.limit_files(resource.RLIM_INFINITY)
    assert not client.submit({"tti": 42, "rank": 4}, *bulk, sequence=0).duplicate
    status = client.GetStatus()
    assert (client.latest().rank, status.log_health, status.reports) == (4, "ok", 5002)


def test_the_log_is_read_by_pages_and_followed(client):
    client.submit(
        *({"tti": tti, "time": tti, "rank" if tti % 10 == 2 else "cqi": 1} for tti in range(1, 101))
    )
    ids, cursor = [], 0
    while cursor < 100:
        page = client.Query(
            filter={"status": EXPECTED, "from_time": 13, "to_time": 63}, cursor=cursor, limit=3
        )
        ids, cursor = ids + [report.id for report in page.reports], page.cursor
    assert ids == [13, 22, 23, 33, 42, 43, 53, 62]

    follow = client.Follow(cursor=98)
    assert [report.tti for report in next(follow).reports] == [99, 100]
    client.submit({"tti": 103})
    assert [report.tti for report in next(follow).reports] == [103]


def test_a_file_is_stored_once_and_its_export_imports_without_loss(daemon, client, tmp_path):
    (tmp_path / "in.csv").write_text(
        "cell,rnti,sfn,subframe,cri,rank,cqi,cqi1\n1,0x46,0,2,1,2,,\n"
        + "1,70,0,3,,,9,8\n" * 2
        + "1,71,0,3,,,9,\n"
    )
    for _ in range(2):
        daemon.ctl("reports import", tmp_path / "in.csv")
    client.submit(
        {"tti": 3, "bits": "00010011"},
        {"tti": 4, "cqi": 1},
        {"tti": 9, "periodic": False, "rank": 1, "cqi": 4, "subband_diffs": [1] * 13},
    )
    rows = daemon.rows("reports export")
    assert [(row["status"], row["assumed_cri"]) for row in rows[:4]] == [("expected", "1")] * 3 + [
        ("unknown-ue", "")
    ]
    for form, flags in ("csv", ""), ("jsonl", "--keep-status"), ("json", "--keep-status"):
        (tmp_path / "out").write_text(daemon.ctl("reports export --limit 7 -o", form).stdout)
        daemon.ctl("reports import", tmp_path / "out", flags)
    again = daemon.rows("reports export")
    assert [{**row, "id": 0} for row in again] == [{**row, "id": 0} for row in rows] * 3


def test_a_bad_row_is_named_and_nothing_is_imported(daemon, client, tmp_path):
    (tmp_path / "in.csv").write_text(
        "cell,rnti,sfn,subframe,cqi\n" + "1,70,0,3,9\n" * 2500 + "1,70,0,3,16\n"
    )
    assert (
        "in.csv:2502: cqi: 16" in daemon.ctl("reports import", tmp_path / "in.csv", status=1).stderr
    )
    assert client.GetStatus().reports == 0


def test_a_wild_tti_goes_with_its_attachment(client):
    client.submit({"tti": 10240 * 10**6 + 22, "rank": 1})
    (late,) = client.submit({"tti": 22, "rank": 2}).reports
    assert "late" in late.detail and client.latest().rank == 1
    client.PutUe(ue=CLASS_B, new_attachment=True)
    assert client.submit({"sfn": 2, "subframe": 2, "rank": 2}).reports[0].tti == 22


def test_values_beside_bits_must_agree_with_them(client):
    response = client.submit(*({"tti": 3, "bits": "10010011", "cqi": cqi} for cqi in (9, 3)))
    assert [report.status for report in response.reports] == [EXPECTED, UNEXPECTED]


def test_a_dry_run_judges_and_stores_nothing(daemon, client, tmp_path):
    (tmp_path / "in.csv").write_text("cell,rnti,sfn,subframe,rank\n1,70,2,2,2\n1,71,0,3,\n")
    (totals,) = daemon.rows("reports import --dry-run", tmp_path / "in.csv")
    assert (totals["stored"], totals["expected"], totals["unknown_ue"]) == ("0", "1", "1")
    assert client.submit({"tti": 22, "rank": 2}, dry_run=True).expected == 1
    assert client.GetStatus().reports == 0 and not client.latest().HasField("rank")


@pytest.mark.parametrize(
    "text, part",
    [
        ("cell,rnti,sfn,subframe,ri\n1,70,2,2,1\n", '"rank"'),
        ("cell,rnti,sfn,subframe,rank,cqi\n1,70,2,2,1", "cut off"),
        ("cell,rnti,sfn\n1,70,2\n", "no column subframe"),
        ("time,cell,rnti,sfn,subframe\n03/04/2021,1,70,2,2\n", "--date-order"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(daemon, tmp_path, text, part):
    (tmp_path / "in.csv").write_text(text)
    assert part in daemon.ctl("reports import", tmp_path / "in.csv", status=1).stderr


def test_a_quote_that_is_not_closed_swallows_no_rows(daemon, tmp_path):
    def imported(*notes, status=0, heading="remark"):
        rows = "".join(f"1,70,{4 * i},0,9,{note}\n" for i, note in enumerate(notes))
        (tmp_path / "in.csv").write_text(f"cell,rnti,sfn,subframe,cqi,{heading}\n{rows}")
        return daemon.ctl("reports import --dry-run -o csv", tmp_path / "in.csv", status=status)

    for notes in ("a", '"b', "c", "d"), ("a", '"b', "c", '"d"'), ("a", '"b" c', "d"), ("a", '"b'):
        assert re.search("in.csv:3: .*quote", imported(*notes, status=1).stderr)
    for notes in ("a", "b"), ("a", '"b"', "c"):
        assert re.search("in.csv:1: .*quote", imported(*notes, status=1, heading='"note').stderr)
    for notes in ('"two\n""lines"""', '5" dish', '"a "b" c"'), ('"a\n\nb" ', "", '"c"'):
        assert imported(*notes).stdout.splitlines()[1].startswith("3,")


def test_the_clock_outlasts_the_ues_that_set_it_unless_it_is_wild(client):
    client.submit({"tti": 160022, "rank": 1})
    for _ in range(2):
        assert client.ReplaceUes(cell=1).latest_tti == 160022
    client.PutUe(ue=CLASS_B)
    assert client.submit({"sfn": 644, "subframe": 2, "rank": 2}).reports[0].tti == 160042
    client.PutUe(ue=CLASS_B, new_attachment=True)
    client.submit({"tti": 22, "rank": 1})
    assert client.GetCell(cell=1).latest_tti == 22


def test_a_file_that_came_before_its_site_can_be_imported_again_once(daemon, tmp_path):
    def imported(flags=""):
        (row,) = daemon.rows("reports import", tmp_path / "r.csv", flags)
        return row["stored"], row["expected"]

    (tmp_path / "r.csv").write_text("cell,rnti,sfn,subframe,cqi\n1,70,0,0,9\n")
    assert imported() == ("1", "0")
    daemon.operator.Apply(site={"cells": [{"id": 1}], "ues": [fixed(70, 7)]})
    assert [imported(), imported("--again b"), imported("--again b")] == [
        ("0", "0"),
        ("1", "1"),
        ("0", "1"),
    ]
