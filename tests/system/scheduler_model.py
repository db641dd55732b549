"""Schedulers that remember what their replicas told them, and hold the daemon to it."""
import collections
import dataclasses
import itertools

from harness import wait_for
from model import read
from recount import ask
from replica import EXPECTED, profile

LEASED, SHARED = CELLS = [7, 8]

# TS 36.213 Table 7.2.2-1A: the first cqi-pmi-ConfigIndex of each period.
PERIODS = {0: 2, 2: 5, 7: 10, 17: 20, 37: 40}
CYCLE = 40

Grant = collections.namedtuple("Grant", "index resource")


def timing_of(grant):
    first = max(first for first in PERIODS if first <= grant.index)
    return PERIODS[first], grant.index - first


def grant_of(periodic):
    return Grant(periodic.cqi_pmi_config_index, periodic.pucch_resource)


def grant_in(settings):
    [process] = settings.processes
    return Grant(process.cqi_pmi_config_index, process.pucch_resource)


@dataclasses.dataclass
class Phone:
    """What RRC has signalled to a UE."""

    attachment: int
    grant: Grant
    pending: Grant = None

    def slots(self):
        return {
            (grant.resource, subframe)
            for grant in filter(None, (self.grant, self.pending))
            for period, offset in [timing_of(grant)]
            for subframe in range(offset, CYCLE, period)
        }


class Scheduler:
    def __init__(self, identity, replica, network, rntis):
        self.identity, self.replica, self.network, self.rntis = identity, replica, network, rntis
        self.phones = {}  # by cell and RNTI
        self.asked = {}  # likewise: "admit" or "change", while the daemon has yet to answer
        self.reports = []  # each is (tti, cell, RNTI, CQI)
        self.tti = 0
        self.is_deposed = False  # its lease has been revoked, and it may not know yet
        self.counts = collections.Counter()

    def take(self, action, key, settings):
        if action == "admit":
            self.phones[key] = Phone(settings.attachment, grant_in(settings))
        else:
            self.phones[key].pending = grant_in(settings)
        self.counts["admissions" if action == "admit" else "pending changes"] += 1

    def hear(self):
        for event in self.replica.ask("events").events:
            key = event.cell, event.rnti
            if event.kind == "admitted":
                self.take(self.asked.pop(key), key, event)
            elif event.kind == "refused":
                del self.asked[key]
            elif event.kind not in ("connected", "disconnected"):
                assert self.is_deposed and event.cell == LEASED, event
                assert event.kind in ("lease_lost", "ue_lost"), event
                self.phones.pop(key, None)

    def act(self, rng, cells=CELLS):
        key = rng.choice(cells), rng.choice(self.rntis)
        choice, period = rng.random(), rng.choice([2, 5, 10, 20, 40])
        phone, ue = self.phones.get(key), {"cell": key[0], "rnti": key[1]}
        if key in self.asked:
            return
        if not phone or (choice < 0.35 and not phone.pending):
            action = "change" if phone else "admit"
            answer = self.replica.ask(action, profile(2, period=period), **ue)
            if answer.asked:
                self.asked[key] = action
            elif answer.code == "OK":
                self.take(action, key, answer)
        elif choice < 0.2:
            self.replica.commit(**ue)
            phone.grant, phone.pending = phone.pending, None
        elif choice < 0.35:
            self.replica.abort(**ue)
            phone.pending = None
        elif choice < 0.55:
            self.replica.release(**ue)
            del self.phones[key]
        else:
            self.report(ue, phone.pending if phone.pending and choice < 0.8 else phone.grant)

    def report(self, ue, grant):
        period, offset = timing_of(grant)
        ttis, cqi = range(self.tti + offset, self.tti + CYCLE, period), 1 + len(self.reports) % 15
        answer = self.replica.report(**ue, tti=ttis[0], step=period, times=len(ttis), cqi=cqi)
        assert (answer.verdict, answer.lost) == (EXPECTED, 0), answer
        self.reports += [(tti, ue["cell"], ue["rnti"], cqi) for tti in ttis]
        self.tti += CYCLE

    def logged(self, daemon):
        rows = "SELECT tti, cell, rnti, cqi FROM report WHERE rnti BETWEEN ? AND ? ORDER BY tti"
        return read(daemon, "log.db", rows, self.rntis[0], self.rntis[-1])

    def settle(self):
        self.replica.await_calm()
        wait_for(lambda: self.hear() or not self.asked)

    def check(self, daemon):
        """Once it has settled."""
        assert self.logged(daemon) == self.reports
        assert self.replica.status().stored_reports == len(self.reports)
        recorded = {
            (cell, state.ue.rnti): Phone(
                state.attachment,
                *(grant_of(ue.processes[0].periodic) for ue in versions if ue.processes),
            )
            for cell in CELLS
            for state in daemon.operator.ListUes(cell=cell).ues
            for versions in [(state.ue, state.pending_ue)]
            if state.owner == self.identity
        }
        if self.is_deposed:  # the attachments that the lease had reserved are void
            wait_for(lambda: self.hear() or self.phones.keys() <= recorded.keys())
            for key in recorded.keys() & self.phones.keys():
                self.phones[key].attachment = recorded[key].attachment
        assert recorded == self.phones


def check_pucch(schedulers):
    """No two phones have been told to send on one resource in one subframe."""
    phones = [
        (key, phone.slots())
        for scheduler in schedulers
        for key, phone in scheduler.phones.items()
        if not (scheduler.is_deposed and key[0] == LEASED)
    ]
    for (one, slots), (other, other_slots) in itertools.combinations(phones, 2):
        assert one[0] != other[0] or not slots & other_slots, f"{one} and {other} share a resource"


def check_counts(daemon, schedulers):
    """The statistics count each report of the schedulers once, as expected."""
    sent = collections.Counter(report[1::2] for one in schedulers for report in one.reports)
    for cell in CELLS:
        rows, _ = ask(daemon.operator, "CELL", filter={"cell": cell})
        counted = {name: n for row in rows.values() for name, n in row.items() if "cqi" in name}
        assert counted == {f"cqi {cqi}": n for (of, cqi), n in sent.items() if of == cell}
