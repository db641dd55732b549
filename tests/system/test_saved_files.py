"""Site files and tables as people save them: separators in numbers, pasted characters, and several
errors at once."""
import json
import re

import pytest

from harness import EXAMPLE_SITE, csictl, run

HEADER = "cell,rnti,sfn,subframe,attachment,cqi\n"
LIMIT = 20


def check(text, status=1):
    return csictl("check -", input=text, status=status).stderr


def places(stderr):
    """The line and the field of each error."""
    return [(int(n), field) for n, field in re.findall(r"^\S+:(\d+): (\S+): ", stderr, re.M)]


def import_rows(daemon, text, status=1):
    return daemon.ctl("reports import -", input=text, status=status).stderr


def test_a_number_in_groups_is_read(daemon, client):
    forms = ["17 000", "17'000", "17\u2019000", "17_000", "17\xa0000", "17\u202f000", "17,000.00",
             "17.000,0", "17000.000", "1,700,000", "1.700.000"]
    rows = "".join(f'1,70,{sfn},0,"{form}",9\n' for sfn, form in enumerate(forms))
    daemon.ctl("reports import - --keep-status", input=HEADER + rows)
    stored = [row["attachment"] for row in daemon.rows("reports export")]
    assert stored == ["17000"] * 9 + ["1700000"] * 2


@pytest.mark.parametrize(
    "text, cause",
    [
        ("cells:\n  - id: 2,000\n", "as 2000 or 2"),
        ("cells:\n  - id: 2.000\n", "as 2000 or 2"),
        ("cells:\n  - id: '2,500'\n", "ambiguous"),
        ("cells:\n  - {id: 2,000}\n", "write 2000"),
        ("cells:\n  - {id: 1, neighbours: [2,000]}\n", "write 2000"),
        ("cells:\n  - {id: 1, neighbours: '2 000'}\n", "write 2000"),
        ("cells:\n  - id: 2,000,00\n", "not a whole number"),
        ("cells:\n  - id: 2 00\n", "not a whole number"),
    ],
)
def test_an_ambiguous_number_is_refused_in_a_site_file(text, cause):
    said = check(text)
    assert said.startswith("-:2: cells[0]") and cause in said and said.count("\n") == 1


def test_a_compact_list_is_no_number():
    assert "Cells: 3" in check("cells: [{id: 2, neighbours: [1,200]}, {id: 1}, {id: 200}]", 0)


def test_an_ambiguous_number_is_refused_in_a_table_and_a_flag(daemon, client):
    assert "ambiguous" in import_rows(daemon, HEADER + '1,70,0,0,"17,000",9\n')
    assert "write 17000" in import_rows(daemon, HEADER + "1,70,0,0,17,000,\n")
    assert "thousands" in import_rows(daemon, HEADER + "1,70,0,0,17,500,9\n")
    assert "ambiguous" in daemon.ctl("cell show 1.000", status=1).stderr
    assert client.GetStatus().reports == 0


def test_json_may_have_surrogate_pairs(daemon):
    site = {"cells": [{"id": 1, "name": "mast \U0001f4e1 \\ud83d\\udce1"}]}
    daemon.ctl("apply -", input=json.dumps(site))
    dumped = json.loads(daemon.ctl("dump -o json").stdout)
    assert dumped["cells"][0]["name"] == site["cells"][0]["name"]
    assert "invalid Unicode" in check('{"cells": [{"id": 1, "name": "\\ud83d"}]}')
    mixed = 'cells: [{id: 1, name: "\\ud83d\\udce1"}, {id: 2, name: \\ud83d\\udce1}]'
    assert "outside double quotes" in check(mixed)


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ("cells:\n\xa0\xa0- id: 1\n", 2, "no-break space (U+00A0)"),
        ("cells:\n  - id: 1\n\xa0\xa0\xa0\xa0pci: 3\n", 3, "no-break space"),
        ("cells:\n  - id:\xa01\n    pci: 3\n", 2, "no-break space"),
        ("cells:\n  - id:\xa01\n", 2, "no-break space"),
        ("cells:\n  - id: 1\xa0\n", 2, "no-break space"),
        ("cells:\xa0\n  - id: 1\n", 1, "no-break space"),
        ("cells:\n  - i\u200bd: 1\n", 2, "zero-width character (U+200B)"),
        ("cells:\n  \u2013 id: 1\n", 2, "typographic dash"),
        ("{\u201ccells\u201d: []}\n", 1, "curly quote"),
        ("cells:\n  - id\uff1a 1\n", 2, "full-width"),
        ("cells:\n\t- id: 1\n", 2, "not tabs"),
        ("cells:\n  - id: 1\n\tpci: 3\n", 3, "not tabs"),
        ("```yaml\ncells:\n  - id: 1\n```\n", 1, "Markdown code fence"),
        ("cells:\n  - id: 1\n```\n", 3, "Markdown code fence"),
        ("~~~\ncells:\n  - id: 1\n~~~\n", 1, "Markdown code fence"),
    ],
)
def test_a_pasted_character_is_named(text, line, cause):
    assert any(one.startswith(f"-:{line}: ") and cause in one for one in check(text).splitlines())


def test_a_pasted_character_in_a_comment_is_not_blamed():
    assert "U+" not in check("cells: # east \u2013 west\n  - id: [1\n")


