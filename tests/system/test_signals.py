"""Exported signals, advice on layouts, and the simulations."""
import xml.etree.ElementTree as xml

import numpy
import pytest
import scipy.io
import yaml

from harness import calc, csictl, read_csv


def rows_of(*args):
    return read_csv(csictl(*args, "-o csv").stdout)


def gold(c_init, count):
    """TS 36.211 7.2."""
    x1, x2 = [1] + [0] * 30, [c_init >> i & 1 for i in range(31)]
    for n in range(1600 + count):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    return numpy.array(x1[1600 : 1600 + count]) ^ numpy.array(x2[1600 : 1600 + count])


def test_csi_rs_is_exported_in_three_forms(tmp_path):
    for ending in "npy", "mat", "cf32":
        csictl(
            "signal csi-rs --ports 4 --configs 2 --pci 503 --prb 25 --tti 1 --out",
            tmp_path / f"x.{ending}",
        )
    grid = numpy.load(tmp_path / "x.npy")
    assert grid.shape == (4, 14, 300) and numpy.count_nonzero(grid) == 4 * 2 * 25
    assert (numpy.fromfile(tmp_path / "x.cf32", numpy.complex64) == grid.ravel()).all()
    assert (scipy.io.loadmat(tmp_path / "x.mat")["samples"] == grid.reshape(-1, 300).T).all()

    signs = 1 - 2 * gold(31967215, 220)  # slot 3, symbol 2
    assert numpy.allclose(grid[0, 9, 9::12], (signs[0::2] + 1j * signs[1::2])[42:67] / 2**0.5)
    assert (grid[3, 10, 3::12] == -grid[0, 10, 9::12]).all()
    assert int(rows_of("signal gold --c-init 13313")[0]["bits"], 2) == 0xEF0A8ACBF27B1E61


def test_a_weak_cell_is_found_by_accumulating_frames(tmp_path):
    path, design = tmp_path / "sync.cf32", "--coding coded-first --pairs 2 --tti-ms 1"
    csictl(
        "signal sync --pci 301 --cp extended --offset -2300 --position 5000 --snr -11 --frames 21",
        design,
        "--out",
        path,
    )
    assert "no cell is found" in csictl("signal search", path, design, status=1).stderr
    (row,) = rows_of("signal search", path, design, "--frames 20")
    assert (row["pci"], row["cp"]) == ("301", "extended")
    assert abs(int(row["position"]) - 5000) <= 2 and abs(float(row["offset_hz"]) + 2300) < 150


def test_a_pmi_becomes_a_direction():
    """A quarter turn from port to port is 30 degrees."""
    rows = rows_of("signal precoder --ports 16 --n1 8 --n2 1 --o1 4 --i1 24")
    assert float(rows[0]["first_degrees"]) == pytest.approx(30)
    assert [(float(row["re"]), float(row["im"])) for row in rows[:2]] == [(0.25, 0), (0, -0.25)]


def test_leakage_and_the_ranking(client):
    layout = "--ports 32 --cdm cdm8-paired --configs 0,2,1,3 --doppler 300 --delay-spread 0"
    assert float(calc("leakage", layout)[0]["leakage_db"]) == pytest.approx(-14.1, abs=0.05)
    answer = client.Leakage(
        resource={"ports": 24, "cdm": 2, "configs": [1, 2, 3]}, conditions={"doppler_hz": 300}
    )
    assert answer.rows[0].leakage_db == pytest.approx(-26.4, abs=0.05)

    conditions = "--speed 162 --carrier 2000 --delay-spread 100"
    rows = calc("rank --ports 32 --configs 0,1,2,3", conditions)
    worst = [float(row["worst_leakage_db"]) for row in rows]
    assert worst == sorted(worst) and [row["cdm"] for row in rows[:2]] == ["cdm2", "cdm4"]
    assert sum(row["cdm"] == "cdm8-paired" and not row["own_pairs"] for row in rows) == 20
    for row in rows[3::7]:
        flags = [
            f"--{name}={row[name].replace(' ', ',')}"
            for name in ("cdm", "configs", "pair_table", "pairs", "own_pairs")
            if row[name]
        ]
        groups = calc("leakage --ports 32", *flags, conditions)
        assert max(float(group["leakage_db"]) for group in groups) == pytest.approx(
            float(row["worst_leakage_db"])
        )


