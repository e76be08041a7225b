"""Certificates follow allocations, and the repository stays fresh, with nobody watching."""

import hashlib
from datetime import datetime

import pytest

from support import keys, process
from support.client.bpki import DAY, HOUR
from support.client.cms import seconds
from support.hierarchy import listing
from support.products import PublicationPoint

BY_HAND = "RPKIPublishInterval 0"


@pytest.fixture(params=["module", "publish"])
def upkept(request, serve, clock):
    """An issuer, and a function that returns its publication point once a condition holds."""
    by_module = request.param == "module"
    issuer = serve("RPKIPublishInterval 1" if by_module else BY_HAND, clock=clock)

    def once(condition):
        if not by_module:
            assert condition(issuer.publish())
        return process.wait_for(lambda: condition(point := issuer.point()) and point, "upkeep")

    return issuer, once


def test_a_silent_childs_certificate_follows_its_allocation(upkept):
    issuer, once = upkept
    child = issuer.holder(asn="1", ipv4="10.0.0.0/8")
    first = child.issue("main", keys.fresh(), asn="", ipv4="10.0.0.0/15").certificate

    issuer.allocate(child, asn="1-2", ipv4="10.1.0.0-10.9.255.255")
    (second,) = once(lambda point: first.serial in point.revoked).certificates
    assert (second.key_id, second.sets) == (first.key_id, ("", "10.1.0.0/16", ""))

    issuer.allocate(child)
    assert once(lambda point: second.serial in point.revoked).certificates == set()


def test_manifests_and_certificates_are_renewed_in_time(upkept, clock):
    issuer, once = upkept
    certificate = issuer.holder().issue("main", keys.fresh()).certificate
    before = once(lambda point: certificate in point.certificates)

    clock.advance(12 * HOUR)
    assert clock.now() < seconds(before.crl.next_update)
    after = once(lambda point: point.manifest_number > before.manifest_number)
    assert after.crl_number > before.crl_number and after.certificates == {certificate}
    assert after.signer.key_id != before.signer.key_id

    clock.advance(int(seconds(certificate.x509.not_valid_after) - clock.now()) - 60 * DAY)
    (renewed,) = once(lambda point: certificate not in point.certificates).certificates
    assert seconds(renewed.x509.not_valid_after) > clock.now() + 300 * DAY


def test_a_change_is_published_within_ten_seconds_by_default(serve):
    issuer = serve()
    certificate = issuer.holder().issue("main", keys.fresh()).certificate
    point = process.wait_for(
        lambda: certificate in (point := issuer.point()).certificates and point, "publication")
    (issued,) = (event for event in listing(issuer, "log") if event["action"] == "issue")
    (main,) = listing(issuer, "status")["classes"]
    assert main["manifest_number"] == point.manifest_number
    delay = datetime.fromisoformat(main["published"]) - datetime.fromisoformat(issued["time"])
    assert delay.total_seconds() <= 10


def test_changes_are_published_in_one_batch(serve):
    issuer = serve(BY_HAND)
    before = issuer.point()
    child = issuer.holder()
    issued = {child.issue("main", keys.fresh()).certificate for _ in range(3)}
    after = issuer.publish()
    assert (after.certificates, after.manifest_number) == (issued, before.manifest_number + 1)
    assert "up to date" in issuer.ca("publish").stdout
    assert issuer.point().manifest_der == after.manifest_der


def test_a_crl_entry_stays_until_one_crl_past_the_expiry(serve, clock):
    issuer = serve(BY_HAND, clock=clock)
    child, key = issuer.holder(), keys.fresh()
    certificate = child.issue("main", key).certificate
    child.revoke("main", key)

    clock.advance(int(seconds(certificate.x509.not_valid_after) - clock.now()) - DAY)
    assert certificate.serial in issuer.publish().revoked
    clock.advance(2 * DAY)
    assert certificate.serial in issuer.publish().revoked
    clock.advance(DAY)
    assert certificate.serial not in issuer.publish().revoked


def test_unchanged_files_keep_their_time_and_changed_ones_never_do(serve):
    issuer = serve(BY_HAND)
    steady, changing = issuer.holder(), issuer.holder(asn="1")
    for child in steady, changing:
        child.issue("main", keys.fresh())

    def snapshot():
        issuer.ca("publish")
        return {path.name: (hashlib.sha256(path.read_bytes()).digest(), int(path.stat().st_mtime))
                for path in issuer.current.rglob("*.*")}

    before = snapshot()
    for number in 2, 3:  # within one second, which rsync could not tell apart
        issuer.allocate(changing, asn=str(number))
        after = snapshot()
        same = {name for name in after if after[name][0] == before[name][0]}
        assert len(same) == 2
        assert {name for name in after if after[name][1] == before[name][1]} == same
        before = after


def test_a_reader_under_way_keeps_one_consistent_tree(serve, clock):
    issuer = serve(BY_HAND, clock=clock)
    child, key = issuer.holder(), keys.fresh()
    certificate = child.issue("main", key).certificate
    issuer.ca("publish")
    tree = issuer.current.resolve()

    child.revoke("main", key)
    assert issuer.publish().certificates == set()
    issuer.ca("publish", "--force")
    assert PublicationPoint(*tree.glob("main/*.mft")).certificates == {certificate}

    clock.advance(HOUR)
    issuer.ca("publish", "--force")
    assert not tree.exists()
