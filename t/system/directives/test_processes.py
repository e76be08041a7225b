"""Upkeep has a process of its own, whatever happens to the workers and whichever MPM runs them."""

import contextlib
import os
import pwd
import signal
from pathlib import Path

import pytest

from support import httpd, keys, process
from support.httpd import MPMS, UPKEEP
from support.ledger import Traffic
from support.tripwire import Action, Call

OFTEN = "RPKIPublishInterval 1"


def issue_and_see_published(issuer):
    certificate = issuer.holder().issue("main", keys.fresh()).certificate
    process.wait_for(lambda: certificate in issuer.point().certificates, "publication")


def is_running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.mark.parametrize("mpm", MPMS)
def test_a_revocation_is_published_though_workers_are_short_lived(stocked, mpm):
    """Under prefork a connection always awaits the only worker, which lives for just that one."""
    sizes = ["MaxConnectionsPerChild 1", *(["MaxRequestWorkers 1"] if mpm == "prefork" else [])]
    issuer = stocked("RPKIPublishInterval 2", mpm=mpm, main_directives=sizes)
    child, key = issuer.holder(), keys.fresh()
    issuer.httpd.start()
    first_workers = process.wait_for(issuer.httpd.workers, "workers")
    serial = child.issue("main", key).certificate.serial
    assert child.revoke("main", key).outcome == "revoke_response"

    def is_revoked():
        assert child.list().outcome == "list_response"
        return serial in issuer.point().revoked and first_workers - issuer.httpd.workers()

    process.wait_for(is_revoked, "the CRL", timeout=30)


@pytest.mark.parametrize("mpm", MPMS)
def test_a_publication_goes_on_through_a_graceful_restart_and_stop(stocked, mpm):
    issuer = stocked(OFTEN, mpm=mpm, tripwire=True)
    child = issuer.holder()
    issuer.httpd.start()
    with issuer.tripwire.set(Action.HOLD, Call.CREATE, "/publish/trees"):
        certificate = child.issue("main", keys.fresh()).certificate
        publisher = issuer.tripwire.wait_for_victim()
        issuer.httpd.graceful(drain=False)
        assert child.list().outcome == "list_response"
        assert is_running(publisher) and publisher not in issuer.httpd.workers()
    issuer.httpd.the(UPKEEP, but=publisher)
    assert certificate in issuer.point().certificates

    with issuer.tripwire.set(Action.HOLD, Call.CREATE, "/publish/trees"):
        certificate = child.issue("main", keys.fresh()).certificate
        issuer.tripwire.wait_for_victim()
        children = issuer.httpd.children()
        issuer.httpd.daemon.process.send_signal(signal.SIGWINCH)
        process.wait_for(lambda: not process.is_listening(issuer.httpd.port), "the port to close")
    assert issuer.httpd.daemon.process.wait(process.PATIENCE) == 0
    process.wait_for(lambda: not any(map(is_running, children)), "every child to end")
    issuer.validate()
    assert "long lost child" not in issuer.httpd.log() and "died" not in issuer.httpd.log()


@pytest.mark.parametrize("mpm", MPMS)
def test_graceful_restarts_under_traffic_crash_nothing(serve, mpm):
    issuer = serve(OFTEN, "RPKIMaxCertificatesPerChild 1000000", mpm=mpm)
    traffic = Traffic(issuer, children=2)
    with traffic.flowing():
        for _ in range(60 if os.environ.get("SOAK_KILLS") else 3):
            traffic.wait_for_progress(2)
            issuer.httpd.graceful(drain=False)
    process.wait_for(traffic.is_published, "publication")
    issuer.httpd.the(UPKEEP)
    assert "long lost child" not in issuer.httpd.log()


@pytest.mark.parametrize("mpm", MPMS)
def test_upkeep_is_started_again_when_it_dies(serve, mpm):
    issuer = serve(OFTEN, mpm=mpm)
    os.kill(first := issuer.httpd.the(UPKEEP), signal.SIGKILL)
    second = issuer.httpd.the(UPKEEP, but=first)
    issue_and_see_published(issuer)
    assert f"{UPKEEP} died, and was started again" in issuer.httpd.log()
    user = pwd.getpwnam(httpd.USER).pw_uid if process.IS_ROOT else os.getuid()
    assert "Uid:" + f"\t{user}" * 4 in Path(f"/proc/{second}/status").read_text()


def test_a_hard_restart_leaves_one_upkeep_and_the_parents_death_none(serve):
    issuer = serve(OFTEN)
    first = issuer.httpd.the(UPKEEP)
    issuer.httpd.daemon.process.send_signal(signal.SIGHUP)
    second = issuer.httpd.the(UPKEEP, but=first)
    issue_and_see_published(issuer)
    issuer.httpd.daemon.process.kill()
    process.wait_for(lambda: not is_running(second), "upkeep to end")


def test_a_crash_in_httpd_fails_the_test(stocked, tmp_path):
    server = httpd.Httpd(tmp_path / "crashing", stocked().directory)
    server.launcher = ["prlimit", "--core=0"]
    server.start()
    try:
        with pytest.raises(AssertionError, match="httpd crashed"), server.expect_no_crash():
            os.kill(server.the(UPKEEP), signal.SIGSYS)  # one that no sanitizer catches
            process.wait_for(lambda: "exit signal" in server.log(), "httpd to notice")
    finally:
        server.stop()
