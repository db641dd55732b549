"""What `csictl web` answers, and to whom."""
import contextlib
import http.client
import os
import re
import resource
import signal
import socket
import time
import urllib.error
import urllib.parse

import pytest

from console import Console, console_of, labels, stored_answers
from fleet import Fleet
from harness import PATIENCE, ROOT, begin, csictl, pb, slow, wait_for
from planted import START, cell, plant

MINUTE, DAY = 60_000, 86_400_000


def request(console, path, method="GET", host=None, body=None):
    address = urllib.parse.urlsplit(console.url)
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=PATIENCE)
    headers = {"Host": host} if host is not None else {}
    connection.request(method, path.replace("/TOKEN/", address.path), body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode(), response.headers


def store(client, times, **fields):
    """Expected reports of one UE, at these milliseconds."""
    reports = [
        pb.Report(**{"cell": 1, "rnti": 70, "tti": 0, "status": 0, "time": 1000 * t, **fields})
        for t in times
    ]
    for first in range(0, len(reports), 10_000):
        batch = pb.SubmitRequest(
            source="store",
            sequence=next(client.batches),
            historic=True,
            keep_status=True,
            reports=reports[first : first + 10_000],
        )
        client.stub("Submit")(batch)


def test_only_the_token_on_loopback_reads(daemon):
    with console_of(daemon, "csictl") as console, console_of(daemon) as other:
        token = re.fullmatch(r"http://127\.0\.0\.1:\d+/([0-9a-f]{32})/", console.url)[1]
        assert token not in other.url
        wrong = token[:-1] + "01"[token[-1] == "0"]
        for path in "/", "/range", f"/{wrong}/", f"/{wrong}/range", f"/{token}", f"/x/{token}/":
            assert request(console, path)[0] == 403, path
        for host in "example.org", "127.0.0.1.example.org", "localhost:80@example.org", "":
            assert request(console, "/TOKEN/", host=host)[0] == 403, host
        for host in "localhost", "LOCALHOST:9000", "127.0.0.1:1":
            assert request(console, "/TOKEN/range", host=host)[0] == 200, host
        for method in "POST", "PUT", "DELETE", "OPTIONS":
            assert request(console, "/TOKEN/range", method)[0] in (405, 501)
        for path in "/TOKEN/csi.v1.Config/DeleteCell", "/TOKEN/apply", "/TOKEN/../etc/passwd":
            assert request(console, path)[0] == 404
        assert request(console, "/TOKEN/range?from=" + "9" * 40_000)[0] in (400, 413)

        _, page, headers = request(console, "/TOKEN/")
        policy = dict(
            part.split(None, 1) for part in headers["Content-Security-Policy"].split("; ")
        )
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert all(
            re.fullmatch("('sha256-[^']+' ?)+", policy[f"{x}-src"]) for x in ("script", "style")
        )
        assert headers["Referrer-Policy"] == "no-referrer" and token not in page

        port = urllib.parse.urlsplit(console.url).port
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", port))
        assert "cannot listen" in daemon.ctl("web --port", port, status=1).stderr


def test_the_console_waits_quietly_while_it_has_no_free_descriptor(daemon):
    limit = 32
    with console_of(daemon) as console:
        pid, port = console.process.pid, urllib.parse.urlsplit(console.url).port
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (limit, limit))
        with contextlib.ExitStack() as connections:
            for _ in range(limit):
                connections.enter_context(socket.create_connection(("127.0.0.1", port)))
            wait_for(lambda: len(os.listdir(f"/proc/{pid}/fd")) >= limit)
        assert request(console, "/TOKEN/")[0] == 200
        console.process.terminate()
        errors = console.process.communicate(timeout=PATIENCE)[1]
        assert errors.count("accept") == 0 and console.process.returncode == 0


def test_the_consoles_code_names_no_request_that_writes():
    code = "".join(path.read_text() for path in (ROOT / "clients/csictl/console").glob("*.c"))
    named = set(re.findall(r"Csi__V1__(\w+)Request\b", code))
    assert named and all(name.startswith(("Get", "List")) for name in named)


