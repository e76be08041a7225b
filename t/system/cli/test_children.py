"""Enrolling children, allocating to them, and the rest of their life."""

import getpass
import re

import pytest
from lxml import etree

from support import httpd, keys, paths
from support.client.bpki import DAY
from support.client.child import Child
from support.hierarchy import listing


def test_enrolment_answers_as_rfc_8183_asks(registry):
    request = Child("wish").child_request().replace("version=", 'tag="a&amp;b" version=')
    printed = registry.ca("child", "add", "--request", "-", "--handle", "granted/1",
                          input=request).stdout
    response = etree.fromstring(printed.encode())
    assert dict(response.attrib) == {
        "version": "1", "tag": "a&b", "child_handle": "granted/1", "parent_handle": "registry",
        "service_uri": f"{registry.httpd.url}/updown"}
    assert registry.ca("child", "response", "granted/1").stdout == printed


def test_enrolment_is_refused_with_the_cause(registry):
    def refusal(text, *options):
        return registry.ca("child", "add", "--request", registry.file(text), *options,
                           status=1).stderr

    enrolled = registry.enrol()
    request = Child("new").child_request()
    assert "already" in refusal(Child(enrolled.handle).child_request())
    assert "--handle" in refusal(Child("two words").child_request())
    assert "parent_response" in refusal(registry.ca("child", "response", enrolled.handle).stdout)
    assert "XML" in refusal(request[:200])
    assert "not a certificate" in refusal(request, "--tls-cert", registry.file(b"\x30\x00"))
    assert "rsync" in refusal(request, "--sia-head", "ftp://a.example/")
    assert enrolled.list().outcome == "list_response"
    registry.ca("child", "show", "new", status=1)


@pytest.mark.parametrize("name, handle", [("bob-child-id.xml", "Bob"),
                                          ("carol-child-id.xml", "Carol")])
def test_real_child_requests_are_enrolled(registry, name, handle):
    response = registry.ca("child", "add", "--request", paths.shared_data(f"updown/{name}")).stdout
    assert etree.fromstring(response.encode()).get("child_handle") == handle


def test_real_parent_responses_are_taken(issuer):
    for file in sorted(paths.shared_data("updown").glob("*parent*.xml")):
        issuer.ca("parent", "add", "--response", file, "--name", file.stem)
        (row,) = (row for row in listing(issuer, "parent", "list") if row["name"] == file.stem)
        root = etree.parse(file).getroot()
        for field in "service_uri", "parent_handle", "child_handle":
            assert row[field] == root.get(field)
    assert len(listing(issuer, "parent", "list")) == 4


def test_a_child_is_listed_and_shown(registry):
    child = registry.holder("--sia-head", "rsync://child.example/repository/", asn="64999",
                            ipv4="198.18.7.0/24")
    registry.allocate(child, "other", ipv6="2001:db8:7::/48")
    certificate = child.issue("main", keys.fresh()).certificate

    (row,) = listing(registry, "child", "list", "--search", "198.18.7.128/25")
    assert (row["handle"], row["state"], row["certificates"]) == (child.handle, "active", 1)
    assert row["last_contact"] and [each["class"] for each in row["allocations"]] == \
        ["main", "other"]
    heading, line = registry.ca("child", "list", "--search", "198.18.7.0/24").stdout.splitlines()
    assert line[heading.index("IPV4"):].split() == ["198.18.7.0/24", "2001:db8:7::/48"]

    shown = listing(registry, "child", "show", child.handle)
    (key,) = shown["keys"]
    assert (int(key["serial"], 16), bytes.fromhex(key["key_id"])) == \
        (certificate.serial, certificate.key_id)
    assert key["serial"] in registry.ca("child", "show", child.handle).stdout

    registry.ca("child", "set", child.handle, "--dialect", "2007")
    assert listing(registry, "child", "show", child.handle) == {**shown, "dialect": "2007"}
    registry.ca("child", "set", child.handle, "--dialect", "auto", "--sia-head", "")
    assert listing(registry, "child", "show", child.handle) == {**shown, "sia_head": None}