@pytest.mark.parametrize(
    "flags, cdm",
    [
        ("--speed 3 --delay-spread 45", "cdm8"),
        ("--speed 3 --delay-spread 2000", "cdm4"),
        ("--speed 3 --delay-spread 991 --paired", "cdm8"),
        ("--speed 120 --delay-spread 357 --max-leakage -18.6", "cdm4"),
        ("--speed 120 --delay-spread 357 --max-leakage -18.6 --paired", "cdm8-paired"),
        ("--speed 900 --delay-spread 5000", "cdm2"),
    ],
)
def test_the_plan_takes_the_longest_cover_that_leaks_little(tmp_path, flags, cdm):
    (tmp_path / "wish.yaml").write_text("cells: [{id: 1, ports: 32}]")
    (cell,) = yaml.safe_load(csictl("plan", tmp_path / "wish.yaml", flags).stdout)["cells"]
    assert cell["csi_rs"][0]["cdm"] == cdm


def test_simulation_agrees_with_the_closed_form(tmp_path):
    files = tmp_path / "points.csv", tmp_path / "plot.svg"
    done = csictl(
        "sim cdm8 --delay-spread 200 --trials 100 -o csv --csv", files[0], "--svg", files[1]
    )
    rows = read_csv(done.stdout)
    assert len(rows) == 64 and files[0].read_text() == done.stdout and not done.stderr
    assert max(abs(float(row["y"]) - float(row["closed_form"])) for row in rows) < 0.5
    assert (
        sum(float(row["low"]) < float(row["closed_form"]) < float(row["high"]) for row in rows) > 54
    )
    assert len(xml.parse(files[1]).findall(".//{*}circle")) == 64


def test_a_seed_repeats_a_simulation_and_speed_hurts_despreading_over_time():
    first, again, other = (
        rows_of("sim dmrs --channel epa --trials 150 --seed", seed) for seed in (1, 1, 2)
    )
    assert first == again != other
    error = {(row["series"], row["x"]): float(row["y"]) for row in first}
    assert error["over time", "3"] == pytest.approx(-25 - 6, abs=0.7)
    assert error["over frequency", "120"] < error["over time", "120"] - 10


def test_pairs_on_a_flat_channel_have_the_error_rate_of_theory():
    rows = rows_of("sim diversity --delay-spread 0 --speed 0 --trials 1500")[:3]
    assert [float(row["y"]) for row in rows] == pytest.approx(
        [float(row["closed_form"]) for row in rows], rel=0.15
    )


def test_narrowband_detection_rises_with_the_snr():
    share = {
        (row["series"], row["x"]): float(row["y"])
        for row in rows_of("sim narrowband --trials 6")
        if row["panel"] == "detection"
    }
    assert all(
        share[coding, "-12"] < 0.5 < share[coding, "9"] for coding in ("split first", "coded first")
    )


def test_a_strong_pss_without_its_sss_is_no_cell(tmp_path):
    csictl("signal sync --pci 301 --offset 6000 --out", tmp_path / "s.cf32")
    assert rows_of("signal search", tmp_path / "s.cf32")[0]["pci"] == "301"
    for flags in "--max-offset 4000", "--coding coded-first", "--apart":
        assert (
            "no cell is found"
            in csictl("signal search", tmp_path / "s.cf32", flags, status=1).stderr
        )


def test_leakage_needs_a_channel_and_another_port():
    assert "--speed" in csictl("calc rank --ports 32", status=1).stderr
    assert calc("leakage --ports 1 --configs 0 --speed 50")[0]["leakage_db"] == "-200"
