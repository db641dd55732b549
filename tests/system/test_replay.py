"""csictl replay, on captures and logs that simulated_enb.py writes."""
import json
from collections import Counter
from datetime import timedelta

import pytest

from harness import ROOT, csictl, read_csv
from simulated_enb import Enb, dedicated, octets, sample, subband_reports

SAMPLE = ROOT / "configs/sample"
SAMPLE_FILES = (SAMPLE / "enb_mac.pcap", "--log", SAMPLE / "enb.log")
SITE = """
cells: [{id: 1}, {id: 2}]
ues: [{cell: 1, rnti: 0x46, processes: [{periodic: {cqi_pmi_config_index: 38}}]}]
"""
CA_SITE = """
cells: [{id: 1}, {id: 2}]
ues:
- cell: 1
  rnti: 0x46
  transmission_mode: 2
  secondary_cells: [{cell: 2, transmission_mode: 3STATE}]
  processes:
  - periodic: {cqi_pmi_config_index: 38, pucch_resource: 0}
  - serving_cell: 2
    periodic: {cqi_pmi_config_index: 39, ri_config_index: 162, pucch_resource: 1}
"""


@pytest.fixture
def replay(tmp_path):
    def replay(enb, flags="", status=0, **saving):
        capture, log = enb.save(tmp_path, **saving)
        with_log = ("--log", log) if enb.lines else ()
        return csictl("replay", capture, with_log, flags, status=status)

    return replay


@pytest.fixture
def findings(replay):
    return lambda enb, **saving: read_csv(replay(enb, "-o csv", **saving).stdout)


@pytest.fixture
def verdicts(replay):
    def verdicts(enb, flags="", **saving):
        rows = read_csv(replay(enb, "--reports -o csv " + flags, **saving).stdout)
        return {int(row["tti"]): row["status"] for row in rows}

    return verdicts


def kinds(rows):
    return [(row["kind"], int(row["count"])) for row in rows]


def test_the_sample_is_what_its_story_gives(tmp_path):
    for path in sample().save(tmp_path):
        assert path.read_bytes() == (SAMPLE / path.name).read_bytes()


def test_ri_at_the_wrong_period_is_one_finding_with_its_cause_and_clause():
    """With H = 3, RI is due at 1 + 120 n (TS 36.213 7.2.2), and the UE sends it at 1 + 40 n."""
    wrong = [tti for tti in range(281, 1000, 40) if tti % 120 != 1]
    [found] = json.loads(csictl("replay", SAMPLE_FILES, "-o json --strict", status=1).stdout)
    assert found["text"].startswith(
        f"{len(wrong)} RI reports were not due: RI came every 40 subframes, and with K = 1 its"
        " period is 120"
    )
    assert (found["clause"], found["ues"]) == ("TS 36.213 7.2.2", "0x47")
    assert list(map(int, found["first_ttis"])) == wrong[:5]


def test_without_a_mib_the_log_tells_the_bandwidth(replay):
    enb = Enb()
    enb.setup(0, 0x46, mode=3, cqi=18, ri=161, k=1)
    subband_reports(enb, 0x46, range(21, 2000, 20), ri_period=120)
    assert "25 PRBs fit the log best" in replay(enb, "--strict").stderr
    assert "not due" in replay(enb, "--strict --prb 100", status=1).stdout


def test_each_report_is_judged_by_the_configuration_of_its_subframe(verdicts):
    """The offset moves from 1 to 2. In the window, from 200 to 300, either is right."""
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.reconfigure(200, 0x46, window=100, cqi=39)
    enb.release(400, 0x46)
    right, wrong = [161, 201, 242, 281, 322, 402], [162, 321]
    enb.reports([*right, *wrong, 602], 0x46)
    assert verdicts(enb) == {
        **dict.fromkeys(right, "expected"),
        **dict.fromkeys(wrong, "unexpected"),
        602: "unknown-ue",
    }


@pytest.mark.parametrize("sent, found", [(321, [("read-early", 1)]), (301, [])])
def test_an_ri_in_the_very_subframe_of_its_configuration_was_read_too_early(findings, sent, found):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.reconfigure(sent, 0x46, window=40, mode=3, cqi=38, ri=483)
    enb.report(321, 0x46, "ri=1")
    assert kinds(findings(enb)) == found


