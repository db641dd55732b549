"""The seeds of the fuzz targets, and every input that once made one fail."""
from fuzzing import prepare
from harness import ROOT, run


def test_every_target_passes_its_seeds_and_its_findings(tmp_path, tally):
    inputs, env = prepare(tmp_path)
    assert set(inputs) == {path.stem for path in ROOT.glob("tests/fuzz/*.c")}
    for target, folders in inputs.items():
        files = sorted(path for folder in folders for path in folder.iterdir())
        said = run(f"fuzz/{target}", *files, env=env, errors="replace").stderr
        assert said.count("Running /") == len(files) >= 4
        tally("fuzz inputs", len(files))
