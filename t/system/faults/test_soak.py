"""Faults at random moments under traffic. Each comes once in `make test`; `make soak` goes on."""

import itertools
import math
import os
import random
import signal
import time

import pytest

from support import process
from support.httpd import MPMS, SIGNER, UPKEEP
from support.ledger import Traffic
from support.tripwire import Action, Call, Tripwire

SEED = int(os.environ.get("SOAK_SEED", 1))
KILLS = int(os.environ.get("SOAK_KILLS", 0))

# A CA's CRL, and so the cost of each check, grows with every kill: a long soak uses several CAs.
MOST_KILLS_OF_ONE_CA = 170
SHARES = max(1, math.ceil(KILLS / len(MPMS) / MOST_KILLS_OF_ONE_CA))

STORE, TREES = "/ca/db", "/ca/publish"


class Faults:
    """Each fault returns the number of times that it delivered SIGKILL."""

    def __init__(self, issuer, seed):
        self.issuer, self.httpd, self.wire = issuer, issuer.httpd, issuer.tripwire
        self.tool_wire = Tripwire(issuer.folder / "tool-tripwire")
        self.random = random.Random(seed)
        self.traffic = Traffic(issuer, self.random.getrandbits(32), paced=True)
        self.bystander = issuer.holder(asn="1")

    def _some_moment(self):
        self.traffic.wait_for_progress(1)
        time.sleep(self.random.uniform(0, 0.05))

    def _in_commit(self, action, calls=Call.WRITE | Call.SYNC):
        """The log is written under the store's lock, and synced after it."""
        return self.wire.set(action, calls, STORE, self.random.randrange(8))

    def _in_publication(self, action, wire):
        return wire.set(action, Call.DISK, TREES, self.random.randrange(24))

    def _bury(self, worker):
        process.wait_for(lambda: worker not in self.httpd.children(), "httpd to notice a death")
        return 1

    def _restart(self):
        self.httpd.kill()
        self.httpd.start()
        return 1

    def _tool(self, *arguments, kill_after=None):
        """Runs rpki-ca, and tells whether it was killed."""
        tool = process.Daemon(self.issuer.command(*arguments), self.issuer.folder / "tool.log",
                              self.issuer.environment | self.tool_wire.environment)
        if kill_after is not None:
            time.sleep(kill_after)
            tool.process.kill()
        status = tool.process.wait(process.PATIENCE)
        tool.stop()
        assert status in (0, -signal.SIGKILL), tool.log.read_text()
        return status != 0

    def _allocation(self):
        return self.bystander.list().classes["main"].sets[0]

    def _allocate(self, **options):
        """The change must be whole or absent, and there if the tool lived to confirm it."""
        old, new = self._allocation(), str(self.random.randrange(2, 2**32))
        with self.traffic.flowing():
            self._some_moment()
            killed = self._tool("allocate", self.bystander.handle, "main", "--as", new, **options)
        assert self._allocation() in ({old, new} if killed else {new})
        return killed

    def kill_worker(self):
        with self.traffic.flowing():
            self._some_moment()
            os.kill(worker := self.random.choice(sorted(self.httpd.workers())), signal.SIGKILL)
        return self._bury(worker)

    def kill_upkeep(self):
        with self.traffic.flowing():
            self._some_moment()
            os.kill(upkeep := self.httpd.the(UPKEEP), signal.SIGKILL)
        return self._bury(upkeep)

    def kill_signer(self):
        with self.traffic.flowing():
            self._some_moment()
            os.kill(signer := self.httpd.the(SIGNER), signal.SIGKILL)
            self.traffic.wait_for_progress(1)
        return self._bury(signer)

    def kill_worker_in_commit(self):
        with self.traffic.flowing(), self._in_commit(Action.KILL):
            worker = self.wire.wait_for_victim()
        return self._bury(worker)

    def kill_worker_in_commit_and_the_next_in_recovery(self):
        with self.traffic.flowing():
            with self._in_commit(Action.STOP, Call.WRITE):
                first = self.wire.wait_for_victim()
            with self.wire.set(Action.KILL, Call.DISK, STORE, self.random.randrange(12)):
                os.kill(first, signal.SIGKILL)
                second = self.wire.wait_for_victim()
        return sum(map(self._bury, {first, second}))

    def kill_upkeep_in_publication(self):
        with self.traffic.flowing(), self._in_publication(Action.KILL, self.wire):
            worker = self.wire.wait_for_victim()
        return self._bury(worker)

    def kill_httpd(self):
        with self.traffic.flowing():
            self._some_moment()
            return self._restart()

    def _kill_httpd_at(self, moment):
        with self.traffic.flowing():
            with moment:
                self.wire.wait_for_victim()
                self.httpd.kill()
            self.httpd.start()
        return 1

    def kill_httpd_in_commit(self):
        return self._kill_httpd_at(self._in_commit(Action.HOLD))

    def kill_httpd_in_publication(self):
        return self._kill_httpd_at(self._in_publication(Action.HOLD, self.wire))

    def kill_tool(self):
        return self._allocate(kill_after=self.random.uniform(0, 0.04))

    def kill_tool_in_commit(self):
        with self.tool_wire.set(Action.KILL, Call.WRITE | Call.SYNC, STORE,
                                self.random.randrange(2)):
            return self._allocate()

    def kill_tool_in_publication(self):
        with self.traffic.flowing(), self._in_publication(Action.KILL, self.tool_wire):
            self._some_moment()
            return self._tool("publish", "--force")

    def graceful_restart(self):
        with self.traffic.flowing():
            self._some_moment()
            self.httpd.graceful()
        return 0

    def full_disk(self):
        with self.traffic.flowing(), self.wire.set(Action.NO_SPACE, Call.DISK & ~Call.REMOVE,
                                                   "/ca/", self.random.randrange(8)):
            self.wire.wait_for_victim()
            self.issuer.ca("publish", "--force", status=1)
        return 0

    def stopped_lock_holder(self):
        with self.traffic.flowing(), self._in_commit(Action.STOP, Call.WRITE):
            worker = self.wire.wait_for_victim()
            time.sleep(self.random.uniform(0.05, 0.3))
            process.wait_for(lambda: is_stopped(worker), "the worker to stop")
            os.kill(worker, signal.SIGCONT)
        return 0

    def clock_steps_back(self):
        step = self.random.randrange(1, 3000)
        self.issuer.clock.advance(-step)
        with self.traffic.flowing():
            self.traffic.wait_for_progress()
            self.issuer.ca("publish")
        self.traffic.check_service()
        self.issuer.clock.advance(step)
        return 0


