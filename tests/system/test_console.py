"""The console in a browser. planted.py says what there is to find."""
import csv
import signal

import pytest
from selenium.webdriver import ActionChains, Keys

from console import Browser, Console, console_of
from harness import ROOT, csictl, wait_for
from planted import START, cell, plant

MARKUP = '=</script><img src=x onerror="document.title=1">&amp;'
SAMPLE = ROOT / "configs/sample/enb_mac.pcap", "--log", ROOT / "configs/sample/enb.log"


@pytest.fixture
def browser(tmp_path):
    with Browser(tmp_path) as browser:
        yield browser


def read_chart(browser, title, *keys):
    """The values under the cursor, once these keys have moved it."""
    browser.js("arguments[0].focus()", browser.find(f'[data-chart="{title}"] .plot'))
    browser.press(*keys)
    heading, *lines = browser.text(f'[data-chart="{title}"] .readout').splitlines()
    return heading, {name: float(value) for name, value in (one.split(": ") for one in lines)}


def drag(browser, title, first, last):
    """From one fraction of a chart's width to another."""
    plot = browser.find(f'[data-chart="{title}"] .plot')
    browser.js("arguments[0].scrollIntoView({block: 'center'})", plot)
    width = plot.size["width"]
    moves = ActionChains(browser.driver, duration=0)
    moves.move_to_element_with_offset(plot, (first - 0.5) * width, 0).click_and_hold()
    moves.move_by_offset((last - first) * width, 0).release().perform()
    browser.settle()


def find_the_planted(browser):
    assert [row["Cell"] for row in browser.table("cells")] == ["Cell 2", "Cell 1"]
    assert browser.table("cells")[0]["Name"] == MARKUP
    browser.click(".concerns a", "Cell 2")
    assert browser.text("h1") == f"Cell 2: {MARKUP}"
    health = [row["Health"][2:] for row in browser.table("beams")]
    assert health == ["ok", "decaying beam", "ok", "unused beam"]
    early, late = (read_chart(browser, "Mean CQI", key)[1] for key in (Keys.HOME, Keys.END))
    assert early["Beam 2"] >= 12 and late["Beam 2"] <= 6 and late["Beam 1"] >= 10
    assert [list(row.values()) for row in browser.table("switches")] == [
        ["Beam 1", "–", "187"],  # 375 CRIs in a minute
        ["Beam 3", "187", "–"],
    ]

    browser.click(".concerns dd", "straight back")
    browser.click(".concerns a", "UE 0x50")
    assert browser.table("ues")[0]["Ping-pongs"] == "373"
    seen = {read_chart(browser, "Beam", *[Keys.RIGHT] * 2)[1]["Beam"] for _ in range(3)}
    assert seen == {1, 3}

    browser.driver.back()
    browser.settle()
    browser.click(".concerns a", "UE 0x51")
    assert "silent for 25s" in browser.text(".concerns")
    assert "CQI every 40 ms" in browser.text(".words")
    drag(browser, "CQI", 0.45, 0.7)
    assert "08:00:20" < browser.address()["from"][11:] < browser.address()["to"][11:] < "08:00:45"
    assert browser.text().count("Not reported in this range") == 4
    browser.driver.back()
    browser.settle()
    assert "Not reported" not in browser.text()
    assert not browser.errors() and not browser.js("return document.images.length")


def test_each_planted_trouble_is_found_by_clicking(daemon, browser, tmp_path):
    plant(daemon.operator, MARKUP)
    with console_of(daemon) as console:
        browser.open(console.url)
        find_the_planted(browser)
    daemon.ctl("reports html", tmp_path / "page.html")
    daemon.stop()
    browser.open((tmp_path / "page.html").as_uri())
    browser.errors()  # of the refreshes after the console had stopped
    find_the_planted(browser)
    assert browser.js("return performance.getEntriesByType('resource')") == []
    browser.press("/", "51", Keys.ENTER)
    wait_for(lambda: browser.text("h1") == "UE 0x51")


def test_keyboard_tables_grid_and_narrow_windows(daemon, browser):
    plant(daemon.operator, MARKUP)
    times = "from=2021-12-01T08:00:00Z&to=2021-12-01T08:01:00Z"
    with console_of(daemon) as console:
        browser.open(f"{console.url}#{times}")
        browser.click("th button", "Reports/s")
        browser.press(Keys.ENTER)  # the heading has kept the focus
        assert [row["Reports/s"] for row in browser.table("cells")] == ["100", "165"]
        browser.click('[data-table="cells"] button', "Download CSV")
        wait_for((browser.downloads / "cells.csv").exists)
        rows = list(csv.DictReader((browser.downloads / "cells.csv").open()))
        assert [(row["name"], row["reports"]) for row in rows] == [
            ("Harbour north", "6000"),
            (f"'{MARKUP}", "9875"),
        ]

        browser.press("/", "NORTH", Keys.ENTER)
        wait_for(lambda: browser.text("h1") == "Cell 1: Harbour north")
        assert browser.address()["to"] == "2021-12-01T08:01:00Z"

        # TS 36.211 Table 6.10.5.2-1: configuration 0 has (9, 5), and ports 17 and 18 lie 6 lower.
        ActionChains(browser.driver).move_to_element(browser.find(".grid td", "1A")).perform()
        assert browser.text(".grid-readout") == (
            "Symbol 5, subcarrier 9: CSI-RS of beam 1, CDM group A, ports 15, 16."
        )
        browser.click(".grid td", "1A")
        browser.press(*[Keys.DOWN] * 6, Keys.RIGHT)
        assert browser.text(".grid-readout") == (
            "Symbol 6, subcarrier 3: CSI-RS of beam 1, CDM group B, ports 17, 18."
        )

        for beams in ["Beam 2"], ["Beam 1", "Beam 2", "Beam 3", "Beam 4"]:
            click = "arguments[0].dispatchEvent(new MouseEvent('click', {shiftKey: true}))"
            browser.js(click, browser.find(".legend button", "Beam 2"))
            shown = read_chart(browser, "Mean CQI", Keys.HOME, Keys.RIGHT)[1]
            assert list(shown) == beams

        read_chart(browser, "Mean CQI", Keys.HOME)
        browser.press("+")
        assert browser.address()["to"] == "2021-12-01T08:00:15.250Z"
        browser.emulate(360, "dark")
        for view in "site", "cell&cell=2", "ue&cell=2&rnti=0x50", "search&q=2":
            browser.open(f"{console.url}#view={view}&{times}")
            wait_for(lambda: browser.js("return document.body.scrollWidth <= innerWidth"))
        assert browser.js("return getComputedStyle(document.body).color") == "rgb(228, 233, 239)"
        assert not browser.errors()


