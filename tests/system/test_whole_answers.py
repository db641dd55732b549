"""An answer that is too large for one message comes in parts, and csictl uses all of them."""
import json
import re

import pytest

from harness import csictl, fixed, long, pb, refused

STOCK_LIMIT = 4 << 20


def submit_one_each(client, cell, count):
    """Reports of unknown UEs, with ids that take many bytes."""
    for first in range(1, count + 1, 10000):
        reports = [
            pb.Report(cell=cell, rnti=rnti, tti=0, attachment=2**40)
            for rnti in range(min(first + 9999, count), first - 1, -1)
        ]
        client.stub("Submit")(pb.SubmitRequest(source=str(cell), sequence=first, reports=reports))


@long
def test_statistics_beyond_a_stock_clients_limit_come_in_pages_of_one_moment(daemon):
    client, cells = daemon.operator, [2**27 + 2, 2**27, 2**27 + 1]
    for cell in cells:
        submit_one_each(client, cell, 60000)
    wanted = [(cell, rnti, 1) for cell in sorted(cells) for rnti in range(1, 60001)]
    with refused("RESOURCE_EXHAUSTED", "larger than max"):
        client.GetStats(by="GROUPING_UE")
    rows = daemon.rows("reports stats --by ue")
    assert [(int(row["cell"]), int(row["rnti"]), int(row["reports"])) for row in rows] == wanted

    stream = client.StreamStats(by="GROUPING_UE")
    pages = [next(stream)]
    client.submit({"cell": max(cells), "rnti": 60000, "tti": 0, "attachment": 2**40})
    pages += stream
    assert max(page.ByteSize() for page in pages) < STOCK_LIMIT / 4
    assert [(row.cell, row.rnti, row.reports) for page in pages for row in page.rows] == wanted


def test_both_forms_of_the_statistics_agree(client):
    assert [list(page.rows) for page in client.StreamStats()] == [[]]
    submit_one_each(client, 1, 5000)
    pages = list(client.StreamStats(by="GROUPING_BEAM"))
    whole = client.GetStats(by="GROUPING_BEAM").rows
    assert len(pages) > 1 and [row for page in pages for row in page.rows] == list(whole)
    assert [row.rnti for row in whole] == list(range(1, 5001))
    with refused("INVALID_ARGUMENT", "filter.to_time"):
        next(client.StreamStats(filter={"from_time": 2, "to_time": 1}))


@pytest.mark.parametrize("count", [10240, 1301])
def test_a_timeline_draws_every_subframe_that_was_asked_for(daemon, count):
    """Index 37 + n is a period of 40 with offset n (TS 36.213 Table 7.2.2-1A)."""
    ues = [fixed(1 + n, 37 + n % 40, resource=n // 40) for n in range(1000)]
    daemon.operator.Apply(site={"cells": [{"id": 1}], "ues": ues})
    drawing = daemon.ctl(f"timeline --cell 1 --tti 7 --count {count}").stdout
    line = "".join(re.findall(r"^0x3e8 \S+ +(\S+)$", drawing, re.MULTILINE))
    assert line == "".join("W" if tti % 40 == 39 else "." for tti in range(7, 7 + count))
    assert f"Sent: {25 * count}." in drawing


@long
def test_a_compact_plan_of_the_most_cells_fits_a_stock_client(daemon):
    site = pb.Site(cells=[pb.Cell(id=2**27 + n, ports=2, name="x" * 170) for n in range(20000)])
    answer = daemon.operator.stub("Plan")(pb.PlanRequest(site=site, compact=True))
    assert site.ByteSize() + answer.ByteSize() > STOCK_LIMIT
    assert len(answer.rows) == len(answer.site.cells) == 20000


def test_a_compact_plan_holds_just_what_was_chosen(client):
    given = {"id": 1, "ports": 4, "configs": [0], "subframe_config": 6}
    cells = [
        {"id": 1, "ports": 8, "name": "planned", "neighbours": [2]},
        {"id": 2, "csi_rs": [given]},
        {"id": 3},
    ]
    whole, compact = (client.Plan(site={"cells": cells}, compact=flag) for flag in (False, True))
    first, second, _ = whole.site.cells
    assert compact.rows == whole.rows and first.csi_rs and second.zero_power
    assert list(compact.site.cells) == [
        pb.Cell(id=1, csi_rs=first.csi_rs, zero_power=first.zero_power),
        pb.Cell(id=2, zero_power=second.zero_power),
    ]


def test_an_audit_counts_the_warnings_that_it_leaves_out(daemon):
    resource = {"id": 1, "ports": 4, "configs": [0], "subframe_config": 6}
    cells = [{"id": n, "ports": 8, "csi_rs": [resource]} for n in range(1500)]
    warnings = daemon.operator.Audit(site={"cells": cells}).warnings
    assert len(warnings) == 1001 and warnings[-1].text.startswith("500 more cells")


def test_check_counts_the_conflicts_that_it_does_not_print(tmp_path):
    """All 50 cells send on the same REs, so each of the 1,225 pairs is a conflict."""
    resource = {"id": 1, "ports": 4, "configs": [0], "subframe_config": 6}
    cells = [
        {"id": n, "ports": 8, "csi_rs": [resource], "neighbours": list(range(n))} for n in range(50)
    ]
    (tmp_path / "site.json").write_text(json.dumps({"cells": cells}))
    assert "There are 225 more conflicts." in csictl("check", tmp_path / "site.json").stderr
