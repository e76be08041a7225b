"""--routes and --payloads: what a change would do to the routes seen in BGP."""

import gzip
import json

import pytest

from support import paths, peers, process
from support.hierarchy import attach, listing

RIS = """\
% This file was generated at Mon Jan  5 02:03:01 UTC 2026.
% Format:  <origin> <tab> <prefix> <tab> <seen by #rispeers>

64496\t10.0.0.0/16\t300
64496\t10.0.1.0/24\t280
64511\t10.0.2.0/24\t2
{64496,64500}\t10.0.3.0/24\t9
64499\t11.0.0.0/8\t300

% End of dump
"""


def changes(output):
    return [line.removeprefix("Route ") for line in output.splitlines()
            if line.startswith("Route ")]


def roas(issuer):
    return {(row["asn"], row["prefix"], row["max_length"])
            for row in listing(issuer, "roa", "list")}


def test_a_route_that_would_become_invalid_holds_a_change_back(stocked):
    issuer = stocked()
    routes = ["--routes", issuer.file(gzip.compress(RIS.encode()))]
    add = ["roa", "add", "64496", "10.0.0.0/16", *routes]
    refused = issuer.ca(*add, status=1)
    assert changes(refused.stdout) == [
        "10.0.0.0/16 from AS64496: not-found -> valid (300 peers)",
        "10.0.1.0/24 from AS64496: not-found -> invalid (280 peers)",
        "10.0.2.0/24 from AS64511: not-found -> invalid (2 peers)",
        "10.0.3.0/24 from an AS set: not-found -> invalid (9 peers)"]
    assert "10.0.1.0/24 from AS64496 and 2 more would become invalid" in refused.stderr
    issuer.ca(*add, "--dry-run", "--force")
    assert roas(issuer) == set()

    issuer.ca("roa", "add", "64496", "10.0.1.0/24", *routes)
    assert len(changes(issuer.ca(*add, "--min-peers", "10", "--dry-run").stdout)) == 1
    assert len(changes(issuer.ca(*add, "--force").stdout)) == 3
    both = roas(issuer)
    assert len(both) == 2

    for command in (["remove", "64496", "10.0.1.0/24"],
                    ["import", issuer.file("10.0.0.0/16 => 64496")]):
        assert changes(issuer.ca("roa", *command, *routes, status=1).stdout) == [
            "10.0.1.0/24 from AS64496: valid -> invalid (280 peers)"]
    assert roas(issuer) == both
    result = listing(issuer, "roa", "import", issuer.file("10.0.1.0/24 => 64496"), *routes)
    assert result["applied"] and [(row["origin"], row["before"], row["after"])
                                  for row in result["routes"]] == [
        (64496, "valid", "not-found"), (64511, "invalid", "not-found"),
        (None, "invalid", "not-found")]


def test_min_peers_needs_counts_that_can_be_read(stocked):
    issuer = stocked()
    for heading, count, cause in [
            ("Peers", "312.0", "would become invalid"),
            ("Peers", '"1,203"', 'line 2: the count of peers "1,203" is not a plain number'),
            ("Peer,Peers", "1,312", "both 'Peer' and 'Peers'")]:
        routes = issuer.file(f"Origin,Prefix,{heading}\n1,10.0.1.0/24,{count}\n")
        add = ["roa", "add", "64496", "10.0.0.0/16", "--dry-run", "--routes", routes]
        assert cause in issuer.ca(*add, "--min-peers", "5", status=1).stderr
        assert "would become invalid" in issuer.ca(*add, status=1).stderr