def test_bad_questions_and_flags_are_refused_in_words(daemon):
    span = "from_ms=0&to_ms=1000&step_ms=10"
    with console_of(daemon) as console:
        for question, words in {
            "range?form=1": "from",
            "range?from=-1h&to=-2h": "begin before it ends",
            "range?from=soon": "soon",
            "range?%": "malformed",
            f"cell?{span}&cell=1%002": "malformed",
            f"cell?{span}": "no cell",
            f"cell?{span}&cell=x": "cell: ",
            f"trace?{span}&cell=1": "no RNTI",
            "site?from_ms=0&to_ms=99999999&step_ms=1": "at most 180 steps",
            "site?from_ms=0&to_ms=18446744073709551615&step_ms=1": "at most 180 steps",
            "site": "at most 180 steps",
            "findings": "only a replay",
        }.items():
            status, text, _ = request(console, f"/TOKEN/{question}")
            assert status == 400 and words in text, (question, text)
        assert "no cell 9" in console.ask("cell", cell=9, **console.range())["notes"][0]
        with pytest.raises(urllib.error.HTTPError, match="422"):
            console.ask("words", cell=9, rnti=70)
    assert "65535" in daemon.ctl("web --port 65536", status=2).stderr
    assert "no capture" in csictl("web x.pcap --fleet x.yaml", status=2).stderr
    daemon.stop()
    daemon.ctl("web", status=3)


@pytest.mark.parametrize(
    "stray",
    [
        [5],
        range(0, 9000, 10),
        [253402300799000],
        [5, START + 49 * 365 * DAY],
        [START - 6 * 60 * MINUTE],
    ],
    ids=["1970", "most in 1970", "9999", "on both sides", "hours before"],
)
def test_outlying_times_are_left_out_and_counted(daemon, stray):
    store(daemon.operator, [*range(START, START + 20_000, 100), *stray])
    with console_of(daemon) as console:
        chosen = console.ask("range")
        assert (chosen["from_ms"], chosen["to_ms"]) == (START, START + 20_000)
        assert sum(burst["reports"] for burst in chosen["elsewhere"]) == len(stray)
    page = daemon.ctl("reports html").stdout
    counts = re.findall(r'"site/[^"]*": .*?"reports": (\d+)', page)
    assert sum(map(int, counts)) == 200 + len(stray)


def test_the_range_follows_recent_reports(daemon):
    now = int(1000 * time.time())
    store(daemon.operator, [START, now - 20 * MINUTE, now])
    with console_of(daemon) as console:
        chosen = console.range()
        assert now - 36 * MINUTE < chosen["from_ms"] <= now - 20 * MINUTE and chosen["to_ms"] >= now
        assert console.range(**{"from": "-1d"})["step_ms"] == 15 * MINUTE


def test_no_interval_is_shorter_than_the_rollups_that_retention_has_left(idle):
    client = begin(idle, max_log_age="1s")
    store(client, range(START, START + 3 * MINUTE, 500), cqi=9)
    wait_for(lambda: not client.GetStatus().reports)
    with console_of(idle) as console:
        whole = console.range()
        part = console.range(**{"from": "2021-12-01T08:01:10Z", "to": "2021-12-01T08:01:30Z"})
        assert (whole["from_ms"], whole["to_ms"]) == (START, START + 3 * MINUTE)
        assert (part["from_ms"], part["to_ms"]) == (START + MINUTE, START + 2 * MINUTE)
        assert console.ask("trend", **whole)["reports"][0]["values"] == [2, 2, 2]
        ues = console.ask("ues", cell=1, **whole)
        assert "retention" in ues["notes"][0] and "no reports" not in labels(ues["ues"][0])


