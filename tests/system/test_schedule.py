"""What is due, and admission, through the daemon."""
import random
import signal
from collections import Counter

import grpc
import pytest

from harness import fixed, pb, refused, ue

# TS 36.213 Tables 7.2.2-1A and -1C: the first index of each period.
FDD_ROWS = {
    0: 2,
    2: 5,
    7: 10,
    17: 20,
    37: 40,
    77: 80,
    157: 160,
    318: 32,
    350: 64,
    414: 128,
    542: 60,
}
TDD_ROWS = {0: 1, 1: 5, 6: 10, 16: 20, 36: 40, 76: 80, 156: 160, 316: 60}


def by_the_formulas(one, rows):
    """The (t, rnti, content, resource) of a wideband UE in mode 3, or of class B, by 7.2.2."""
    periodic = one.processes[0].periodic
    first = max(index for index in rows if index <= periodic.cqi_pmi_config_index)
    period, offset = rows[first], periodic.cqi_pmi_config_index - first
    sent = {
        t: "cqi+pmi" if one.transmission_mode == 9 else "cqi" for t in range(offset, 10240, period)
    }
    if periodic.HasField("ri_config_index"):
        row, back = divmod(periodic.ri_config_index, 161)
        sent.update({t: "ri" for t in range(10240) if (t - offset + back) % (period << row) == 0})
    if periodic.HasField("cri_config_index"):
        every = period << row << periodic.cri_config_index
        sent.update({t: "cri+ri" for t in range((offset - back) % every, 10240, every)})
    return [(t, one.rnti, content, periodic.pucch_resource) for t, content in sent.items()]


def whole_cycle(client, start=0):
    reports, tti = [], start
    while tti < start + 10240:
        response = client.GetDue(cell=1, tti=tti, count=start + 10240 - tti)
        reports += [(r.tti - start, r.rnti, r.content, r.pucch_resource) for r in response.reports]
        tti += response.count
    return sorted(reports)


@pytest.mark.parametrize("seed, tdd", [(1, False), (2, False), (3, True)])
def test_the_index_equals_the_formulas_after_any_run(daemon, seed, tdd):
    rng, model, client = random.Random(seed), {}, daemon.operator
    client.PutCell(
        cell={
            "id": 1,
            "pucch_cqi_prbs": 1,
            **({"tdd_config": 1} if tdd else {}),
            "csi_rs": [{"id": i, "ports": 4, "configs": [i], "subframe_config": 9} for i in (1, 2)],
        }
    )
    outcomes = Counter()
    for step in range(240):
        rnti, period = rng.randrange(1, 70), rng.choice([10, 20, 40, 60, 80, 160])
        kind = {"mode": 9, "process": {"csi_rs": [1, 2]}} if rng.random() < 0.3 else {}
        try:
            if rng.random() < 0.2:
                client.DeleteUe(cell=1, rnti=rnti)
                del model[rnti]
            elif tdd or rng.random() < 0.6:
                model[rnti] = client.PutUe(ue=ue(rnti, period=period, **kind)).state.ue
            else:
                model[rnti] = client.PutUe(
                    ue=fixed(
                        rnti,
                        rng.randrange(602),
                        161 * rng.randrange(6) + rng.randrange(3),
                        rng.randrange(12),
                        **kind
                    )
                ).state.ue
            outcomes["done"] += 1
        except grpc.RpcError as error:
            outcomes[error.code().name] += 1
        if step % 120 == 60:
            client = daemon.restart(signal.SIGKILL)
        if step % 120 == 119:
            expected = sorted(
                report
                for one in model.values()
                for report in by_the_formulas(one, TDD_ROWS if tdd else FDD_ROWS)
            )
            assert whole_cycle(client, 10240 * rng.randrange(10**12)) == expected
            assert len({(t, resource) for t, _, _, resource in expected}) == len(expected)
            assert not tdd or {t % 10 for t, *_ in expected} <= {2, 3, 7, 8}
    assert outcomes["done"] > 120 and (tdd or outcomes["FAILED_PRECONDITION"])
    for rnti in model:
        client.DeleteUe(cell=1, rnti=rnti)
    assert client.GetCapacity(cell=1).use == 0


def test_the_pool_fills_completely_and_evenly(client):
    site = {"ues": [ue(rnti, period=20) for rnti in range(1, 12 * 4 * 20 + 1)]}
    client.Apply(site={"ues": site["ues"][:100]})
    assert set(Counter(r.tti for r in client.GetDue(cell=1, tti=0, count=20).reports).values()) == {
        5
    }
    client.Apply(site=site)
    assert (
        len({(r.tti, r.pucch_resource) for r in client.GetDue(cell=1, tti=0, count=20).reports})
        == 960
    )
    with refused("RESOURCE_EXHAUSTED", "960 of 960"):
        client.PutUe(ue=ue(5000, period=20))
    assert client.Apply(site=site).ues.unchanged == 960
    assert (
        client.PutUe(ue={**site["ues"][7], "simultaneous_ack_nack": True}).outcome.ues.changed == 1
    )
    assert client.GetCapacity(cell=1, period=20).periods[0].free == 0