def test_a_handover_gives_one_ue_a_new_rnti_and_frees_its_resource(replay):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.hand_over(200, 0x46, 0x50, pci=7, cqi=39)
    enb.setup(220, 0x47, cqi=38)
    enb.reports([121, 161], 0x46)
    enb.reports([282, 322], 0x50)
    assert "No findings in 2 UEs and 4 reports: 4 expected" in replay(enb, "--strict").stdout


def test_while_two_reconfigurations_are_open_the_ue_may_follow_any_of_three(verdicts):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.reconfigure(200, 0x46, window=None, cqi=39)
    enb.reconfigure(210, 0x46, window=100, cqi=40)
    right, wrong = [201, 241, 282, 323], [361, 362]
    enb.reports(right + wrong, 0x46)
    assert verdicts(enb) == dict.fromkeys(right, "expected") | dict.fromkeys(wrong, "unexpected")


def test_a_ue_that_keeps_its_rnti_in_a_handover_reports_in_the_old_cell_until_it_arrives(verdicts):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.hand_over(200, 0x46, 0x46, pci=7, cqi=39)
    enb.reports([201, 242, 281], 0x46)
    assert verdicts(enb) == {201: "expected", 242: "expected", 281: "unexpected"}


@pytest.mark.parametrize("second, words", [(82, "due: CQI"), (85, "due: in the first case, CQI")])
def test_one_cases_numbers_are_not_claimed_for_the_others(findings, second, words):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.reports([42, second], 0x46)
    [found] = findings(enb)
    assert f"{words} has period 40 and offset 1, and came at offset 2" in found["text"]


def test_a_ue_without_any_report_is_noted_unless_it_left_before_one_was_due(findings):
    enb = Enb()
    for rnti in (1, 2, 3):
        enb.setup(10 * rnti, rnti, cqi=38, resource=rnti)
    enb.release(60, 3)
    enb.reports(range(41, 400, 40), 1)
    assert [(row["level"], row["kind"], row["ues"]) for row in findings(enb)] == [
        ("note", "silent", "0x2")
    ]


@pytest.mark.parametrize("window", [None, 20])
def test_a_ue_that_keeps_to_its_old_configuration_is_said_to(findings, window):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.reconfigure(200, 0x46, window=window, cqi=39)
    enb.reports([1241, 1245], 0x46)
    old, other = findings(enb)
    assert "the UE's previous configuration would fit, but now CQI has" in old["text"]
    assert (old["first_ttis"], other["first_ttis"]) == ("1241", "1245")


def test_a_reused_rnti_is_another_ue_without_the_rank_of_the_last(replay):
    enb = Enb()
    for start, cqi in (0, 38), (400, 40):
        enb.setup(start, 0x46, mode=4, cqi=cqi, ri=483)
    enb.report(321, 0x46, "ri=1")
    enb.report(361, 0x46, "cqi=9 (cc=0), pmi=1, diff_cqi=0")
    enb.report(443, 0x46, "cqi=9 (cc=0), pmi=3")
    rows = read_csv(replay(enb, "--reports -o csv --strict").stdout)
    assert [(row["attachment"], row["assumed_rank"]) for row in rows[1:]] == [("1", "2"), ("2", "")]


@pytest.mark.parametrize(
    "pace, saving",
    [(1, {}), (3, {}), (1, {"zone": timedelta(hours=5.5)}), (1, {"form": "%H:%M:%S.%f"})]
    + [(1, {"zone": timedelta(hours=-9), "form": "%H:%M:%S.%f"})],
    ids=str,
)
def test_the_sfn_cycles_of_both_files_are_matched_by_their_times(verdicts, pace, saving):
    """The change comes three SFN cycles after the setup, and the log is silent for two."""
    enb = Enb(pace)
    enb.setup(5000, 0x46, cqi=38)
    enb.reconfigure(36000, 0x46, cqi=39)
    ttis = [*range(5041, 6000, 40), 30001, 35961, 36042, 50002]
    enb.reports(ttis, 0x46)
    assert verdicts(enb, **saving) == dict.fromkeys(ttis, "expected")


def test_a_log_that_begins_late_and_in_another_zone_needs_its_offset(replay, verdicts):
    enb, zone = Enb(), timedelta(hours=2)
    enb.setup(0, 0x46, cqi=38)
    enb.release(310000, 0x46)
    enb.report(300001, 0x46)
    assert "give --log-ahead" in replay(enb, zone=zone).stderr
    assert verdicts(enb, "--log-ahead 7200", zone=zone) == {300001: "expected"}