def test_the_payloads_of_others_count(stocked):
    issuer = stocked()
    routes = ["--routes", issuer.file("origin,prefix\n1,10.0.0.0/16\n2,10.0.1.0/24\n")]
    issuer.ca("roa", "add", "1", "10.0.0.0/16", *routes, status=1)
    payloads = ["--payloads", issuer.file("AS2,10.0.1.0/24\nAS0,10.0.0.0/8\n")]
    assert changes(issuer.ca("roa", "add", "1", "10.0.0.0/16", *routes, *payloads).stdout) == [
        "10.0.0.0/16 from AS1: invalid -> valid"]
    payloads[1] = issuer.file(payloads[1].read_text() + "AS1,10.0.0.0/16\n")
    issuer.ca("roa", "remove", "1", "10.0.0.0/16", *routes, *payloads, status=1)
    assert "no count of peers" in issuer.ca("roa", "check", *routes, "--min-peers", "2",
                                            status=1).stderr
    assert "no IPv6 route" in issuer.ca("roa", "add", "1", "::/0", "--dry-run", *routes).stderr
    assert "--payloads needs --routes" in issuer.ca("roa", "add", "1", "::/0", *payloads,
                                                    status=2).stderr


def test_check_and_the_minimal_set(issuer):
    issuer.add_class(ipv4="10.0.0.0/8", ipv6="2001:db8::/32")
    issuer.holder(ipv4="10.9.0.0/16")
    issuer.ca("roa", "import", issuer.file(
        "10.0.0.0/16-24 => 1\n10.1.0.0/23-24 => 1\n10.2.0.0/16 => 1\n10.3.0.0/16 => 1\n"
        "10.4.0.0/16 => 0\n2001:db8::/32 => 1\n"))
    routes = ["--routes", issuer.file(
        "1 10.0.1.0/24\n666 10.0.2.0/24\n1 10.1.0.0/23\n1 10.1.0.0/24\n1 10.1.1.0/24\n"
        "1 10.1.1.0/24\n1 10.2.0.0/17\n2 10.5.0.0/16\n9 10.9.0.0/16\n7 11.0.0.0/8\n7 0.0.0.0/0\n")]
    minimal = issuer.file("an earlier and much longer file\n" * 100)

    def findings(*options):
        report = listing(issuer, "roa", "check", *routes, *options)
        return report | {name: [row["prefix"] for row in report[name]]
                         for name in ("invalid", "uncovered", "unused", "loose")}

    assert findings("--minimal", minimal) == {
        "valid": 4, "left_to_children": 1, "invalid": ["10.0.2.0/24", "10.2.0.0/17"],
        "uncovered": ["10.5.0.0/16"], "loose": ["10.0.0.0/16"],
        "unused": ["10.2.0.0/16", "10.3.0.0/16", "2001:db8::/32"]}
    words = [line.split() for line in issuer.ca("roa", "check", *routes).stdout.splitlines()]
    assert ["10.0.2.0/24", "666", "1", "wrong-as", "AS1", "10.0.0.0/16-24"] in words
    assert ["10.5.0.0/16", "2", "1"] in words
    assert ["10.2.0.0/17", "1", "1", "too-long", "AS1", "10.2.0.0/16-16"] in words
    assert issuer.ca("roa", "check", *routes, "--minimal", "-").stdout == minimal.read_text()

    issuer.ca("roa", "import", minimal, *routes)
    assert roas(issuer) == {
        (1, "10.0.1.0/24", 24), (0, "10.0.0.0/16", 16), (1, "10.1.0.0/23", 24),
        (1, "10.2.0.0/17", 17), (0, "10.4.0.0/16", 16), (2, "10.5.0.0/16", 16),
        (1, "2001:db8::/32", 32)}
    assert findings() == {"valid": 6, "left_to_children": 1, "invalid": ["10.0.2.0/24"],
                          "uncovered": [], "loose": [], "unused": ["2001:db8::/32"]}


def fallen(output):
    return [line.removeprefix("ROA ") for line in output.splitlines() if line.startswith("ROA ")]


def test_the_roas_that_are_said_to_fall_are_those_that_do(serve, make_issuer):
    registry = serve()
    member = make_issuer("member")
    attach(member, registry, ipv4="10.0.0.0/15")
    member.ca("parent", "sync")
    member.ca("roa", "import", member.file("10.0.0.0/15 => 1\n10.0.0.0/16 => 1\n10.1.0.0/24 => 1"))
    registry.ca("roa", "add", "9", "10.1.9.0/24")

    def payloads():
        registry.ca("publish")
        return process.run(paths.RPKI_VALIDATOR, "run", "--tal", registry.tal(), "--repository",
                           member.mirror(registry.mirror())).stdout

    before = payloads()
    result = registry.ca("allocate", "member", "main", "--ipv4", "10.0.0.0/16", "--payloads",
                         registry.file(before))
    assert fallen(result.stdout) == ["AS1 10.0.0.0/15-15 of member in main: falls",
                                     "AS1 10.1.0.0/24-24 of member in main: falls"]
    assert peers.read_payloads(before) - peers.read_payloads(payloads()) == {
        (1, "10.0.0.0/15", 15), (1, "10.1.0.0/24", 24)}


