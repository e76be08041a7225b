"""Resources move and classes go: no ROA lapses needlessly, and nothing is lost without a word."""

import time

import pytest

from support import keys
from support.client import bpki
from support.client.bpki import DAY
from support.client.certificate_request import pkcs10
from support.client.child import Child
from support.hierarchy import listing
from support.mock_parent import MockParent, Offer, mock_parent_of

PREFIX = "192.0.2.0/24"
ROA_LOST = "ROA for AS64496 192.0.2.0/24"


def roas(issuer):
    """What is published, by class."""
    return {path.parent.name: path.read_bytes() for path in issuer.current.rglob("*.roa")}


def outside(issuer):
    return [each for each in listing(issuer, "status")["warnings"] if "outside class" in each]


def certified(issuer, handle, prefix):
    issuer.allocate(issuer.enrol(handle), ipv4=prefix)
    issuer.ca("issue", handle, "main", issuer.file(pkcs10(keys.fresh())))


def test_a_roa_stays_while_its_prefix_moves_between_parents(issuer):
    with mock_parent_of(issuer, "from") as old, mock_parent_of(issuer, "to") as new:
        new.offers = {}
        issuer.ca("parent", "sync")
        issuer.ca("roa", "add", "64496", PREFIX)
        first = roas(issuer)
        new.offers = {"next": Offer(PREFIX)}
        issuer.ca("parent", "sync")
        both = roas(issuer)
        assert both.keys() == {"main", "next"} and both["main"] == first["main"]
        (row,) = listing(issuer, "roa", "list")
        assert [each["class"] for each in row["classes"]] == [row["class"], "next"]

        old.offers = {}
        assert ROA_LOST not in issuer.ca("parent", "sync").stderr
        assert roas(issuer) == {"next": both["next"]}


def test_a_roa_is_renewed_and_withdrawn_in_every_class(stocked, clock):
    issuer = stocked(clock=clock)
    issuer.add_class("second", ipv4=PREFIX)
    issuer.ca("roa", "add", "64496", PREFIX)
    first = roas(issuer)
    assert len(first) == 2
    clock.advance(390 * DAY)
    issuer.ca("publish")
    for name in first:
        assert roas(issuer)[name] != first[name]
        assert any(uri.endswith(".roa") for uri in issuer.validate(name))
    (row,) = listing(issuer, "roa", "list")
    issuer.ca("roa", "remove", "64496", PREFIX)
    assert roas(issuer) == {}
    for each in row["classes"]:
        assert int(each["serial"], 16) in issuer.point(each["class"]).revoked


def test_nothing_new_is_signed_under_an_expired_certificate(make_issuer, clock):
    issuer = make_issuer(clock=clock)
    with mock_parent_of(issuer) as parent:
        parent.offers = {"brief": Offer("192.0.2.0/23", int(time.time()) + DAY),
                         "lasting": Offer(PREFIX)}
        issuer.ca("parent", "sync")
    clock.advance(2 * DAY)
    issuer.ca("roa", "add", "64496", PREFIX)
    assert roas(issuer).keys() == {"lasting"}
    assert "valid certificate" in issuer.ca("roa", "add", "1", "192.0.3.0/24", status=1).stderr


def test_allocations_follow_a_renamed_class_by_the_command_given(issuer):
    with mock_parent_of(issuer) as parent:
        issuer.ca("parent", "sync")
        certified(issuer, "isp", "192.0.2.0/25")
        parent.offers = {"renamed": Offer(PREFIX)}
        said = issuer.ca("parent", "sync").stderr
    (warning,) = outside(issuer)
    for text in said, warning:
        assert "Child isp" in text and "`rpki-ca class move main renamed`" in text

    issuer.allocate("isp", "renamed", ipv4="192.0.2.192/26")
    issuer.ca("class", "move", "main", "renamed", "--dry-run")
    assert outside(issuer) == [warning]
    assert "1 child" in issuer.ca("class", "move", "main", "renamed").stdout
    assert outside(issuer) == []
    assert listing(issuer, "child", "list")[0]["ipv4"] == "192.0.2.0/25,192.0.2.192/26"
    assert "No allocation" in issuer.ca("class", "move", "renamed", "main").stdout
    issuer.ca("issue", "isp", "renamed", issuer.file(pkcs10(keys.fresh())))
    issuer.ca("class", "remove", "main")
    issuer.ca("verify")


