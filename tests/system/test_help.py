"""What `csictl --help` says of each flag, and the comments and options of the schema."""
import re
import subprocess

import pytest

from harness import EXAMPLE_SITE, ROOT, csictl
from interfaces import helps

GLOBAL_HEADING = "\nFlags of every command:\n"
LEGACY_HEADING = "\nAccepted for older scripts:\n"
PROTOS = sorted((ROOT / "proto/csi/v1").glob("*.proto"))


def entries_in(section):
    """The names and the text of each flag. A text may be wrapped, or begin on the next line."""
    entry = r"(?m)^  (-[\w-]+(?:, -[\w-]+)*)(?: \S+)?(.*(?:\n   .*)*)"
    found = re.findall(entry, section)
    return [(names.split(", "), " ".join(text.split())) for names, text in found]


@pytest.fixture(scope="module")
def pages():
    return helps()


@pytest.fixture(scope="module")
def flags(pages):
    """(command, names, text) of each flag that a command recommends."""
    found = [
        (command, *entry)
        for command, page in pages.items()
        for entry in entries_in(page.split(GLOBAL_HEADING)[0].split(LEGACY_HEADING)[0])
    ]
    assert len(found) > 600
    return found


def test_every_flag_has_a_text_that_stands_alone(flags):
    """A text such as "its id" or "of the grant" only makes sense beside the field in the schema."""
    fragment = r"(its|of|in|as|such as|or|by default|default|likewise|\d+ (to|or))\b"
    for command, names, text in flags:
        text = text.removesuffix("(required)")
        assert len(text.split()) >= 2 and not re.match(fragment, text), (command, names, text)


def test_no_flag_has_two_defaults(pages, flags):
    for command, names, text in flags:
        allowed = 0 if text.endswith("(required)") else 1
        assert len(re.findall(r"\bdefault\b", text)) <= allowed, (command, names, text)
    for command, page in pages.items():
        assert "default" not in page.split("\nExample:")[0], f"{command}: say it at the flag"


def test_a_default_that_is_stated_is_the_one_that_applies(daemon, flags):
    daemon.ctl("apply", EXAMPLE_SITE)
    for line in "timeline --cell 1", "calc cqi", "signal precoder --ports 16", "calc sfbc":
        command, plain = line.split(" --")[0], daemon.ctl(line).stdout
        stated = [
            f"{names[0]} {default[1]}"
            for name, names, text in flags
            if name == command and (default := re.search(r"; default ([\w-]+)", text))
        ]
        assert stated and daemon.ctl(line, *stated).stdout == plain, stated


def test_no_global_flag_shadows_a_flag_of_a_command(flags):
    section = csictl("--help").stdout.split(GLOBAL_HEADING)[1]
    taken = {name for names, _ in entries_in(section) for name in names}
    assert taken >= {"--config", "--output", "--timeout", "--help", "--version"}
    assert [(command, names) for command, names, _ in flags if taken & set(names)] == []


def test_the_precoder_takes_its_codebook_config_under_either_name(tmp_path):
    """With codebookConfig 2, i2 = 4 selects the next beam: TS 36.213 Table 7.2.4-10."""
    line = "signal precoder --ports 16 --n1 4 --n2 2"
    settings = tmp_path / "csictl.yaml"
    settings.touch()
    next_beam = csictl(line, "--i1 1 --pmi 0").stdout
    assert next_beam != csictl(line, "--i1 0 --pmi 0").stdout
    for flag in "--config 2", "--config=2", "--class-a-config 2":
        assert csictl(line, "--pmi 4", flag).stdout == next_beam
        assert csictl("--config", settings, line, "--pmi 4", flag).stdout == next_beam
    assert csictl(line, "--i1 1 --config", settings).stdout == next_beam
    for value in "5", "two":
        assert "--class-a-config" in csictl(line, "--config", value, status=1).stderr


def test_a_flag_without_a_use_is_accepted_and_set_apart(pages):
    recommended, legacy = pages["calc payload"].split(LEGACY_HEADING)
    assert "--missed" in legacy and "--missed" not in recommended
    line = "calc payload --tm 4 --ports 2 --type 2"
    assert csictl(line, "--missed 3").stdout == csictl(line).stdout


def test_every_time_in_the_schema_states_its_unit():
    field = r"(?m)((?:^  //.*\n)*)^  (?:optional|repeated) (\w+) (\w+) = .*?;(.*)"
    units = {
        r"int64 ": "microseconds",
        r"uint64 \w*tti$": "tti",
        r"uint32 (\w+_)?(period|offset|cycle|duration)$": "subframes",
        r"\w+ \w+_ms$": "milliseconds",
    }
    checked = 0
    for path in PROTOS:
        for above, kind, name, after in re.findall(field, path.read_text()):
            for pattern, unit in units.items():
                if re.match(pattern, f"{kind} {name}"):
                    assert unit in above + after, (path.name, name)
                    checked += 1
    assert checked > 50


def test_the_schema_compiles_for_java_and_names_one_go_package(tmp_path):
    subprocess.run(["protoc", "-I", ROOT / "proto", "--java_out", tmp_path, *PROTOS], check=True)
    assert (tmp_path / "com/example/csid/csi/v1/Site.java").exists()
    for path in PROTOS:
        assert 'option go_package = "example.com/csid/csi/v1;csiv1";' in path.read_text()


def test_the_commands_are_listed_by_task_within_100_columns():
    text = csictl("--help").stdout
    tasks = dict(re.findall(r"(?m)^([A-Z].*):\n((?:  [a-z].*\n)+)", text.split(GLOBAL_HEADING)[0]))
    assert len(tasks) >= 6 and max(map(len, text.splitlines())) <= 100
    assert "  rollback " in tasks["Plan a site, change it, and take a change back"]
    assert csictl("lease --help").stdout.count(":\n  lease ") == 1
