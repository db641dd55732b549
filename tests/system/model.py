"""Writers that remember what they were told, and hold a daemon to it."""
import contextlib
import random
import sqlite3

import grpc

from harness import PATIENCE, fixed, pb

NOTHING_CHANGED = {grpc.StatusCode.INTERNAL, grpc.StatusCode.RESOURCE_EXHAUSTED}
IN_DOUBT = {grpc.StatusCode.UNKNOWN, grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED}


def read(daemon, database, statement, *values):
    """Unlike Daemon.sql(), it can never repair or checkpoint anything."""
    uri = f"file:{daemon.dir / database}?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as connection:
        return connection.execute(statement, values).fetchall()


class Writer:
    """It numbers its writes. One whose outcome is in doubt is sent again until it is taken."""

    def __init__(self, key):
        self.key, self.number, self.in_doubt = key, 1, False
        self.answers = {}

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
        told = [answer.outcome.revision for answer in self.answers.values()]
        assert revisions[: len(told)] == told
        assert (served, len(revisions)) in [
            (self.places(history[-1] if history else 0), len(history))
            for history in self.histories()
        ]


def make_writers():
    """Returns them with the site that they need."""
    site = {
        "cells": [{"id": cell} for cell in (1, 2, 3)],
        "ues": [fixed(rnti, 7, resource=rnti) for rnti in (1, 2, 3)],
    }
    return [*map(Submitter, (1, 2, 3)), *map(Configurer, (2, 3))], site


def check_all(daemon, writers):
    for database in ("state.db", "log.db"):
        assert read(daemon, database, "PRAGMA integrity_check") == [("ok",)]
    for writer in writers:
        writer.check(daemon)