def test_class_set_names_each_loss_and_status_warns_until_it_is_mended(stocked):
    issuer = stocked()
    for handle, prefix in ("gone", PREFIX), ("halved", "10.0.0.0/8"), ("spared", "10.1.0.0/16"):
        certified(issuer, handle, prefix)
    issuer.ca("roa", "add", "64496", PREFIX)
    issuer.ca("roa", "add", "64497", "10.2.0.0/16")

    said = issuer.ca("class", "set", "main", "--ipv4", "10.0.0.0/9").stderr
    gone, halved, roa = said.splitlines()
    assert "Child gone" in gone and "is revoked" in gone
    assert "Child halved" in halved and "10.128.0.0/9" in halved and "shrinks" in halved
    assert ROA_LOST in roa
    assert issuer.ca("class", "set", "main", "--as", "64496").stderr == ""
    assert len(outside(issuer)) == 2
    issuer.allocate("gone")
    issuer.ca("class", "set", "main", "--ipv4", "10.0.0.0/8")
    assert outside(issuer) == []

    said = issuer.ca("import", issuer.file("halved,main,10.128.0.0/9\n")).stderr
    assert "Child spared loses 10.1.0.0/16 in class main, so its certificate is revoked" in said
    assert "Child halved loses 10.0.0.0/9 in class main, so its certificate shrinks" in said
    issuer.allocate("halved")
    assert "ROA for AS64497" in issuer.ca("class", "remove", "main").stderr


def test_status_counts_the_allocations_that_it_has_no_room_to_name(stocked):
    issuer = stocked()
    anchor = bpki.self_signed("anchor")
    children = [issuer.enrol(Child(f"isp-{n}", anchor)) for n in range(21)]
    issuer.ca("import", issuer.file("".join(
        f"{child.handle},main,10.{n}.0.0/16\n" for n, child in enumerate(children))))
    assert issuer.ca("class", "set", "main", "--ipv4", PREFIX).stderr.count("Child isp-") == 21
    assert len(outside(issuer)) == 20
    assert "21 allocations lie outside" in issuer.ca("status").stdout


def test_commands_towards_a_parent_name_each_loss(issuer):
    def names_both(*command):
        said = issuer.ca("parent", *command).stderr
        return "Child isp" in said and "is revoked" in said and ROA_LOST in said

    with mock_parent_of(issuer) as parent:
        issuer.ca("parent", "sync")
        certified(issuer, "isp", "192.0.2.0/25")
        issuer.ca("roa", "add", "64496", PREFIX)
        assert issuer.ca("parent", "sync").stderr == ""
        for command in ("issue", "mock", "main"), ("sync",):
            parent.offers["main"].ipv4 = "192.0.2.128/25"
            assert names_both(*command)
            parent.offers["main"].ipv4 = PREFIX
            issuer.ca("parent", "sync")
        assert names_both("revoke", "mock", "main")
        issuer.ca("parent", "sync")
        assert names_both("remove", "mock")


@pytest.mark.parametrize("days, phrase", [
    ((-9, -1), "expired at"), ((-9, 29), "expires at"), ((1, 99), "is not valid before")])
def test_an_identity_that_is_out_of_date_is_reported_at_once(stocked, days, phrase):
    issuer = stocked()
    anchor = bpki.self_signed("anchor", valid=tuple(time.time() + each * DAY for each in days))
    request = issuer.file(Child("isp", anchor).child_request())
    with MockParent("mock", issuer.ca("parent", "request").stdout) as parent:
        parent.anchor = anchor
        response = issuer.file(parent.parent_response())
    for command in (("child", "add", "--request", request),
                    ("child", "set", "isp", "--request", request),
                    ("parent", "add", "--response", response),
                    ("parent", "set", "mock", "--response", response)):
        assert phrase in issuer.ca(*command).stderr
    sound = issuer.file(Child("isp").child_request())
    assert issuer.ca("child", "set", "isp", "--request", sound).stderr == ""


def test_a_parent_cannot_be_enrolled_under_two_names(stocked):
    issuer = stocked()
    with mock_parent_of(issuer, "first") as parent:
        response = parent.parent_response()
    for same in response, response.replace("/updown", "/moved"):
        assert '"first"' in issuer.ca("parent", "add", "--name", "second", "--response",
                                      issuer.file(same), status=1).stderr
    sibling = issuer.file(response.replace("member-1", "member-2"))
    issuer.ca("parent", "add", "--name", "second", "--response", sibling)
    assert '"first"' in issuer.ca("parent", "set", "second", "--response", issuer.file(response),
                                  status=1).stderr
    issuer.ca("parent", "set", "first", "--response", issuer.file(response))