def test_the_figures_are_those_of_csictl(daemon):
    plant(daemon.operator)
    with console_of(daemon) as console:
        span = console.range(**{"from": "2021-12-01T08:00:10Z", "to": "2021-12-01T08:00:50Z"})
        view = console.ask("cell", cell=2, **span)
        ues = console.ask("ues", cell=2, **span)["ues"]
        words = console.ask("words", cell=2, rnti=0x51)
    flags = "reports stats --cell 2 --from 2021-12-01T08:00:10Z --to 2021-12-01T08:00:50Z --by"
    for ours, grouping, key in (view["beams"], "cell-beam", "csi_rs"), (ues, "ue", "rnti"):
        rows = {row[key]: row for row in daemon.rows(flags, grouping) if row[key]}
        assert len(rows) == len(ours)
        for stats in (row["stats"] for row in ours):
            for name in "reports", "mean_cqi", "share", "switches", "silent_ms":
                assert str(stats.get(name, "")) == rows[str(stats[key])][name]
    rows = daemon.rows(flags, "cell-beam --every 500ms --csi-rs 2")
    (line,) = [line for line in view["trend"]["cqi"] if line["label"] == "Beam 2"]
    assert line["values"] == pytest.approx([float(row["mean_cqi"]) for row in rows], abs=1e-4)
    assert words["paragraphs"][1]["lines"][0] in daemon.ctl("ue explain 2 0x51").stdout


def test_an_overloaded_beam_and_one_that_serves_another_cells_ues(daemon):
    daemon.operator.Apply(site={"cells": [cell(1, "a"), cell(2, "b")]})
    for rnti, cri in enumerate([0, 0, 0, 0, 1, 2], 70):
        reports = [
            {
                "cell": 2 if rnti == 70 else 1,
                "rnti": rnti,
                "tti": tti,
                "time": 1000 * (START + tti),
                "serving_cell": 1,
                "process": 1,
                "status": 0,
                "cri": cri,
                "csi_rs": 1 + cri,
            }
            for tti in range(0, 4000, 100)
        ]
        daemon.operator.submit(*reports, historic=True, keep_status=True)
    with console_of(daemon) as console:
        view = console.ask("cell", cell=1, **console.range())
    assert list(map(labels, view["beams"])) == [["overloaded beam"], [], [], ["unused beam"]]
    assert view["beams"][0]["stats"]["share"] == pytest.approx(4 / 6)
    (line,) = [line for line in view["trend"]["share"] if line["label"] == "Beam 1"]
    assert line["values"][5] == pytest.approx(100 * 4 / 6, abs=0.01)


def test_a_secondary_cell_lists_its_ues_and_a_file_keeps_to_its_filter(daemon):
    daemon.operator.Apply(site={"cells": [cell(1, "a"), cell(2, "b")]})
    times = range(START, START + 2000, 100)
    store(daemon.operator, times, serving_cell=1, process=1, cri=0, csi_rs=1)
    store(daemon.operator, times, serving_cell=2, process=1, cri=0, csi_rs=1)
    store(daemon.operator, times, cell=2, rnti=71, serving_cell=2, process=1, cri=1, csi_rs=2)
    with console_of(daemon) as console:
        ues = console.ask("ues", cell=2, **console.range())["ues"]
        assert [(row["stats"]["cell"], row["stats"]["rnti"]) for row in ues] == [(1, 70), (2, 71)]
        assert "secondary cell" in console.ask("cell", cell=2, **console.range())["notes"][0]

    for limit in "--cell 1", "--rnti 70":
        page = daemon.ctl("reports html", limit).stdout
        assert set(stored_answers(page, "trace")) == {(1, 70)}
        view = stored_answers(page, "cell")[2, -1]
        assert not view["summary"].get("stats", {}).get("reports")
        assert not any(map(labels, view["beams"]))  # beam 2 serves a UE that the filter leaves out


def has_ended_on_ctrl_c(process):
    process.send_signal(signal.SIGINT)
    return process.poll() is not None


def test_ctrl_c_does_not_wait_for_a_frozen_daemon(daemon):
    with Console("-c", daemon.dir / "analyst.yaml", "--timeout 3600") as console:
        address = urllib.parse.urlsplit(console.url)
        connection = http.client.HTTPConnection(address.hostname, address.port, timeout=0.3)
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            connection.request("GET", f"{address.path}range")
            with pytest.raises(TimeoutError):
                connection.getresponse()
            wait_for(lambda: has_ended_on_ctrl_c(console.process))
            console.process.communicate()
        finally:
            daemon.process.send_signal(signal.SIGCONT)