def test_a_pasted_character_is_named_in_a_table(daemon, client):
    for text, cause in [
        (HEADER + "1,70,0,0,,9\u200b\n", "zero-width"),
        (HEADER.replace("rnti", "\u201crnti\u201d") + "1,70,0,0,,9\n", "curly quote"),
        (f"```csv\n{HEADER}1,70,0,0,,9\n```", "Markdown"),
        (f"```csv\n{HEADER}1,70,0,0,,9\n```\n", "Markdown"),
        ('{"cell":\xa01}\n', "no-break space"),
    ]:
        assert cause in import_rows(daemon, text), text


FAULTY = """cells:
  - {id: 1, pci: 504}
  - {id: 2, bandwith_prb: 50, crs_ports: two}
  - {id: 3}
  - {id: 4, crs_ports: 3}
ues:
  - {cell: 1, rnti: 70}
  - {cell: 3, rnti: 71, transmission_mode: 11}
  - {cell: 3, rnti: 72}
  - {cell: 3, rnti: seventy}
"""
FAULTS = [
    (2, "cells[0].pci"),
    (3, "cells[1]"),
    (3, "cells[1].crs_ports"),
    (5, "cells[3].crs_ports"),
    (8, "ues[1].transmission_mode"),
    (10, "ues[3].rnti"),
]


def test_all_errors_of_a_site_file_are_listed_and_none_that_follows_from_another():
    assert places(check(FAULTY)) == FAULTS
    only_rules = FAULTY.replace(", bandwith_prb: 50, crs_ports: two", "").replace("seventy", "73")
    assert places(check(only_rules)) == [FAULTS[0], FAULTS[3], FAULTS[4]]
    assert places(check(only_rules + "  - {cell: 9, rnti: 74}\n"))[-1] == (11, "ues[4].cell")


def test_apply_lists_all_errors_but_knows_that_the_daemon_has_more_cells(daemon):
    daemon.apply("cells: [{id: 9}]")
    text = "cells:\n- {id: 1, pci: 504}\n- {id: 2, pci: 505}\nues:\n- {cell: 9, rnti: 70}\n"
    said = daemon.ctl("apply -", input=text, status=1).stderr
    assert places(said) == [(2, "cells[0].pci"), (3, "cells[1].pci")]


@pytest.mark.parametrize("pci", ["x", "504"])
def test_the_errors_of_a_site_file_have_a_limit(pci):
    for count in (LIMIT, LIMIT + 1):
        said = check("cells:\n" + "".join(f"- {{id: {i + 1}, pci: {pci}}}\n" for i in range(count)))
        assert len(places(said)) == LIMIT and ("more errors" in said) == (count > LIMIT)


def test_all_errors_of_a_table_are_listed_up_to_the_limit(daemon, client):
    said = import_rows(daemon, HEADER + "1,70,x,y,,9\n1,70,0,0,,9\n1,70,0,0,,16\n")
    assert places(said) == [(2, "sfn"), (2, "subframe"), (4, "cqi")]
    said = import_rows(daemon, HEADER + "1,70,0,0,,16\n" * (LIMIT + 1))
    assert len(places(said)) == LIMIT and "more errors" in said
    assert client.GetStatus().reports == 0


@pytest.mark.parametrize("name", ["ca.crt", "server.crt", "server.key", "ca.crl"])
def test_a_pem_file_in_another_form_is_refused_with_the_form_that_it_needs(idle, name):
    text = (idle.dir / name).read_text()
    for saved in text.encode("utf-16"), text.replace("\n", "\r").encode():
        (idle.dir / name).write_bytes(saved)
        said = run("bin/csid", "-c", idle.dir / "csid.yaml", status=1).stderr
        assert name in said and "in ASCII with LF or CRLF" in said


WALK = "tti,cri,rank,best,cqi,pmi,cqi1\n" + "".join(
    f"2,{cri},1,{str(cri == 2).lower()},11,5,\n" for cri in range(4)
)


def test_a_walk_that_a_spreadsheet_has_saved_is_followed(daemon):
    saved = "\ufeff" + WALK.upper().replace(",", ";").replace("\n", "\r\n") + ";;;\r\n"
    (daemon.dir / "walk.csv").write_text(saved)
    daemon.ctl("apply", EXAMPLE_SITE)
    run("bin/example-scheduler", "scheduler.yaml", 1, 4, 0.4, 10, "walk.csv", cwd=daemon.dir)
    rows = daemon.rows("reports export")
    assert {row["cqi"] for row in rows} == {"", "11"} and "2" in {row["cri"] for row in rows}


@pytest.mark.parametrize(
    "text, words",
    [
        (WALK.replace("cqi,pmi", "pmi,cqi"), ":1: the header"),
        (WALK.replace("true", "WAHR"), ":4: tti, cqi"),
        (WALK.replace("11,5", "11,#N/A"), ":2: tti, cqi"),
        (WALK.replace("true", "false"), "no row that is the best"),
        (WALK.replace("\n", "\r"), ":1: a line must end"),
        (WALK + "1,0,1,true,1,1,\n", ":6: the rows must be in the order"),
        (WALK + "".join(f"{3 + n},0,1,true,1,1,\n" for n in range(1000)), ":1005: a walk may"),
    ],
    ids="columns truth number best cr order length".split(),
)
def test_a_walk_is_refused_with_its_line_and_the_cause(tmp_path, text, words):
    (tmp_path / "walk.csv").write_bytes(text.encode())
    arguments = "none.yaml", 1, 4, 1, 10, tmp_path / "walk.csv"
    assert words in run("bin/example-scheduler", *arguments, status=2).stderr