def test_a_due_report_says_where_and_how_large(client):
    client.PutUe(ue=fixed(1, 7, resource=14, mode=4))
    client.PutUe(
        ue=fixed(2, 8, mode=9, process={"csi_rs": [2, 3]}, cri_scheme=4, cri_config_index=2)
    )
    plain, joint = client.GetDue(cell=1, tti=10, count=2).reports
    # TS 36.211 5.4.3: m = 1 lies at the top of the band in the first slot.
    assert (plain.type, plain.size, plain.prbs, plain.too_large) == ("2", 6, [99, 0], False)
    assert plain.cyclic_shifts[0] == 2 and plain.periodic
    assert (joint.content, joint.size_by_rank[1]) == ("ri+cqi+pmi", 13)


def test_the_stream_answers_as_the_call_does(client):
    client.PutUe(ue=fixed(0x46, 37, 484))
    requests = [pb.GetDueRequest(cell=1, tti=tti, count=2) for tti in range(10230, 10250)]
    answers = list(client.stub("StreamDue")(iter(requests)))
    assert answers == [client.stub("GetDue")(request) for request in requests]
    assert [(r.tti, r.content) for r in answers[9].reports] == [(10239, "ri"), (10240, "cqi")]
    with refused("NOT_FOUND", "no cell 2"):
        list(client.stub("StreamDue")(iter([requests[0], pb.GetDueRequest(cell=2, tti=0)])))


def test_the_last_ttis_do_not_overflow(client):
    client.PutUe(ue=fixed(0x46, 7 + (2**64 - 1) % 10))
    assert client.story(2**64 - 5, 5) == [(2**64 - 1, "cqi")]
    for window in {"tti": 2**64 - 5, "count": 6}, {"tti": 0, "count": 0}:
        with refused("INVALID_ARGUMENT", "count"):
            client.GetDue(cell=1, **window)


def test_two_serving_cells_name_the_winner_and_the_dropped(daemon, client):
    client.PutCell(cell={"id": 2})
    client.PutUe(
        ue={
            "cell": 1,
            "rnti": 1,
            "secondary_cells": [{"cell": 2}],
            "processes": [
                {"serving_cell": cell, "periodic": {"cqi_pmi_config_index": 7}} for cell in (2, 1)
            ],
        }
    )
    assert [
        (row["serving_cell"], row["reason"], row["winning_cell"])
        for row in daemon.rows("due --cell 1 --tti 0 --dropped")
    ] == [("1", "", ""), ("2", "other-cell", "1")]


def test_a_report_that_is_never_sent_draws_a_warning(daemon, client):
    def put(index):
        return client.PutUe(ue={**fixed(1, index), "measurement_gap": {"offset": 0}}).outcome

    assert "never reported" in put(43).warnings[0].text and client.story(0, 400) == []
    drawn = daemon.ctl("timeline --cell 1 --count 50").stdout
    assert "drop" in drawn and "......w" + "." * 39 + "w..." in drawn
    assert "measurement-gap: 2" in drawn
    assert not put(44).warnings and client.story(0, 40) == [(7, "cqi")]


@pytest.mark.parametrize(
    "habits, flags, channel, reason",
    [
        ({}, "", "format-2", ""),
        ({}, "--harq-ack-bits 1", "", "harq-ack"),
        ({"simultaneous_ack_nack": True}, "--harq-ack-bits 2", "format-2b", ""),
        ({"sr_config_index": 15}, "--positive-sr", "", "positive-sr"),
        ({}, "--pusch data --harq-ack-bits 1", "pusch", ""),
        ({}, "--pusch data --aperiodic", "", "aperiodic"),
    ],
)
def test_what_only_the_scheduler_knows(daemon, client, habits, flags, channel, reason):
    client.PutUe(ue={**fixed(1, 37), **habits})
    (row,) = daemon.rows("uplink --cell 1 --rnti 1 --tti 40", flags)
    assert (row["channel"], row["reason"]) == (channel, reason)


def test_an_aperiodic_request_is_answered_later(daemon, client):
    client.Apply(site={"cells": [{"id": 2, "tdd_config": 1}], "ues": [ue(1), ue(1, cell=2)]})
    # TS 36.212 Table 5.2.2.6.2-1: mode 3-0 on 13 subbands. TS 36.213 Table 8-2: k = 6.
    row = daemon.rows("aperiodic --cell 1 --rnti 1 --tti 100")[0]
    assert (row["tti"], row["mode"], row["cqi_size"], row["rank_size"]) == ("104", "3-0", "30", "1")
    assert client.GetAperiodic(cell=2, rnti=1, tti=101).reports[0].tti == 107
    with refused("INVALID_ARGUMENT"):
        client.GetAperiodic(cell=2, rnti=1, tti=102)