@pytest.mark.parametrize(
    "second, field",
    [
        ({"cqi": 18}, "cqi-PUCCH-ResourceIndex 0"),
        ({"cqi": 39, "sr": (3, 5)}, "sr-PUCCH-ResourceIndex 3"),
    ],
)
def test_two_live_ues_on_one_resource_collide(findings, second, field):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38, sr=(3, 15))
    enb.setup(100, 0x47, **second)
    [found] = findings(enb)
    assert found["kind"] == "collision"
    assert f"0x47 was given {field}, which UE 0x46" in found["text"]


@pytest.mark.parametrize("completed, later", [(False, 100), (True, 20000)])
def test_a_dead_ue_gives_way_unless_it_turns_out_to_be_alive(findings, replay, completed, later):
    enb = Enb()
    enb.setup(0, 0x50, cqi=39)
    enb.setup(40, 0x46, completed, cqi=38)
    enb.setup(later, 0x47, cqi=38)
    assert kinds(findings(enb)) == [("gave-way", 1)]
    assert "No findings in 3 UEs" in replay(enb, "--strict").stdout
    enb.reconfigure(later + 500, 0x46, cqi=40)
    assert kinds(findings(enb)) == [("collision", 1)]


def test_a_released_ues_resource_is_free(findings):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.release(100, 0x46)
    enb.setup(110, 0x47, cqi=38)
    assert findings(enb) == []


def test_configurations_alone_are_checked_without_a_log(findings):
    enb = Enb()
    for rnti in (1, 2):  # RI, with M_RI = 1 and offset 0, takes every occasion of CQI
        enb.setup(100 * rnti, rnti, mode=3, cqi=38, ri=0, resource=rnti)
    enb.setup(300, 3, cqi=317)  # which is reserved
    never, invalid = findings(enb)
    assert kinds([never, invalid]) == [("never-sent", 2), ("invalid", 1)]
    assert "wideband CQI is never reported" in never["text"] and never["ues"] == "0x1 0x2"
    assert "cqi_pmi_config_index" in invalid["text"]


def test_reports_of_an_unknown_configuration_are_not_blamed(findings):
    enb = Enb()
    enb.reconfigure(100, 0x46, cqi=38)
    enb.reports([41, 161, 162], 0x46)
    rows = findings(enb)
    assert {row["kind"] for row in rows} == {"unknown-configuration", "not-judged"}
    assert sorted(row["first_ttis"] for row in rows if row["kind"] == "not-judged") == ["162", "41"]


def test_missed_reports_are_a_note_but_not_before_the_ue_has_its_setup(findings, replay):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    for tti in (1, 81):
        enb.report(tti, 0x46, "cqi=0 (cc=0)", corr=0.01)
    enb.reports([41, 201], 0x46)
    assert kinds(findings(enb)) == [("missed", 3)]  # 81, 121 and 161
    assert "decoded nothing 2 times" in replay(enb, "--strict").stdout


def test_a_line_that_cannot_be_read_is_a_finding(findings):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.report(41, 0x46)
    enb.report(81, 0x46, "cqi=nine")
    assert kinds(findings(enb)) == [("not-judged", 1)]


def test_after_a_reconfiguration_that_a_log_has_cut_off_no_report_is_blamed(tmp_path):
    enb = Enb()
    enb.reports([41, 81, 242], 0x46)
    _, log = enb.save(tmp_path)
    setup = octets("0 11 00 0 000 0" + dedicated(cqi=38))
    heading = "2025-03-04T08:10:00.{:03}000 [RRC    ] [I] Tx SRB{} PDU, rnti=0x46 - {} ({} B)\n"
    (tmp_path / "rrc.log").write_text(
        heading.format(0, 0, "rrcConnectionSetup", len(setup))
        + f"    0000: {setup.hex(' ')}\n"
        + heading.format(200, 1, "rrcConnectionReconfiguration", 94)
        + "    0000: 22 02 01\n"
    )
    rows = read_csv(csictl("replay", tmp_path / "rrc.log", "--log", log, "-o csv").stdout)
    assert kinds(rows) == [("unknown-configuration", 1), ("not-judged", 1)]
    assert rows[1]["first_ttis"] == "242"