def is_stopped(pid):
    with open(f"/proc/{pid}/stat") as stat:
        return stat.read().rpartition(")")[2].split()[0] == "T"


FAULTS = [fault for name, fault in vars(Faults).items() if not name.startswith("_")]
KILLING_FAULTS = [fault for fault in FAULTS if fault.__name__.startswith("kill")]


def check_recovery(issuer, traffic, valid_trees):
    def validate():
        """The ledger compares each file with the manifest, so once is enough for each."""
        tree = traffic.ledger.note_publication(issuer).manifest_der
        if tree not in valid_trees:
            issuer.validate()
            valid_trees.add(tree)

    validate()
    traffic.check_service()
    process.wait_for(traffic.is_published, "the module to publish what it acknowledged")
    validate()


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.parametrize("mpm", MPMS if KILLS else ["event"])
def test_nothing_acknowledged_is_lost(serve, clock, mpm, share):
    issuer = serve("RPKIPublishInterval 1s", "RPKIMaxCertificatesPerChild 1000000", mpm=mpm,
                   tripwire=True, clock=clock)
    faults = Faults(issuer, f"{SEED} {mpm} {share}")
    ledger = faults.traffic.ledger
    kills, history, valid_trees, start = 0, [], set(), time.monotonic()
    try:
        for turn in itertools.count():
            chosen = KILLING_FAULTS if turn % 4 else FAULTS
            for fault in faults.random.sample(chosen, len(chosen)):
                history.append(fault.__name__)
                kills += fault(faults)
                check_recovery(issuer, faults.traffic, valid_trees)
            issuer.ca("verify")
            if kills >= KILLS / len(MPMS) / SHARES:
                break
    finally:
        print(f"seed {SEED}: {len(history)} faults, the last {history[-1]}; {kills} kills;",
              f"{ledger.acknowledged} requests acknowledged, {len(ledger.revoked)} revocations;",
              f"{time.monotonic() - start:.0f} s")
