"""Writers that remember what they were told, and hold a daemon to it."""
import contextlib
import functools
import random
import sqlite3

import grpc

from harness import PATIENCE, fixed, pb
from recount import MINUTE, START, ask, facts_of, recount, wander

NOTHING_CHANGED = {grpc.StatusCode.INTERNAL, grpc.StatusCode.RESOURCE_EXHAUSTED}
IN_DOUBT = {grpc.StatusCode.UNKNOWN, grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED}


def read(daemon, database, statement, *values):
    """Unlike Daemon.sql(), it can never repair or checkpoint anything."""
    uri = f"file:{daemon.dir / database}?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as connection:
        return connection.execute(statement, values).fetchall()


def revision_of(answer):
    return getattr(answer, "outcome", answer).revision


class Writer:
    """It numbers its writes. One whose outcome is in doubt is sent again until it is taken."""

    def __init__(self, key):
        self.key, self.number, self.in_doubt = key, 1, False
        self.answers = {}

    def client_of(self, daemon):
        return daemon.operator

    def write(self, client):
        """Returns false once the daemon has gone."""
        method, request = self.request(self.number)
        try:
            self.answers[self.number] = client.stub(method)(request, timeout=PATIENCE)
            self.in_doubt = False
        except grpc.RpcError as error:
            assert error.code() in NOTHING_CHANGED | IN_DOUBT, error.details()
            self.in_doubt |= error.code() in IN_DOUBT
            if error.code() in IN_DOUBT - {grpc.StatusCode.UNKNOWN}:
                return False
        self.number += not self.in_doubt
        return True

    def histories(self):
        """Each list of writes that the daemon may hold."""
        return [list(self.answers)] + [[*self.answers, self.number]] * self.in_doubt


class Submitter(Writer):
    """The reports of one UE. Their time is the number of their batch."""

    def cqis(self, number):
        return [1 + (number + i) % 15 for i in range(random.Random(number).choice([1, 20, 300]))]

    def request(self, number):
        reports = [
            pb.Report(cell=1, rnti=self.key, time=number, tti=10 * (300 * number + i), cqi=cqi)
            for i, cqi in enumerate(self.cqis(number))
        ]
        return "Submit", pb.SubmitRequest(source=str(self.key), sequence=number, reports=reports)

    def check(self, daemon):
        stored = read(
            daemon,
            "log.db",
            "SELECT time, count(*), sum(cqi), min(id) FROM report WHERE rnti = ? GROUP BY time",
            self.key,
        )
        deleted = daemon.operator.Query(cursor=0, limit=1).deleted
        for number, count, total, first_id in stored:
            assert (count, total) == (len(self.cqis(number)), sum(self.cqis(number)))
            if number in self.answers:
                assert first_id == self.answers[number].first_id
            else:
                assert number == self.number and self.in_doubt
        kept = {number for number, answer in self.answers.items() if answer.first_id > deleted}
        numbers = {row[0] for row in stored}
        assert kept <= numbers

        latest = daemon.operator.latest(self.key)
        assert (latest.cqi, latest.latest_tti) in [
            self.last_report(history)
            for history in self.histories()
            if numbers <= set(history) and (deleted or numbers == set(history))
        ]

    def last_report(self, history):
        if not history:
            return 0, 0
        cqis = self.cqis(history[-1])
        return cqis[-1], 10 * (300 * history[-1] + len(cqis) - 1)


class Configurer(Writer):
    """The UEs of one cell. Each write adds, moves and deletes some."""

    def places(self, number):
        count = random.Random(number).choice([2, 10, 80]) if number else 0
        return {1 + (number + i) % 5000: (37 + (number + i) % 40, i) for i in range(count)}

    def request(self, number):
        ues = [
            fixed(rnti, index, resource=resource, cell=self.key)
            for rnti, (index, resource) in self.places(number).items()
        ]
        options = {"request_id": f"{self.key}/{number}"}
        return "ReplaceUes", pb.ReplaceUesRequest(cell=self.key, ues=ues, options=options)

    def check(self, daemon):
        served = {
            one.ue.rnti: (periodic.cqi_pmi_config_index, periodic.pucch_resource)
            for one in daemon.operator.ListUes(cell=self.key).ues
            for periodic in [one.ue.processes[0].periodic]
        }
        derived = "SELECT rnti, 37 + cqi_offset, pucch_resource FROM process WHERE cell = ?"
        assert served == {row[0]: row[1:] for row in read(daemon, "state.db", derived, self.key)}

        revisions = "SELECT DISTINCT revision FROM history WHERE cell = ? AND rnti ORDER BY id"
        revisions = [row[0] for row in read(daemon, "state.db", revisions, self.key)]
        told = [revision_of(answer) for answer in self.answers.values()]
        assert revisions[: len(told)] == told
        assert (served, len(revisions)) in [
            (self.places(history[-1] if history else 0), len(history))
            for history in self.histories()
        ]


