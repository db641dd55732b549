"""The whole model at once: writers of every kind and two schedulers' replicas, under kills, disk
faults, power cuts and partitions. `make survival` makes 2,000 kills and injects 2,000 faults."""
import contextlib
import random
import time

import pytest

from crashes import await_answers, await_fault, cut_power, finish, kill, prepare, writing
from harness import ENV, LONG, wait_for
from model import check_all
from partition import Network
from replica import replica_of
from scheduler_model import CELLS, LEASED, SHARED, Scheduler, check_counts, check_pucch

SEEDS, ROUNDS = (100, 20) if LONG else (1, 2)

# The highest number of the write or the sync that fails.
FAULTS = {"DIE_AT": 600, "FAIL_WRITE": 600, "FAIL_SYNC": 60, "FULL_AT": 600}


class Run:
    def __init__(self, site, writers, schedulers, seed, tally):
        self.site, self.writers, self.schedulers = site, writers, schedulers
        self.rng, self.tally = random.Random(seed), tally
        self.holder, self.rival = schedulers

    def churn(self, steps, actors=None, cells=CELLS):
        for _ in range(steps):
            scheduler = self.rng.choice(actors or self.schedulers)
            scheduler.act(self.rng, cells)
            scheduler.hear()
            check_pucch(self.schedulers)

    def partition(self, scheduler):
        network = scheduler.network
        self.rng.choice([network.cut, network.drop_answers, network.hold_requests])()
        self.tally("partitions")

    def churn_with_partition(self):
        self.churn(self.rng.randrange(8))
        scheduler = self.rng.choice(self.schedulers)
        self.partition(scheduler)
        self.churn(self.rng.randrange(12))
        if self.rng.random() < 0.5:
            scheduler.network.heal()

    def kill(self):
        with writing(self.site, self.writers):
            await_answers(self.site, self.rng.sample(self.writers, 1))
            self.churn_with_partition()
        self.tally("kills")

    def inject_fault(self):
        fault = self.rng.choice(list(FAULTS))
        step = round(FAULTS[fault] ** self.rng.random() ** 0.5)
        if self.site.launch(env={**ENV, fault: str(step)}):
            with writing(self.site, self.writers):
                self.churn(8)
                await_fault(self.site, self.writers)
                self.churn(self.rng.randrange(8))
        assert "injected" in self.site.log
        self.tally(fault)
        cut_power(self.site, self.rng)
        self.tally("power cuts")

    def settle(self):
        for scheduler in self.schedulers:
            scheduler.network.heal()
        for scheduler in self.schedulers:
            scheduler.settle()

    def deliver_late(self, scheduler):
        """Requests that a replica has given up arrive after its later ones."""
        scheduler.network.hold_requests()
        self.churn(10, [scheduler])
        time.sleep(0.01)
        scheduler.network.heal()
        self.churn(10, [scheduler])
        self.settle()
        self.tally("partitions")

    def revoke(self):
        """The holder is cut off, and goes on admitting UEs to resources that its rival gets."""
        self.holder.network.cut()
        self.tally("partitions")
        self.site.operator.EndLease(cell=LEASED)
        self.holder.is_deposed = True
        self.churn(20, cells=[LEASED])
        self.rival.settle()
        self.holder.network.heal()
        wait_for(lambda: not self.holder.replica.status().leases)
        self.holder.replica.lease(cell=LEASED)
        self.check_schedulers()
        self.holder.is_deposed = False
        self.tally("leases revoked")

    def check_schedulers(self):
        self.settle()
        for scheduler in self.schedulers:
            scheduler.network.deliver_late()
        self.site.operator.Apply(site={})  # which is answered after the writes before it
        for scheduler in self.schedulers:
            scheduler.replica.follow(self.site.operator.GetStatus().revision)
            scheduler.settle()
            scheduler.check(self.site)

    def check(self):
        check_all(self.site, self.writers)
        self.check_schedulers()
        if (choice := self.rng.random()) < 0.15:
            self.revoke()
        elif choice < 0.3:
            self.deliver_late(self.rng.choice(self.schedulers))
            self.check_schedulers()
        check_pucch(self.schedulers)
        check_counts(self.site, self.schedulers)
        holders = {lease.cell: lease.holder for lease in self.site.operator.ListLeases().leases}
        assert holders[LEASED] == self.holder.identity and SHARED not in holders


@contextlib.contextmanager
def scheduler_of(site, identity, rntis):
    with contextlib.closing(Network(site, identity)) as network:
        with replica_of(site, network.name, CELLS, admission_timeout=100_000) as replica:
            yield Scheduler(identity, replica, network, rntis)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_nothing_is_lost_doubled_or_given_twice(faulty, seed, tally):
    writers = prepare(faulty)
    faulty.operator.Apply(site={"cells": [{"id": cell, "pucch_cqi_prbs": 1} for cell in CELLS]})
    faulty.ctl("cert issue rival --role scheduler")
    with (
        scheduler_of(faulty, "scheduler", range(101, 109)) as holder,
        scheduler_of(faulty, "rival", range(201, 209)) as rival,
    ):
        holder.replica.lease(cell=LEASED)
        wait_for(lambda: holder.replica.status().leases)
        run = Run(faulty, writers, [holder, rival], seed, tally)
        for _ in range(ROUNDS):
            run.kill()
            run.churn(4)
            run.inject_fault()
            faulty.start()
            run.check()
        faulty.restart()  # which brings the rollups up to date
        finish(faulty, writers)
        check_counts(faulty, run.schedulers)
    kill(faulty)
    tally("writes acknowledged", sum(len(writer.answers) for writer in writers))
    tally("reports of replicas", len(holder.reports + rival.reports))
    for name, count in (holder.counts + rival.counts).items():
        tally(name, count)