def test_empty_live_paused_and_disconnected(daemon, browser):
    def reports():
        return browser.js("return document.querySelectorAll('.tiles dd')[3].textContent")

    with console_of(daemon) as console:
        browser.open(console.url)
        assert "no cells yet" in browser.text() and "no reports" in browser.text()
        daemon.operator.PutCell(cell=cell(1, "first"))
        daemon.operator.submit({"tti": 0})
        wait_for(lambda: reports() == "1")
        assert "Live" in browser.text("#state")

        browser.click("#follow", "Pause")
        assert browser.text("#state") == "Paused" and "to" in browser.address()
        browser.click("#follow", "Follow")
        assert not browser.address()
        browser.js("document.forms.times.from.select(); document.forms.times.from.focus()")
        browser.press("-5m", Keys.ENTER)
        assert browser.address() == {"from": "-5m"}

        browser.js("getSelection().selectAllChildren(document.querySelector('.tiles'))")
        browser.js("clearTimeout(refreshTimer); refresh()")
        wait_for(lambda: "Held" in browser.text("#state"))
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            browser.js("getSelection().removeAllRanges()")
            wait_for(lambda: "Waiting" in browser.text("#state"))
        finally:
            daemon.process.send_signal(signal.SIGCONT)

        changed = cell(1, "first")
        changed["csi_rs"][2]["azimuth"] = 77
        daemon.operator.PutCell(cell=changed)
        browser.open(f"{console.url}#view=cell&cell=1&from=-1h")
        browser.click(".marker button", "2")
        assert browser.text("details[open] tbody").split() == ["csi_rs[id=3].azimuth", "90", "77"]

        daemon.stop()
        wait_for(lambda: "Disconnected" in browser.text("#state"))
        assert "figures below are from" in browser.text("#alert")
        daemon.start(same_port=True)
        browser.driver.refresh()
        wait_for(lambda: "Live" in browser.text("#state"))
        assert not browser.text("#alert")

        browser.open(f"{console.url}#from=yesterweek")
        assert "yesterweek" in browser.text("#alert")
    browser.open(f"{console.url}#view=cell&cell=2")
    assert "csictl web does not answer" in browser.text("#alert")


def test_a_finding_leads_to_its_place_in_the_trace(browser, tmp_path):
    csictl("replay", *SAMPLE, "--html", tmp_path / "replay.html")
    with Console(*SAMPLE) as console:
        for url in console.url, (tmp_path / "replay.html").as_uri():
            browser.open(url)
            browser.click("main a", "See the findings")
            assert "12 RI reports were not due" in browser.text()
            browser.click(".places a", "UE 0x47, tti 321")
            assert browser.text("h1") == "UE 0x47" and browser.find(".marker.here")
            (event,) = [row for row in browser.table("events") if row["tti"] == "321"]
            assert event["Event"] == "Unexpected" and "is due" in event["Reason"]
            assert event["Time (UTC)"].endswith(browser.address()["at"][-3:])
            assert "RI every 120 ms" in browser.text(".words")
            browser.click("summary", "Reconfiguration in tti 230")
            assert "transmission_mode" in browser.text("details[open]")
        assert not browser.errors()


def test_a_report_of_1970_flattens_no_chart_and_beam_0_breaks_none(daemon, browser):
    plant(daemon.operator)
    daemon.operator.submit(*({"cell": 2, "tti": 0, "time": n} for n in range(3)), historic=True)
    with console_of(daemon) as console:
        browser.open(console.url)
        heading, values = read_chart(browser, "Reports per second", Keys.HOME)
        assert heading == "2021-12-01 08:00:00 + 500\xa0ms" and values["Expected"] > 200
        assert console.range()["from_ms"] == START
        browser.click("#notices a", "3 reports from 1970-01-01")
        assert [row["Reports"] for row in browser.table("cells")] == ["3", ""]

        # A resource's id may be 0, and a link leads to the process that it names.
        process = {"cell": 2, "rnti": 0x46, "serving_cell": 1, "process": 2, "tti": 0, "status": 0}
        report = {**process, "time": 1000 * (START + 500), "cri": 0, "csi_rs": 0, "cqi": 1}
        daemon.operator.submit(report, historic=True, keep_status=True)
        browser.open(f"{console.url}#view=cell&cell=1")
        assert browser.find(".legend button", "Beam 0") and not browser.js(
            "return document.querySelector('.failure')"
        )
        browser.click('[data-table="ues"] a', "0x46")
        assert read_chart(browser, "CQI", Keys.HOME)[1] == {"CQI": 1}
