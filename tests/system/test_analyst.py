"""What an analyst types and reads: times, sorting, the matrix, comparisons and the SQLite file."""
import json
import os
import resource
import signal
import subprocess
import time
from datetime import datetime, timedelta, timezone

import pytest

from conftest import CELL
from console import stored_answers
from harness import BUILD, ENV, PATIENCE, Daemon, csictl, fixed, read_csv, wait_for
from test_analysis import BEAMS, tell

START = 10**15  # of what tell() submits
MINUTE_OF_START = "2001-09-09T01:46"
CQIS = {0x50: [3, 3], 0x51: [12, 12, 12], 0x52: [8], 0x53: [5, 5, 5], 0x54: []}
MANY = 12000  # over two pages of an export


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Cell 1 has a UE that is on resources 2 2 2 3 2 3 3 3 3 3 for 40 ms each, with six reports in
    each turn, and CQI 5 on resource 2 and 9 on 3. Cell 2 has the UEs of CQIS. Cell 3 has MANY."""
    daemon = Daemon(tmp_path_factory.mktemp("analyst") / "site").start()
    ues = [fixed(rnti, 7, resource=i, cell=2) for i, rnti in enumerate(CQIS)]
    cells = [CELL, {"id": 2}, {"id": 3}]
    daemon.operator.Apply(site={"cells": cells, "ues": [BEAMS, *ues, fixed(0x46, 7, cell=3)]})
    tell(daemon.operator, [0, 0, 0, 1, 0, 1, 1, 1, 1, 1])
    daemon.operator.submit(
        *(
            {"cell": 2, "rnti": rnti, "tti": 10 * i, "time": START + 10000 * i, "cqi": cqi}
            for rnti, cqis in CQIS.items()
            for i, cqi in enumerate(cqis)
        )
    )
    for part in range(MANY // 2), range(MANY // 2, MANY):
        reports = ({"cell": 3, "tti": 10 * i, "time": START + 999 * i, "cqi": i % 16} for i in part)
        daemon.operator.submit(*reports, echo=False)
    yield daemon
    daemon.stop()


def pick(rows, *names):
    return [" ".join(row[name] or "-" for name in names) for row in rows]


def table(done):
    return [line.split() for line in done.stdout.splitlines()]


def microseconds(text):
    since = datetime.fromisoformat(text) - datetime.fromtimestamp(0, timezone.utc)
    return since // timedelta(microseconds=1)


def spans(done):
    """The four times that a comparison states."""
    words = [line.split() for line in done.stderr.splitlines()[:2]]
    return [microseconds(line[i]) for line in words for i in (1, 3)]


def offline(*args, status):
    """Without a daemon, a command ends with status 2 once it has accepted its flags."""
    return csictl("reports", *args, status=status)


def test_durations_are_read_as_people_write_them():
    seconds = {
        "500ms": 0.5, "10s": 10, "15m": 900, "15min": 900, "1h": 3600, "1H": 3600, "1d": 86400,
        "1w": 604800, "1h30m": 5400, "1.5h": 5400, "2 days": 172800, "1 hour 5 secs": 3605,
    }
    for text, length in seconds.items():
        times = spans(offline("compare --at 2021-12-01 --span", (text,), status=2))
        assert times[3] - times[2] == times[1] - times[0] == length * 10**6, text


def test_a_bad_duration_or_time_says_what_would_work():
    for flag, text, advice in [
        ("--every", "15", "needs a unit"),
        ("--every", "1h30", "needs a unit"),
        ("--every", "1M", "minutes or months"),
        ("--every", "1y", "such as 30d"),
        ("--every", "1month", "such as 30d"),
        ("--every", "99999w", "at most 36500d"),
        *(("--every", text, "1h30m") for text in ("", "h", "-1h", "1e3s", "0x1s", "1.2.3s", "5x")),
        ("--from", "1h", "write -1h"),
        ("--from", "-1", "needs a unit"),
        ("--to", "nowhere", "is not a time"),
    ]:
        error = offline("stats", (f"{flag}={text}",), status=1).stderr
        assert flag in error and advice in error, error


def test_relative_times_share_one_now():
    first = time.time_ns() // 1000
    done = offline("compare --before", ("now-2h..90 min ago",), "--after -1h..now", status=2)
    *earlier, now = spans(done)
    assert first <= now <= time.time_ns() // 1000
    assert [(now - one) / 60e6 for one in earlier] == [120, 90, 60]
    done = offline("compare --before yesterday..today --after -1s..now", status=2)
    start, end, _, now = spans(done)
    assert (end - start, end) == (86400e6, now - now % 86400_000000)


def test_every_listing_takes_relative_times_but_no_file_does(site, tmp_path):
    assert len(site.rows("reports export --cell 2 --to -1h")) == 9
    assert pick(site.rows("reports stats --cell 2 --from -36500d"), "reports") == ["9"]
    assert not site.rows("reports export --cell 2 --from -1h --to now")
    assert site.rows("history --from -1h") and not site.rows("history --from +1h")
    (tmp_path / "reports.csv").write_text("cell,rnti,tti,time\n1,70,0,now\n")
    assert "is not a time" in site.ctl("reports import", tmp_path / "reports.csv", status=1).stderr


def test_every_adds_time_last_in_csv_and_first_in_a_table(site):
    line = "reports stats --cell 1 --every 200ms"
    rows = site.rows(line)
    assert list(rows[0]) == [*site.rows("reports stats")[0], "time"]
    assert pick(rows, "time", "reports", "mean_cqi") == [
        f"{MINUTE_OF_START}:40.000Z 30 5.8",
        f"{MINUTE_OF_START}:40.200Z 30 9",
    ]
    assert table(site.ctl(line))[0][:3] == ["time", "cell", "reports"]


def test_sorting_by_any_column_puts_empty_values_last(site):
    def order(flags):
        rows = site.rows("reports stats --by ue --cell 2", flags)
        return [int(row["rnti"]) - 0x50 for row in rows]

    assert order("--sort mean_cqi") == [0, 3, 2, 1, 4]
    assert order("--sort -mean-cqi") == order("--sort -cqi_p50") == [1, 2, 3, 0, 4]
    assert order("--sort -reports") == [1, 3, 0, 2, 4]
    assert order("--sort -reports,mean_cqi --top 3") == [3, 1, 0]
    assert order("--top 2") == [1, 3]
    for column in site.rows("reports stats")[0]:
        assert sorted(order(f"--sort -{column}")) == [0, 1, 2, 3, 4]
    assert "expected" in table(site.ctl("reports stats --sort expected"))[0]


def test_wrong_usage_is_explained_before_any_call():
    for line, advice in {
        "stats --sort cqi": "mean_cqi",
        "stats --sort time": "no column",
        "stats --by switch --sort share": "ping_pongs",
        "stats --sort " + ",".join(["cell"] * 9): "at most 8",
        "stats --top 0": "above 0",
        "compare": "--revision N",
        "compare --at -1h --revision 1": "one of",
        "compare --before -2h..-1h": "--after needs a span",
        "compare --at -1h --span 1m --from -2h": "either",
        "compare --at -1h --top 3": "needs --sort",
        "compare --at -1h --figure rnti": "mean_dwell_ms",
        "export --sqlite -": "name of a new file",
        "export --sqlite a.db -o json": "either",
        "export --sqlite a.db --fleet fleet.yaml": "needs --site",
    }.items():
        assert advice in offline(line, status=2).stderr, line
    assert "need a --span" in offline("compare --at +1h", status=1).stderr
    assert "must lie before" in offline("compare --at -1h --from -1m", status=1).stderr


def test_switches_are_a_list_for_programs_and_a_matrix_for_people(site):
    line = "reports stats --by switch"
    rows = site.rows(line)
    assert pick(rows, "cell", "from_csi_rs", "csi_rs", "switches") == ["1 2 3 2", "1 3 2 1"]
    assert table(site.ctl(line)) == [
        "Switches in cell 1".split(),
        r"from \ to csi_rs 2 csi_rs 3".split(),
        "csi_rs 2 - 2".split(),
        "csi_rs 3 1 -".split(),
    ]
    assert site.ctl(line, "--every 200ms").stdout.count("Switches in cell 1, from 2001") == 2
    (top,) = json.loads(site.ctl(line, "--top 1 -o json").stdout)
    assert (top["from_csi_rs"], top["switches"]) == (2, 2)
    assert "no report tells of a switch" in site.ctl(line, "--cell 2").stderr


def test_an_unknown_cell_or_resource_draws_a_note(site):
    for command in "stats", "export", "html", "compare --at -1h":
        assert "--cell: there is no cell 9" in site.ctl("reports", command, "--cell 9").stderr
    assert "no cell 9" in site.ctl("reports follow --cell 9 --timeout 0.3", status=3).stderr
    for flags, note in {
        "--serving-cell 9": "--serving-cell: there is no cell 9",
        "--cell 2 --csi-rs 3": "cell 2 has no CSI-RS resource 3",
        "--csi-rs 9": "no cell has a CSI-RS resource 9",
    }.items():
        assert note in site.ctl("reports export", flags).stderr
    for flags in "--csi-rs 3", "--cell 1 --serving-cell 1 --csi-rs 3", "--cri 1":
        done = site.ctl("reports export", flags)
        assert (len(read_csv(done.stdout)), done.stderr) == (36, "")


def test_the_page_of_one_beam_keeps_its_share_of_the_time(site):
    """The UE is on resource 3 for 231 of 391 ms, in 36 reports."""
    page = site.ctl("reports html --cell 1 --csi-rs 3").stdout
    (beam,) = stored_answers(page, "cell")[1, -1]["beams"]
    assert (beam["label"], beam["stats"]["reports"]) == ("Beam 3", 36)
    assert beam["stats"]["share"] == pytest.approx(231 / 391)
    assert "only the reports with cell 1, csi_rs 3" in page


def test_two_sides_of_a_time_by_beam(site):
    line = "reports compare --cell 1 --by cell-beam --figure reports,mean_cqi"
    middle = f"{MINUTE_OF_START}:40.2Z"
    rows = site.rows(line, "--span 200ms --at", middle)
    assert pick(rows, "csi_rs", "figure", "before", "after", "change") == [
        "1 reports 0 0 0",
        "2 reports 24 0 -24",
        "2 mean_cqi 5 - -",
        "3 reports 6 30 24",
        "3 mean_cqi 9 9 0",
    ]
    assert site.rows(line, "--at", middle) == rows
    assert site.rows(line, f"--before 2001-01-01..{middle} --after {middle}..now") == rows
    assert site.rows(line, "--sort -change --top 1 --at", middle) == [rows[3]]
    done = site.ctl("reports compare --cell 1 --at", middle, f"--from {MINUTE_OF_START}:40Z")
    assert spans(done) == [START, START + 200000, START + 200000, START + 400000]
    assert "1 mean_cqi 5.8 9 3.2".split() in table(done)


def test_two_sides_of_a_revision(daemon, client):
    client.PutUe(ue=fixed(0x46, 7))
    entry = client.GetHistory(rnti=0x46).entries[0]
    offsets = {-61_000_000: 1, -2: 4, -1: 6, 0: 12, 60_000_000: 15}
    client.submit(
        *({"tti": 10 * i, "time": entry.time + offset, "cqi": offsets[offset]}
          for i, offset in enumerate(offsets))
    )
    done = daemon.ctl("reports compare --span 1m -o csv --revision", entry.revision)
    figures = pick(read_csv(done.stdout), "figure", "before", "after", "change")
    assert {"reports 2 1 -1", "mean_cqi 5 12 7"} <= set(figures)
    start, middle, _, end = spans(daemon.ctl("reports compare --revision", entry.revision))
    assert middle == entry.time and end - middle == middle - start
    assert "no revision 99" in daemon.ctl("reports compare --revision 99", status=1).stderr


def test_rows_that_would_look_alike_are_told_apart(daemon, client):
    """RNTI 0x46 is used twice. CRI 0 is resource 2 of cell 1, and resource 6 of its SCell 5."""
    reports = [
        {"attachment": attachment, "serving_cell": cell, "csi_rs": resource}
        for attachment, cell, resource in ((1, 1, 2), (1, 5, 6), (2, 1, 2))
    ]
    common = {"tti": 0, "status": 0, "process": 1, "cri": 0}
    client.submit(*({**common, **one} for one in reports), historic=True, keep_status=True)
    assert [row[:6] for row in table(daemon.ctl("reports stats --by beam"))] == [
        "cell rnti attachment serving_cell process csi_rs".split(),
        "1 0x46 1 1 1 2".split(),
        "1 0x46 1 5 1 6".split(),
        "1 0x46 2 1 1 2".split(),
    ]
    cells = stored_answers(daemon.ctl("reports html").stdout, "cell")
    beams = {cell: [beam["label"] for beam in view["beams"]] for (cell, _), view in cells.items()}
    assert beams == {1: ["Beam 1", "Beam 2", "Beam 3"], 5: ["Beam 6"]}


def test_an_export_has_every_row_across_pages(site):
    def text(i):
        moment = datetime(2001, 9, 9, 1, 46, 40) + timedelta(microseconds=999 * i)
        return moment.isoformat(timespec="microseconds" if i % 1000 else "milliseconds")

    want = [f"{text(i)}Z {10 * i} {i % 16} expected true" for i in range(MANY)]
    for flags, count in {"": MANY, "--limit 5001": 5001, "--limit 0": 0}.items():
        rows = site.rows("reports export --cell 3", flags)
        assert pick(rows, "time", "tti", "cqi", "status", "periodic") == want[:count]


def test_an_analyst_of_one_cell_gets_the_logs_table_and_views(site):
    site.ctl("cert issue ann --role analyst --cells 1")
    site.ctl("backup", site.dir / "copy")
    done = csictl("-c ann.yaml reports export --sqlite file:ann.db", cwd=site.dir)
    assert (done.stdout, done.stderr) == ("", "Wrote 60 reports to file:ann.db.\n")
    schema = "SELECT sql FROM sqlite_schema WHERE type = 'view' OR name = 'report' ORDER BY name"
    assert site.sql("file:ann.db", schema) == site.sql("copy/log.db", schema)
    site.sql("copy/log.db", "UPDATE report SET feeds = NULL")
    for name in "report", "reports", "beam_quality", "beam_switches":
        rows = site.sql("file:ann.db", f"SELECT * FROM {name}")
        assert rows and rows == site.sql("copy/log.db", f"SELECT * FROM {name} WHERE cell = 1")
    csictl("-c ann.yaml reports export --cell 2 --sqlite other.db", cwd=site.dir, status=1)
    assert not list(site.dir.glob("other.db*"))


def test_the_sqlite_file_is_whole_or_absent_and_replaces_nothing(site, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (65536, 65536))

    path = tmp_path / "reports.db"
    site.ctl("reports export --sqlite", path, status=1, preexec_fn=small_disk)
    assert not os.listdir(tmp_path)

    def while_the_daemon_is_stopped(act):
        site.process.send_signal(signal.SIGSTOP)
        try:
            words = ["-c", site.dir / "csictl.yaml", "reports", "export", "--sqlite", path]
            export = subprocess.Popen([BUILD / "bin/csictl", *words], env=ENV)
            descriptors = f"ls -l /proc/{export.pid}/fd/[3-9]"
            wait_for(lambda: "socket:" in subprocess.getoutput(descriptors))
            act(export)
        finally:
            site.process.send_signal(signal.SIGCONT)
        return export.wait(PATIENCE)

    assert while_the_daemon_is_stopped(subprocess.Popen.terminate) == -signal.SIGTERM
    assert not os.listdir(tmp_path)
    assert while_the_daemon_is_stopped(lambda _: path.write_text("mine")) == 1
    assert "exists already" in site.ctl("reports export --sqlite", path, status=1).stderr
    assert os.listdir(tmp_path) == ["reports.db"] and path.read_text() == "mine"
