"""A sync fails, its pages are dropped, and the next succeeds. A power cut then shows the truth."""

import random
import signal

import pytest

from support import keys, process
from support.chores import CHORES, SEED, Allocating
from support.disk import Disk
from support.ledger import PASSING_FAULTS, Traffic
from support.tripwire import Action, Call


@pytest.fixture
def serving(stocked):
    issuer = stocked("RPKIPublishInterval 0", "RPKIStoreTimeout 1s", tripwire=True)
    disk = Disk.under(issuer)
    issuer.httpd.start()
    return issuer, disk


def cut_and_restart(issuer, disk):
    issuer.httpd.kill()
    disk.cut_power()
    issuer.httpd.start()


def test_nothing_is_acknowledged_on_top_of_a_hole_in_the_log(serving):
    issuer, disk = serving
    traffic = Traffic(issuer, children=1)
    (holder,) = traffic.holders
    for action, evicts, restart in [(Action.IO_ERROR, False, False), (Action.IO_ERROR, True, False),
                                    (Action.IO_ERROR, False, True),
                                    (Action.IO_ERROR_AND_KILL, False, False)]:
        disk.evict_on_advice(evicts)
        holder.step()
        traffic.check_service()
        before = traffic.ledger.acknowledged
        with issuer.tripwire.set(action, Call.SYNC, "/db/log."):
            holder.step()
        assert issuer.tripwire.victim and traffic.ledger.acknowledged == before
        if restart:
            issuer.httpd.kill()
            issuer.httpd.start()
        with traffic.flowing():
            traffic.wait_for_progress()
        cut_and_restart(issuer, disk)
        traffic.check_service()
    assert "Input/output error" in issuer.httpd.log()
    issuer.ca("verify")


def test_no_process_trusts_its_own_sync_while_another_is_failing(serving):
    issuer, disk = serving
    child, other = issuer.holder(), issuer.enrol()
    assert child.issue("main", keys.fresh()).outcome == "issue_response"
    with issuer.tripwire.set(Action.IO_ERROR_AND_HOLD, Call.SYNC, "/db/log."):
        tool = process.Daemon(issuer.command("allocate", other.handle, "main", "--as", "1"),
                              issuer.folder / "tool.log", issuer.environment)
        try:
            issuer.tripwire.wait_for_victim()
            assert child.issue("main", keys.fresh()).outcome in PASSING_FAULTS
        finally:
            tool.stop(signal.SIGKILL)
    certificate = child.issue("main", keys.fresh()).certificate
    cut_and_restart(issuer, disk)
    assert certificate in child.list().classes["main"].certificates


@pytest.mark.parametrize("kind", CHORES)
def test_a_command_reports_a_failed_sync_and_the_next_one_lasts(stocked, clock, kind):
    chore, chance = kind(stocked(tripwire=True, clock=clock)), random.Random(SEED)
    wire = chore.issuer.tripwire
    for step in chore.steps(Call.SYNC, chance, few=100 if kind is Allocating else 1):
        chore.disk.evict_on_advice(chance.random() < 0.5)
        with wire.set(Action.IO_ERROR, Call.SYNC, chore.place, step):
            assert not (chore.run() and wire.victim), f"sync {step} failed unnoticed"
        assert chore.run()
        chore.disk.cut_power()
        chore.check()
