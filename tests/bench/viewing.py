"""The console's views in a browser, from the request for the page until all of it is drawn."""
import contextlib
import subprocess
import tempfile
import time
from pathlib import Path

from analysing import COUNT, csictl, filled
from common import QUICK, fresh_daemon, medians, seconds
from console import Browser, console_of
from harness import pb, wait_for

CELLS, MINUTES = 1000, 15 if QUICK else 60

# Notes the milliseconds from the start of the navigation until a frame has been drawn in which the
# first panel, and then every panel, has its content.
STOPWATCH = """window.drawn = {};
new MutationObserver(() => {
  const ready = [...document.querySelectorAll("main .panel")].map(one => !one.matches(".waiting"));
  for (const [name, isReady] of [["first", ready[0]], ["all", ready[0] && ready.every(Boolean)]])
    if (isReady && !(name in drawn)) {
      drawn[name] = 0;
      requestAnimationFrame(() => setTimeout(() => drawn[name] = performance.now()));
    }
}).observe(document, {subtree: true, childList: true, attributes: true});"""
AWAIT = """const [name, done] = arguments;
const look = () => drawn[name] ? done(drawn[name]) : setTimeout(look, 50);
look();"""


@contextlib.contextmanager
def many_cells():
    """Each cell has four beams and four UEs, which report every 10 s until now."""
    beams = [
        {"id": n, "ports": 4, "configs": [config], "subframe_config": 7}
        for n, config in enumerate((0, 1, 5, 6), 1)
    ]
    start = int(time.time()) - 60 * MINUTES
    with fresh_daemon() as daemon:
        cells = [{"id": number, "csi_rs": beams} for number in range(CELLS)]
        daemon.operator.Apply(site={"cells": cells})
        batch = pb.SubmitRequest(source="cells", historic=True, keep_status=True)
        for cell in range(CELLS):
            for ue in range(4):
                batch.reports.add(cell=cell, serving_cell=cell, rnti=70 + ue, process=1, status=0)
        for batch.sequence in range(6 * MINUTES):
            for n, report in enumerate(batch.reports):
                report.tti, report.time = 10_000 * batch.sequence, 10**6 * (
                    start + 10 * batch.sequence
                )
                report.cri, report.cqi = (n + batch.sequence // 5) % 4, n % 16
                report.csi_rs = 1 + report.cri
            daemon.operator.stub("Submit")(batch)
        count = 4 * CELLS * 6 * MINUTES
        wait_for(lambda: daemon.sql("log.db", "SELECT indexed_id FROM log") == [(count,)])
        yield daemon


def open_view(browser, url, panels):
    browser.driver.get("about:blank")
    browser.driver.get(url)
    spent = browser.driver.execute_async_script(AWAIT, panels) / 1000
    assert not browser.js("return document.querySelector('.failure')")
    assert panels == "first" or browser.js("return charts[0].rows.some(row => row.values[0])")
    return spent


def views_of(daemon, what):
    command = csictl(daemon, "stats --by cell-beam")
    with tempfile.TemporaryDirectory() as folder, Browser(Path(folder)) as browser:
        browser.driver.execute_cdp_cmd(
            "Page.addScriptToEvaluateOnNewDocument", {"source": STOPWATCH}
        )
        with console_of(daemon) as console:
            for name, address, panels in (
                ("The first view", "", "first"),
                ("With its charts", "", "all"),
                ("A cell's whole view", "#view=cell&cell=3", "all"),
                ("A UE's whole view", "#view=ue&cell=3&rnti=71", "all"),
            ):
                ours, plain = medians(
                    lambda: open_view(browser, console.url + address, panels),
                    lambda: seconds(
                        lambda: subprocess.run(command, capture_output=True, check=True)
                    ),
                )
                baseline = f"`reports stats --by cell-beam`: {plain:.2f} s"
                result = f"{ours / plain:.0f}x as long"
                yield f"{name}, of {what}", f"{ours:.2f} s", baseline, result


def console():
    with filled(COUNT) as daemon:
        yield from views_of(daemon, f"{COUNT:,} reports")
    with many_cells() as daemon:
        yield from views_of(daemon, f"{CELLS:,} live cells")


BENCHMARKS = [console]
