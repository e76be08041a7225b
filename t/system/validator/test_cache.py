"""--cache: the last good copy of a publication point (RFC 9286 sections 4.2.1 and 6.6)."""

import shutil

import pytest

from support import relying_party
from support.relying_party import timestamp
from support.tree import HOUR


def validate(tree, *arguments, **options):
    return relying_party.validate(tree, "--cache", tree.directory / "cache", *arguments, **options)


def reissue(authority, numbers=1, seconds=1):
    authority.manifest_number += numbers
    authority.this_update += seconds
    authority.publish()


@pytest.fixture
def cached(tree, isp):
    """The ISP and a customer beneath it, after one good run."""
    isp.child("customer", "10.0.1.0/24").roa("below", 2, "10.0.1.0/24")
    isp.manifest_number = 10
    isp.next_update = tree.now + HOUR
    tree.publish()
    assert validate(tree).origins == {64496, 2}
    return isp


DAMAGE = {
    "file missing": lambda folder: (folder / "route.roa").unlink(),
    "file altered": lambda folder: (folder / "customer.cer").write_bytes(b"x"),
    "CRL missing": lambda folder: (folder / "isp.crl").unlink(),
    "manifest cut short": lambda folder: (folder / "isp.mft").write_bytes(b"\x30\x82\x06"),
    "directory gone": shutil.rmtree,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_failed_point_falls_back(tree, cached, damage):
    DAMAGE[damage](tree.path(cached.repository))
    assert not relying_party.validate(tree).payloads
    for _ in range(2):
        result = validate(tree)
        assert result.origins == {64496, 2}
        assert "cache.used" in result.rules(severity="warning")


def test_an_unchanged_point_is_no_replay(tree, cached):
    assert validate(tree).problems() == []


def test_the_copy_serves_only_while_it_is_in_date(tree, cached):
    shutil.rmtree(tree.path(cached.repository))
    assert validate(tree, "--time", timestamp(tree.now + HOUR - 1)).origins == {64496, 2}
    assert not validate(tree, "--time", timestamp(tree.now + HOUR + 1)).payloads


def test_a_half_arrived_update_is_not_mixed_with_the_copy(tree, cached):
    cached.roa("new", 3, "10.0.3.0/24")
    cached.roa("route", 4, "10.0.4.0/24")
    reissue(cached)
    tree.path(cached.uri("new.roa")).unlink()
    assert validate(tree).origins == {64496, 2}


def test_the_copy_follows_good_updates(tree, cached):
    cached.roa("route", 4, "10.0.4.0/24")
    reissue(cached)
    assert validate(tree).origins == {4, 2}
    shutil.rmtree(tree.path(cached.repository))
    assert validate(tree).origins == {4, 2}


@pytest.mark.parametrize("numbers, seconds", [(-1, 1), (0, 1), (1, 0), (1, -1)])
def test_a_manifest_that_went_backwards_is_refused(tree, cached, numbers, seconds):
    cached.roa("route", 4, "10.0.4.0/24")
    reissue(cached, numbers, seconds)
    result = validate(tree)
    assert result.origins == {64496, 2}
    (message,) = (each["message"] for each in result.problems()
                  if each["rule"] == "manifest.replay")
    assert ("10" if numbers < 1 else timestamp(tree.now - HOUR)) in message


def test_a_revoked_or_shrunken_ca_gets_nothing_from_its_copy(tree, anchor, cached):
    shutil.rmtree(tree.path(cached.repository))
    cached.certificate.hold("10.0.1.0/24")
    reissue(anchor)
    assert validate(tree).origins == {2}
    anchor.revoke(cached.certificate)
    reissue(anchor)
    assert not validate(tree).payloads


def test_a_new_key_starts_its_numbers_again(tree, anchor, cached):
    anchor.child("isp", "10.0.0.0/16").roa("route", 5, "10.0.5.0/24")
    anchor.children.remove(cached)
    reissue(anchor)
    tree.publish()
    assert validate(tree).origins == {5}


@pytest.mark.parametrize("spoil", [
    lambda contents: b"", lambda contents: contents[:len(contents) // 2],
    lambda contents: contents[:-1] + bytes([contents[-1] ^ 1])], ids=["empty", "half", "last bit"])
def test_a_damaged_cache_mends_itself(tree, cached, spoil):
    for file in (tree.directory / "cache").rglob("*"):
        if file.is_file():
            file.write_bytes(spoil(file.read_bytes()))
    result = validate(tree)
    assert result.origins == {64496, 2} and result.problems() == []
    shutil.rmtree(tree.path(cached.repository))
    assert validate(tree).origins == {64496, 2}


def test_a_forged_cache_gives_no_payload(tree, cached):
    content = cached.files["route.roa"].content
    forged = content.replace(b"\xfb\xf0", b"\xfb\xf1")
    files = [file for file in (tree.directory / "cache").rglob("*")
             if file.is_file() and content in file.read_bytes()]
    assert files
    for file in files:
        file.write_bytes(file.read_bytes().replace(content, forged))
    shutil.rmtree(tree.path(cached.repository))
    assert validate(tree).origins <= {2}