def test_the_aspas_that_are_said_to_fall_are_those_that_do(serve, make_issuer):
    registry = serve()
    member = make_issuer("member")
    attach(member, registry, asn="1-5")
    member.ca("parent", "sync")
    for customer in "123":
        member.ca("aspa", "set", customer, "9")
    registry.ca("aspa", "set", "4", "9")

    def payloads():
        registry.ca("publish")
        return process.run(paths.RPKI_VALIDATOR, "run", "--tal", registry.tal(), "--format", "json",
                           "--repository", member.mirror(registry.mirror())).stdout

    before = ["--payloads", registry.file(payloads())]
    registry.allocate(registry.enrol("other"), asn="3")
    result = listing(registry, "import", "--dry-run", registry.file("other,main,AS3"), *before)
    assert [(row["customer"], row["child"], row["other_child"]) for row in result["aspas"]] == [
        (1, "member", None), (2, "member", None), (3, "member", "other")]
    output = registry.ca("allocate", "member", "main", "--as", "1", *before).stdout
    assert [line for line in output.splitlines() if line.startswith("ASPA")] == [
        "ASPA AS2 of member in main: falls",
        "ASPA AS3 of member in main: falls, unless it is signed by other in main"]
    assert [aspa["customer_asid"] for aspa in json.loads(payloads())["aspas"]] == [1, 4]


@pytest.mark.parametrize("command", ["allocate isp main", "child suspend isp", "child remove isp",
                                     "import FILE"])
def test_a_registry_is_told_beforehand(stocked, command):
    issuer = stocked()
    issuer.allocate(issuer.enrol("isp"), ipv4="10.0.0.0/16,10.2.0.0/16", ipv6="2001:db8::/32")
    issuer.allocate(issuer.enrol("other"), ipv4="10.1.0.0/16,10.2.0.0/16")
    words = command.replace("FILE", str(issuer.file("other,main,10.1.0.0-10.2.255.255"))).split()
    payloads = ["--payloads", issuer.file(json.dumps({"roas": [
        {"asn": asn, "prefix": prefix} for asn, prefix in [
            (0, "10.0.0.0/8"), (1, "10.0.0.0/16"), (2, "10.1.0.0/16"), (2, "10.2.0.0/16"),
            (1, "2001:db8::/32")]]}))]
    routes = ["--routes", issuer.file("1,10.0.0.0/16\n2,10.1.0.0/16\n1,2001:db8::/32\n")]
    before = listing(issuer, "child", "list")

    trial = issuer.ca(*words, "--dry-run", *payloads, *routes)
    assert fallen(trial.stdout) == [
        "AS1 10.0.0.0/16-16 of isp in main: falls",
        "AS2 10.2.0.0/16-16 of isp in main: falls, unless it is signed by other in main",
        "AS1 2001:db8::/32-32 of isp in main: falls"]
    assert changes(trial.stdout) == ["10.0.0.0/16 from AS1: valid -> invalid",
                                     "2001:db8::/32 from AS1: valid -> not-found"]
    assert "needs --force" in trial.stderr
    if words[0] == "import":
        result = listing(issuer, *words, "--dry-run", *payloads, *routes)
        assert (len(result["roas"]), len(result["routes"]), result["needs_force"]) == (3, 2, True)
    assert "would become invalid" in issuer.ca(*words, *payloads, *routes, status=1).stderr
    assert "--routes needs --payloads" in issuer.ca(*words, *routes, status=2).stderr
    assert listing(issuer, "child", "list") == before
    issuer.ca(*words, *payloads, *routes, "--force")
    assert listing(issuer, "child", "list") != before