def with_secondary_cells():
    """Their RIs, at 1 + 160 n and at 1 + 80 n, beat the primary cell's CQI at 1 + 40 n."""
    enb = Enb()
    enb.mib(25)
    enb.setup(0, 0x46, cqi=38)
    enb.add_cell(30, 0x46, index=1, cqi=39, ri=323)
    enb.add_cell(60, 0x46, index=2, cqi=40, ri=163)
    return enb


def test_a_report_may_fit_either_state_of_each_secondary_cell(replay):
    """A secondary cell begins deactivated (TS 36.321 5.13), and RRC does not show its state."""
    enb = with_secondary_cells()
    enb.reports([81, 121, 161, 201, 281, 321], 0x46)
    enb.report(241, 0x46, "ri=1")
    assert "No findings in 1 UE and 7 reports: 7 expected" in replay(enb, "--strict").stdout


def test_a_subframe_that_an_active_secondary_cell_would_win_is_no_missed_report(findings):
    enb = with_secondary_cells()
    enb.reports([201, 321], 0x46)
    assert kinds(findings(enb)) == [("missed", 1)]


def test_a_report_that_fits_no_state_is_blamed_for_its_own_fault(findings):
    enb = with_secondary_cells()
    enb.report(161, 0x46, "cqi=9, pmi=1 (cc=0)")
    enb.report(165, 0x46)
    assert sorted(kinds(findings(enb))) == [("not-due", 1), ("wrong-content", 1)]


def test_silence_as_a_secondary_cell_is_added_is_not_an_ri_read_too_early(findings):
    enb = Enb()
    enb.setup(0, 0x46, cqi=38)
    enb.add_cell(160, 0x46, index=1, cqi=39, ri=162)
    enb.report(161, 0x46, corr=0.01)
    assert "read-early" not in {row["kind"] for row in findings(enb)}


@pytest.mark.parametrize(
    "state, statuses",
    [
        ("", ["expected", "expected"]),
        (", deactivated: true", ["expected", "unexpected"]),
        (", deactivated: false", ["unexpected", "expected"]),
    ],
)
def test_a_site_may_tell_the_state_of_a_secondary_cell(tmp_path, state, statuses):
    enb, site = Enb(), tmp_path / "site.yaml"
    enb.report(81, 0x46)
    enb.report(161, 0x46, "ri=1")
    site.write_text(CA_SITE.replace("STATE", state))
    done = csictl("replay --reports -o csv --site", site, "--log", enb.save(tmp_path)[1])
    assert [row["status"] for row in read_csv(done.stdout)] == statuses


def test_a_site_takes_the_place_of_a_capture(tmp_path):
    enb, site = Enb(), tmp_path / "site.yaml"
    enb.reports([1, 41, 42], 0x46)
    _, log = enb.save(tmp_path)
    site.write_text(SITE.replace("38}", "38, pucch_resource: 0}"))
    said = csictl("replay --site", site, "--log -", input=log.read_text()).stdout
    assert "CQI has period 40 and offset 1, and came at offset 2" in said
    assert "3 reports: 2 expected, 1 unexpected" in said

    site.write_text(SITE.replace("ues: [", "ues: [{cell: 2, rnti: 0x46}, "))
    assert "Give --cell" in csictl("replay --site", site, "--log", log, status=1).stderr
    assert "2 expected" in csictl("replay --cell 1 --site", site, "--log", log).stdout


def test_a_session_is_stored_once_with_its_verdicts(daemon):
    listed = read_csv(csictl("replay", SAMPLE_FILES, "--reports -o csv").stdout)
    assert f"Stored {len(listed)} reports" in daemon.ctl("replay --store", SAMPLE_FILES).stderr
    assert "already" in daemon.ctl("replay --store", SAMPLE_FILES).stderr
    stored = daemon.rows("reports export")
    assert [{**row, "id": ""} for row in stored] == listed
    assert Counter(row["status"] for row in stored)["unexpected"] == 12


@pytest.mark.parametrize(
    "flags, why",
    [
        ("", "either a capture or --site"),
        ("a.pcap --site b.yaml", "either a capture or --site"),
        ("a.pcap --store", "--store needs --log"),
        ("- --log -", "only one of the two"),
        ("--site b.yaml --prb 25", "as the site file has it"),
    ],
)
def test_wrong_usage(flags, why):
    assert why in csictl("replay", flags, status=2).stderr