class Roller(Configurer):
    """A Configurer that also rolls back. Its certificate keeps a rollback to its own cell."""

    def __init__(self, key, daemon):
        super().__init__(key)
        self.restored = {}  # for each rollback, the number of the write that it goes back to
        if not (daemon.dir / "roller.crt").exists():
            daemon.ctl(f"cert issue roller --role operator --cells {key}")

    def client_of(self, daemon):
        return daemon.client("roller")

    def places(self, number):
        if number in self.restored:
            return self.places(self.restored[number])
        return {1 + (number + i) % 5000: (37 + (number + i) % 40, i) for i in range(3) if number}

    def request(self, number):
        taken = list(self.answers)[-8:]
        earlier = [one for one in taken if self.places(one) != self.places(taken[-1])]
        if number % 2 or not earlier:
            return super().request(number)
        self.restored[number] = random.Random(number).choice(earlier)
        revision = revision_of(self.answers[self.restored[number]])
        options = {"request_id": f"{self.key}/{number}"}
        return "Rollback", pb.RollbackRequest(to=revision, options=options)


class Stepper(Writer):
    """Each write depends on the state that the last one left. `step()` gives the method, the
    request and the next state; `observe()` gives the daemon's state."""

    def __init__(self, key):
        super().__init__(key)
        self.states = {}

    def state_after(self, history):
        return self.states[history[-1]] if history else None

    def request(self, number):
        state = self.state_after(list(self.answers))
        method, request, self.states[number] = self.step(state, number, random.Random(number))
        request.options.request_id = f"{self.key}/{number}"
        return method, request

    def check(self, daemon):
        writes = "SELECT count(DISTINCT revision) FROM history WHERE cell = ? AND method != 'Apply'"
        [(count,)] = read(daemon, "state.db", writes, self.key)
        assert (self.observe(daemon.operator), count) in [
            (self.state_after(history), len(history)) for history in self.histories()
        ]


class Reconfigurer(Stepper):
    """One UE. The state is its PUCCH resource, and that of its pending change if it has one."""

    def step(self, state, number, rng):
        if state and len(state) == 2:
            if rng.random() < 0.5:
                return "CommitUe", pb.CommitUeRequest(cell=self.key, rnti=1), state[1:]
            return "AbortUe", pb.AbortUeRequest(cell=self.key, rnti=1), state[:1]
        resource = (state[0] + rng.randrange(1, 12)) % 12 if state else 0
        ue = fixed(1, 7, resource=resource, cell=self.key)
        return "PutUe", pb.PutUeRequest(ue=ue, pending=bool(state)), (*(state or ()), resource)

    def observe(self, client):
        for state in client.ListUes(cell=self.key).ues:
            processes = [*state.ue.processes, *state.pending_ue.processes]
            return tuple(process.periodic.pucch_resource for process in processes)
        return None


class Leaser(Stepper):
    """The lease on one cell, which is taken, taken over, returned and revoked. The state is the
    lease's token and its LeaseState."""

    def step(self, state, number, rng):
        if not state or state[1] == pb.LEASE_STATE_REVOKED or rng.random() < 0.3:
            request = pb.TakeLeaseRequest(cell=self.key, token=number)
            return "TakeLease", request, (number, pb.LEASE_STATE_HELD)
        if rng.random() < 0.5:
            return "EndLease", pb.EndLeaseRequest(cell=self.key, token=state[0]), None
        return "EndLease", pb.EndLeaseRequest(cell=self.key), (state[0], pb.LEASE_STATE_REVOKED)

    def observe(self, client):
        leases = {lease.cell: (lease.token, lease.state) for lease in client.ListLeases().leases}
        return leases.get(self.key)

    def check(self, daemon):
        super().check(daemon)
        leases = [one for one in self.answers.values() if isinstance(one, pb.Lease)]
        assert all(a.last_attachment < b.first_attachment for a, b in zip(leases, leases[1:]))


class Historian(Writer):
    """Imports the reports of UEs that switch beams. Each UE's reports take several batches."""

    SIZE, BATCHES = 6, 8

    @functools.cache
    def story(self, number):
        reports = wander(random.Random(number), START + number * MINUTE, self.SIZE * self.BATCHES)
        ue = {"cell": self.key, "serving_cell": self.key, "rnti": 9, "attachment": 1 + number}
        return [report | ue for report in reports]

    def batch(self, number):
        return self.story(number // self.BATCHES)[number % self.BATCHES * self.SIZE :][: self.SIZE]

    def request(self, number):
        reports = [pb.Report(**report) for report in self.batch(number)]
        return "Submit", pb.SubmitRequest(
            source="history", sequence=number, historic=True, keep_status=True, reports=reports
        )

    def check(self, daemon):
        """The rollups equal a recount, also of the reports that retention has deleted."""
        by = ["CELL_BEAM", "CELL", "SWITCH"][self.number % 3]
        question = {"by": by, "filter": {"cell": self.key}}
        if self.number % 2:
            question["every"] = 15 * MINUTE
        rows, _ = ask(daemon.operator, **question)
        recounts = (
            recount(facts_of([one for n in history for one in self.batch(n)]), **question)
            for history in self.histories()
        )
        assert rows in recounts, "the statistics differ from a recount"


def make_writers(daemon):
    """Returns them with the site that they need."""
    site = {
        "cells": [{"id": cell} for cell in range(1, 7)],
        "ues": [fixed(rnti, 7, resource=rnti) for rnti in (1, 2)],
    }
    others = [Historian(9), Roller(4, daemon), Reconfigurer(5), Leaser(6)]
    return [*map(Submitter, (1, 2)), *others, Configurer(2)], site


def check_all(daemon, writers):
    for database in ("state.db", "log.db"):
        assert read(daemon, database, "PRAGMA integrity_check") == [("ok",)]
    for writer in writers:
        writer.check(daemon)