@slow
def test_a_long_trace_is_thinned_without_losing_an_outlier_or_in_silence(daemon):
    store(daemon.operator, range(START, START + 210_000), cqi=12)
    store(daemon.operator, [START + 200_001], cqi=1)
    store(daemon.operator, range(START + 205_000, START + 205_400), outcome="REPORT_OUTCOME_DTX")
    with console_of(daemon) as console:
        trace = console.ask("trace", cell=1, rnti=70, **console.range())
    (line,) = trace["processes"][0]["cqi"]
    assert len(line["times"]) < 700 and line["times"][line["values"].index(1)] == 200_001
    assert len(trace["latest_events"]) == 300
    assert "shows the last" in trace["notes"][0] and "300 of 400" in trace["notes"][1]


def test_a_file_says_which_pages_it_lacks(daemon):
    daemon.operator.Apply(site={"cells": [{"id": number} for number in range(1, 203)]})
    daemon.operator.submit(*[{"cell": 202, "tti": 0}] * 2)
    done = daemon.ctl("reports html")
    assert "at most 200 cells" in done.stderr and "at most 200 cells" in done.stdout
    assert sorted(stored_answers(done.stdout, "cell"))[-2:] == [(199, -1), (202, -1)]


@pytest.mark.plain_only
def test_a_fleets_sites_stay_apart(tmp_path):
    with Fleet(tmp_path) as fleet:
        fleet.start(1)
        for name, cqi in ("north", 4), ("south", 12):
            site = fleet.add_site(name)
            begin(site).submit({"tti": 0, "cqi": cqi})
            fleet.forward_once(site)
        with Console("--fleet", fleet.dir / "fleet.yaml") as console:
            span = console.range()
            cells = console.ask("site", **span)["cells"]
            assert [(row["site"], row["stats"]["mean_cqi"]) for row in cells] == [
                ("north", 4),
                ("south", 12),
            ]
            trace = console.ask("trace", site="south", cell=1, rnti=0x46, **span)
            assert trace["processes"][0]["cqi"][0]["values"] == [12]
            assert [row["site"] for row in console.ask("search", rnti=0x46)["ues"]] == [
                "north",
                "south",
            ]
        page = fleet.ctl("reports html --site south").stdout
        assert stored_answers(page, "cell")[1, -1]["summary"]["stats"]["mean_cqi"] == 12


def test_a_log_without_times_is_shown_by_its_ttis(tmp_path):
    rows = [f"1,0x46,{tti},{tti // 80 % 2},1" for tti in range(2, 2000, 80)]
    (tmp_path / "log.csv").write_text("\n".join(["cell,rnti,tti,cri,rank", *rows, ""]))
    with Console(
        "--site", ROOT / "configs/example-site.yaml", "--log", tmp_path / "log.csv"
    ) as console:
        span = console.range()
        assert span["to_ms"] <= 2000
        view = console.ask("cell", cell=1, **span)
        assert list(map(labels, view["beams"])) == [[], [], ["unused beam"], ["unused beam"]]
        ues = {
            row["stats"]["rnti"]: labels(row) for row in console.ask("ues", cell=1, **span)["ues"]
        }
        assert "ping-pong" in ues[0x46] and ues[0x47] == ["no reports"]
        (subframe,) = console.ask("grid", cell=2)["subframes"]
        assert {port for one in subframe["elements"] for port in one["ports"]} == set(range(15, 31))


def test_a_capture_without_a_log_shows_its_reconfigurations():
    with Console(ROOT / "configs/sample/enb_mac.pcap") as console:
        markers = console.ask("trace", cell=1, rnti=0x47, **console.range())["markers"]
    assert [marker["title"].split()[0] for marker in markers[:2]] == ["Setup", "Reconfiguration"]
