"""What the CA puts right, or fends off, with nobody watching."""

import fcntl
import os
import signal
import time

import pytest

from support import der, keys, process
from support.client.bpki import DAY
from support.mock_parent import MockParent
from support.tripwire import Action, Call

UTF8_STRING = 0x0C


def test_what_was_signed_while_the_clock_was_ahead_is_signed_again(serve, clock):
    issuer = serve("RPKIPublishInterval 0", clock=clock)
    child = issuer.holder()
    clock.advance(2 * DAY)
    issuer.ca("class", "set", "main", "--ipv4", "192.0.0.0/8")
    issuer.ca("roa", "add", "64496", "192.0.3.0/24")
    postdated = child.issue("main", keys.fresh()).certificate
    before = issuer.publish()

    clock.advance(-2 * DAY)
    after = issuer.publish()

    assert len(issuer.validate()) == 5, "the anchor, manifest, CRL, certificate and ROA"
    assert postdated.serial in after.revoked
    assert after.manifest_number > before.manifest_number
    assert "the clock stepped back" in issuer.ca("log").stdout


def test_this_update_keeps_rising_after_a_small_step_back(stocked, clock):
    issuer = stocked(clock=clock)
    clock.advance(DAY)
    before = issuer.publish()
    clock.advance(-3600)
    issuer.ca("roa", "add", "64496", "192.0.2.0/24")

    assert issuer.point().this_update > before.this_update
    assert "publish --force" in issuer.ca("status", status=None).stdout
    issuer.ca("publish", "--force")
    assert len(issuer.validate()) == 4


def test_a_looping_child_cannot_grow_the_crl_without_bound(serve, clock):
    issuer = serve("RPKIMaxCertificatesPerChild 4", clock=clock)
    child, key = issuer.holder(), keys.fresh()

    def ask(number):
        return child.issue("main", key, ipv4=f"192.0.2.{number}/32").outcome

    assert [ask(number) for number in range(5)] == ["issue_response"] * 4 + [2001]
    assert ask(3) == "issue_response", "a request that changes nothing costs nothing"
    assert child.list().outcome == "list_response"

    clock.advance(101 * DAY)
    assert [ask(5), ask(6)] == ["issue_response", 2001]
    issuer.ca("child", "reset-replay", child.handle)
    assert ask(6) == "issue_response"


def test_remembered_requests_are_limited_in_total(registry):
    child = registry.holder(asn="64496")
    longest = ",".join(["64496"] * 85000)
    outcomes = [child.issue("main", keys.fresh(), asn=longest).outcome for _ in range(5)]
    assert outcomes == ["issue_response"] * 4 + [1203]


def test_a_parent_may_name_us_as_real_registries_do(issuer, monkeypatch):
    with MockParent("mock", issuer.ca("parent", "request").stdout) as parent:
        issuer.ca("parent", "add", "--response", issuer.file(parent.parent_response()))
        name = der.name
        monkeypatch.setattr(der, "name", lambda text: name(text, UTF8_STRING))
        issuer.ca("parent", "sync")
    issuer.ca("roa", "add", "64496", "192.0.2.0/24")

    point = issuer.publish()
    assert sorted(file[-3:] for file in point.files) == ["crl", "roa"]
    assert point.crl.issuer.public_bytes()[11] == UTF8_STRING


def test_a_publisher_that_stays_stopped_is_logged(stocked):
    issuer = stocked("RPKIPublishInterval 1s")
    issuer.ca("publish")
    with open(issuer.directory / "publish" / "lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        os.utime(lock.name, (time.time() - 600,) * 2)
        issuer.httpd.start()
        process.wait_for(lambda: "nothing can be published" in issuer.httpd.log(), "the error")


@pytest.mark.skipif(not process.IS_ROOT, reason="needs a second user")
def test_root_trusts_no_directory_that_another_user_owns(stocked):
    issuer = stocked()
    owner = (issuer.directory / "db").owner()
    process.run("chown", owner, issuer.directory)

    remedy = f"chown root: {issuer.directory}"
    assert remedy in issuer.ca("publish", status=1).stderr
    assert remedy in issuer.httpd.configtest().stderr


def test_failed_publications_do_not_push_the_date_ahead(stocked):
    issuer = stocked("RPKIPublishInterval 0", tripwire=True)
    issuer.ca("roa", "add", "64496", "192.0.2.0/24")
    issuer.ca("roa", "remove", "64496", "192.0.2.0/24")
    for options in ["--force"], [], [], [], [], []:
        with issuer.tripwire.set(Action.KILL, Call.CREATE, "/publish/trees"):
            assert issuer.ca("publish", *options, status=None).returncode == -signal.SIGKILL

    assert issuer.publish().this_update <= time.time()
