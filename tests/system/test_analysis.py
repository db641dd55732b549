"""Statistics, the page, and the views."""

import pytest

from console import stored_answers
from harness import fixed, reference

NAME = '=1+1 <script>document.title="run"</script> "a\\b"\n</h3>'

# CQI every 10 ms; RI every 20 ms and CRI every 40 ms, one subframe before it.
BEAMS = fixed(0x46, 8, 162, mode=9, process={"csi_rs": [2, 3]}, cri_config_index=1)


def tell(client, beams, lost=()):
    """All that is due while the UE is on these beams, for 40 ms each. CQI is 5 + 4 CRI."""
    reports = []
    for tti, content in client.story(0, 40 * len(beams)):
        cri = beams[tti // 40]
        values = {"cri": cri, "ri": 1 + cri, "cqi": 5 + 4 * cri, "pmi": 0}
        said = {
            name.replace("ri", "rank") if name == "ri" else name: values[name]
            for name in content.split("+")
        }
        if tti not in lost:
            reports.append(
                {
                    "tti": tti,
                    "time": 10**15 + 1000 * tti,
                    **said,
                    **({"cqi1": 9} if cri and "cqi" in said else {}),
                }
            )
    answer = client.submit(*reports)
    assert answer.expected == len(reports)


@pytest.fixture
def wandering(client):
    client.PutUe(ue=BEAMS)
    tell(client, [0, 0, 0, 1, 0, 1, 1, 1, 1, 1], lost=(11, 21, 220))
    return client


def figures(rows, *names):
    return [tuple(round(float(row[name]), 3) for name in names) for row in rows]


def test_dwell_times_switches_and_what_was_missed(daemon, wandering):
    """The last report comes at 391."""
    names = "cri time_ms share mean_dwell_ms switches ping_pongs missed mean_cqi mean_rank".split()
    want = [(0, 160, 0.409, 80, 1, 1, 2, 5, 1), (1, 231, 0.591, 115.5, 2, 1, 1, 9, 2)]
    assert figures(daemon.rows("reports stats --by beam"), *names) == want
    chosen = [row for row in daemon.rows("reports stats --by cell-beam") if row["reports"] != "0"]
    assert figures(chosen, *names) == want
    assert figures(daemon.rows("reports stats"), "switches", "ping_pongs", "missed") == [(3, 2, 3)]
    assert figures(daemon.rows("reports stats --ping-pong-ms 39"), "ping_pongs") == [(0,)]
    assert list(wandering.GetStats().rows[0].cqi_counts) == [0] * 5 + [14, 0, 0, 0, 24] + [0] * 6


def test_statistics_by_beam_say_when_there_are_no_beams(daemon, client):
    client.PutUe(ue=fixed(0x46, 7))
    client.submit({"tti": 0, "cqi": 3})
    assert "Only a process with a CRI" in daemon.ctl("reports stats --by beam").stderr
    assert not daemon.ctl("reports stats").stderr


def test_a_late_report_is_no_longer_missed_and_an_absence_never_was(client):
    client.PutUe(ue=fixed(0x46, 7))
    stored = client.submit(*({"tti": tti, "cqi": 3} for tti in (0, 30, 10, 20000, 20010))).reports
    assert [report.missed for report in stored] == [0, 2, -1, 0, 0]
    assert client.GetStats().rows[0].missed == 1


@pytest.mark.parametrize("columns", [None, "time cell rnti sfn subframe cri rank pmi cqi cqi1"])
def test_an_imported_file_has_the_same_statistics(daemon, wandering, tmp_path, columns):
    rows, before = daemon.rows("reports export"), daemon.rows("reports stats --by beam")
    names = columns.split() if columns else list(rows[0])
    lines = [",".join(names)] + [",".join(row[name] for name in names) for row in rows]
    (tmp_path / "reports.csv").write_text("\n".join(lines).replace("2001-", "2002-"))
    daemon.ctl("reports import", tmp_path / "reports.csv")
    assert daemon.rows("reports stats --by beam --from 2002-01-01") == before


def test_real_phones_miss_about_one_report_in_a_hundred(daemon):
    daemon.ctl("apply", reference("field/site.yaml"))
    daemon.ctl("reports import", reference("field/reports.csv"))
    rows = daemon.operator.GetStats().rows
    assert 0.005 < sum(row.missed for row in rows) / sum(row.reports for row in rows) < 0.02


def test_the_views_of_a_backup_agree(daemon, wandering):
    daemon.ctl("backup", daemon.dir / "copy")
    assert daemon.sql("copy/log.db", "SELECT tti, from_cri, to_cri FROM beam_switches") == [
        (120, 0, 1),
        (160, 1, 0),
        (200, 0, 1),
    ]
    assert daemon.sql("copy/log.db", "SELECT beam, mean_cqi, mean_rank FROM beam_quality") == [
        (0, 5, 1),
        (1, 9, 2),
    ]
    assert daemon.sql("copy/log.db", "SELECT time FROM reports WHERE tti = 1") == [
        ("2001-09-09T01:46:40.001000Z",)
    ]


def test_the_page_has_the_figures_of_the_statistics(daemon, wandering):
    cell = stored_answers(daemon.ctl("reports html").stdout, "cell")[1, -1]
    shares = [(beam["label"], round(100 * beam["stats"].get("share", 0))) for beam in cell["beams"]]
    assert shares == [("Beam 1", 0), ("Beam 2", 41), ("Beam 3", 59)]
    assert cell["summary"]["stats"]["reports"] == wandering.GetStatus().reports
    (nobody,) = stored_answers(daemon.ctl("reports html --rnti 9").stdout, "site").values()
    assert [row.get("stats") for row in nobody["cells"]] == [None]


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_text_is_no_formula_and_comes_back_whole(daemon, client, tmp_path, form):
    texts = [NAME, "'quoted", " -2", "@x;y"]
    client.submit(
        *({"tti": 0, "status": 1, "detail": text} for text in texts),
        historic=True,
        keep_status=True,
    )
    assert [row["detail"] for row in daemon.rows("reports export")] == [
        "'" + text for text in texts
    ]
    (tmp_path / "file").write_text(daemon.ctl("reports export -o", form).stdout)
    daemon.ctl("reports import --keep-status", tmp_path / "file")
    assert [report.detail for report in client.Query().reports] == texts * 2


def test_an_exponent_is_taken_unless_it_has_lost_digits(daemon, tmp_path):
    path = tmp_path / "reports.csv"
    path.write_text("cell,rnti,sfn,subframe,attachment\n1,7.00E+01,1e3,0,1.23E+11\n")
    assert ":2: attachment" in daemon.ctl("reports import", path, status=1).stderr
    path.write_text(path.read_text().replace("E+11", "E+02"))
    daemon.ctl("reports import", path)
    assert figures(daemon.rows("reports export"), "rnti", "sfn", "attachment") == [(70, 1000, 123)]


def test_a_time_without_marks_is_no_count(daemon, tmp_path):
    path = tmp_path / "reports.csv"
    path.write_text("cell,rnti,sfn,subframe,time\n1,70,0,0,202112010830\n")
    assert "is not a time" in daemon.ctl("reports import", path, status=1).stderr
    path.write_text(path.read_text().replace("0830", "083015"))
    daemon.ctl("reports import", path)
    assert daemon.rows("reports export")[0]["time"] == "2021-12-01T08:30:15.000Z"


def test_the_page_lists_the_ues_with_the_most_trouble_first(daemon, client):
    client.submit(*({"rnti": rnti, "tti": 0} for rnti in range(1, 31) for _ in range(rnti % 27)))
    client.submit({"rnti": 40, "tti": 0, "status": 0}, historic=True, keep_status=True)
    listed = stored_answers(daemon.ctl("reports html").stdout, "ues")[1, -1]["ues"]
    flagged = [rnti for rnti in range(1, 31) if rnti % 27 > 1]
    assert [row["stats"]["rnti"] for row in listed] == [*flagged, 1, 28, 40]
