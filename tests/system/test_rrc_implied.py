"""Rules of TS 36.331 by which one field releases or overrides another, in `rrc import`."""
import pytest
import yaml

from harness import csictl
from test_rrc import DATA

PDUS = yaml.safe_load((DATA / "rrc-implied-pdus.yaml").read_text())
CQI = {"cqi_pmi_config_index": 38, "pucch_resource": 0}


def run(*names, flags="", status=0):
    text = "\n\n".join(PDUS[name] for name in names)
    command = "rrc import --crs-ports 2 --channel dl-dcch"
    return csictl(command, flags, "-", input=text, status=status)


def ue_after(*names, **options):
    return yaml.safe_load(run(*names, **options).stdout)["ues"][0]


def process_after(*names, **options):
    return ue_after(*names, **options)["processes"][0]


def test_a_mode_without_ri_releases_the_ri_index_for_good():
    """5.3.10.6"""
    assert process_after("mode-3-with-ri", "mode-3")["periodic"] == {**CQI, "ri_config_index": 162}
    assert process_after("mode-3-with-ri", "mode-2", "mode-3")["periodic"] == CQI
    assert process_after("mode-3-with-ri", "default-antennas")["periodic"] == CQI


def test_the_first_cqi_configuration_of_release_10_replaces_that_of_release_8():
    """5.3.10.6. Between two of Release 10, each part is "Need ON"."""
    assert "periodic" not in process_after("mode-3-with-ri", "r10-aperiodic")
    both = process_after("mode-3-with-ri", "r10-periodic", "r10-aperiodic")
    assert both == {"aperiodic_mode": "2-0", "periodic": CQI}


def test_the_second_indices_are_released_with_the_subframe_sets():
    """CQI-ReportPeriodic, csi-ConfigIndex."""
    process = process_after("two-sets", "no-sets")
    assert (process["periodic"], process["cqi_table"]) == (CQI, "256qam")


def test_a_handover_releases_the_later_parts_of_the_cqi_configuration():
    """5.3.13 applies the default, in which 9.2 has every field after Release 8 released."""
    ue = ue_after("two-sets", "r10-aperiodic", "handover")
    assert "subframe_sets" not in ue
    assert ue["processes"] == [{"aperiodic_mode": "none", "periodic": CQI}]


def test_a_cell_of_6_prbs_ignores_the_aperiodic_mode():
    """CQI-ReportConfig, cqi-ReportModeAperiodic."""
    process = process_after("r10-periodic", "r10-aperiodic", flags="--prb 6")
    assert process == {"aperiodic_mode": "none", "periodic": CQI}


@pytest.mark.parametrize("pattern", [9, 10])
def test_the_latest_release_gives_the_special_subframe(pattern):
    """TDD-Config, specialSubframePatterns. The field of Release 8 says 5 in both."""
    cell = yaml.safe_load(run(f"to-ssp{pattern}").stdout)["cells"][0]
    assert (cell["tdd_config"], cell["special_subframe"]) == (2, pattern)


def test_the_on_duration_of_release_13_holds_until_it_is_released():
    """MAC-MainConfig, onDurationTimer."""
    assert ue_after("long-on-duration", "same-drx")["drx"]["on_duration"] == 300
    assert ue_after("long-on-duration", "no-drx-r13")["drx"]["on_duration"] == 2


def test_the_pucch_of_release_13_overrides_that_of_release_10():
    """PhysicalConfigDedicated, pucch-ConfigDedicated."""
    ue = ue_after("pucch-r13", "pucch-r10")
    assert ue["pucch_format3"] and ue["simultaneous_pucch_pusch"]


def test_several_reports_on_pucch_format_4_are_refused_by_name():
    """With this field the UE drops fewer reports (TS 36.213 7.2.2)."""
    assert "format4-MultiCSI-resourceConfiguration-r13" in run("multi-csi", status=1).stderr