def test_allocate_replaces_all_and_says_what_changed(registry):
    child = registry.holder(asn="64900", ipv4="198.19.0.0/24")
    command = "allocate", child.handle, "main", "--ipv4", "198.19.0.0/23"
    said = f"{child.handle} gains in main: 198.19.1.0/24\n{child.handle} loses in main: AS64900\n"
    assert registry.ca(*command, "--dry-run").stdout.startswith(said)
    assert child.list().classes["main"].sets == ("64900", "198.19.0.0/24", "")
    assert registry.ca(*command).stdout == said
    assert child.list().classes["main"].sets == ("", "198.19.0.0/23", "")

    other = registry.enrol()
    warning = registry.ca("allocate", other.handle, "main", "--ipv4", "198.19.1.0/25").stderr
    assert f"198.19.1.0/25 is held by both {child.handle} and {other.handle}" in warning


def test_suspension_revokes_and_resumption_reissues(registry):
    child = registry.holder()
    first = child.issue("main", keys.fresh()).certificate
    registry.ca("child", "suspend", child.handle)
    assert first.serial in registry.publish().revoked
    assert child.list().outcome == 2001, "a short list would make the child destroy its key"

    registry.ca("child", "resume", child.handle)
    (second,) = (each for each in registry.publish().certificates if each.key_id == first.key_id)
    assert second.serial != first.serial and second.sets == first.sets
    assert child.list().classes["main"].certificates == [second]


def test_a_new_identity_keeps_the_certificates_and_shuts_out_the_old(registry):
    old = registry.holder()
    certificate = old.issue("main", keys.fresh()).certificate
    new = Child("another-handle")
    registry.ca("child", "set", old.handle, "--request", registry.file(new.child_request()))
    new.accept(registry.ca("child", "response", old.handle).stdout,
               httpd.server_identity().certificate)
    assert new.list().classes["main"].certificates == [certificate]
    assert old.list().outcome == 400


def test_removal_revokes_and_leaves_nothing_for_a_namesake(registry):
    child = registry.holder()
    certificate = child.issue("main", keys.fresh()).certificate
    registry.ca("child", "remove", child.handle)
    point = registry.publish()
    assert certificate.serial in point.revoked and certificate not in point.certificates
    assert child.list().outcome == 400
    assert registry.enrol(child.handle).list().classes == {}


@pytest.mark.parametrize("command", [
    "child show", "child response", "child suspend", "child resume", "child reset-replay",
    "child remove", "child set --no-crmf"])
def test_an_unknown_child_is_named(registry, command):
    assert "nobody-here" in registry.ca(*command.split(), "nobody-here", status=1).stderr


def test_the_log_says_who_did_what_and_why(serve, clock, monkeypatch):
    monkeypatch.delenv("SUDO_USER", raising=False)
    issuer = serve(clock=clock)
    child = issuer.holder()
    issuer.enrol("bystander")
    certificate = child.issue("main", keys.fresh()).certificate
    clock.advance(2 * DAY)
    reason = "ticket <7>\n\x1b[2Jforged"
    issuer.ca("revoke", child.handle, "main", certificate.key_id.hex(), "--reason", reason)

    operator = f"operator:{getpass.getuser()}"
    events = listing(issuer, "log", "--child", child.handle)
    assert [(event["actor"], event["action"]) for event in events] == [
        (operator, "child-add"), (operator, "allocate"), (f"child:{child.handle}", "issue"),
        (operator, "revoke")]
    assert [int(event["serial"], 16) for event in events[2:]] == [certificate.serial] * 2
    assert events[-1]["reason"] == reason
    assert listing(issuer, "log", "--child", child.handle, "--since", "1d") == events[-1:]
    assert listing(issuer, "log", "--child", child.handle, "--limit", "2") == events[-2:]
    table = issuer.ca("log", "--child", child.handle).stdout
    assert len(table.splitlines()) == 1 + len(events) and "\x1b" not in table


def test_status_counts_and_warns(serve):
    issuer = serve()
    child = issuer.holder()
    child.issue("main", keys.fresh())
    issuer.ca("child", "suspend", issuer.enrol().handle)
    point = issuer.publish()

    status = listing(issuer, "status")
    (main,) = status["classes"]
    assert (status["children"], status["suspended_children"], status["warnings"]) == (2, 1, [])
    assert (main["holders"], main["certificates"], main["in_service"]) == (1, 1, True)
    assert main["manifest_number"] == point.manifest_number
    assert status["expiries"][0]["child"] == child.handle

    (key,) = (issuer.directory / "keys").glob(main["keys"][0]["key_id"] + ".*")
    key.unlink()
    assert re.search(r"^warning: .*main cannot sign", issuer.ca("status").stdout, re.MULTILINE)
