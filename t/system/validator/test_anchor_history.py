"""A trust anchor from run to run: its last good certificate, and how its TAL is written."""

import shutil

import pytest

from support import relying_party
from support.relying_party import add_holder, timestamp
from support.tree import DAY


def validate(tree, *arguments, **options):
    return relying_party.validate(tree, "--cache", tree.directory / "cache", *arguments, **options)


@pytest.fixture
def known(tree, anchor):
    """The anchor of two holders, after one good run."""
    add_holder(anchor, 1)
    add_holder(anchor, 2)
    anchor.certificate.end = tree.now + DAY // 2
    tree.publish()
    assert validate(tree).origins == {1, 2}
    return anchor


@pytest.mark.parametrize("damage", ["missing", "garbage", "expired", "another key"])
def test_the_last_good_certificate_stands_in_while_it_is_valid(tree, known, damage):
    known.certificate.end = tree.now - 1
    served = {"garbage": b"x", "another key": known.children[0].certificate}
    tree.write(known.certificate_uri, served.get(damage, known.certificate))
    if damage == "missing":
        tree.path(known.certificate_uri).unlink()
    for _ in range(2):
        result = validate(tree)
        assert result.origins == {1, 2} and result.rules("ta.cer", "warning") == {"cache.used"}
    assert not validate(tree, "--time", timestamp(tree.now + DAY - 1), status=1).payloads


def test_the_copy_is_not_used_for_another_key(tree, known):
    tree.path(known.certificate_uri).unlink()
    other = tree.anchor("other")
    tree.anchors.remove(known)
    tree.publish()
    key = tree.tal(other).read_text().partition("\n")[2]
    tree.tal(other).write_text(f"{known.certificate_uri}\n{key}")
    assert not validate(tree, status=1).payloads


@pytest.mark.parametrize("start, end, counts", [(-1, 0, False), (1, 0, True), (0, 1, False),
                                                (0, -1, True), (0, 0, True)])
def test_the_later_start_wins_and_then_the_shorter_life(tree, known, start, end, counts):
    known.certificate.start += start
    known.certificate.end += end
    known.certificate.hold("AS1, 10.1.0.0/16")
    tree.write(known.certificate_uri, known.certificate)
    result = validate(tree)
    assert result.origins == ({1} if counts else {1, 2})
    assert result.rules("ta.cer", "warning") == (set() if counts else {"ta.superseded"})
    tree.path(known.certificate_uri).unlink()
    assert validate(tree).origins == result.origins


def test_a_host_has_no_case(tree, anchor):
    holder = add_holder(anchor, 1, "rsync://Rpki.EXAMPLE/repo/")
    tree.publish()
    shutil.move(tree.path(holder.repository), tree.path(tree.base))
    tal = tree.tal(anchor)
    tal.write_text(tal.read_text().replace("rsync://rpki.example", "RSYNC://RPKI.EXAMPLE"))
    result = validate(tree, "--strict")
    assert result.origins == {1} and result.problems() == []
    relying_party.check(tree, "rsync://RPKI.example/repo/holder1/route.roa")


def test_two_tals_with_one_key_are_both_named(tree, anchor, isp):
    tree.publish()
    twin = shutil.copy(tree.tal(anchor), tree.directory / "twin.tal")
    result = validate(tree, "--tal", twin)
    assert result.origins == {64496}
    assert f"{tree.tal(anchor)} and {twin} have the same key" in result.stderr
