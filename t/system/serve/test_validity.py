"""The state of a route, and why: over HTTP and on the command line."""

import json
import os

import pytest

from support import paths, process
from support.relying_party import add_holder, inputs, validate
from support.serving import write_slurm


def ask(*arguments, status=0):
    output = process.run(paths.RPKI_VALIDATOR, "validity", *arguments, status=status).stdout
    return json.loads(output)["validated_route"]["validity"]


def causes(validity):
    return [(cause["kind"], (cause["uri"] or "").rpartition("/")[2],
             [problem["rule"] for problem in cause["problems"]]) for cause in validity["why"]]


def test_routinators_json(tree, isp, start):
    isp.roa("wide", 64497, "10.0.0.0/20^24, 2001:db8::/32^48")
    isp.roa("none", 0, "10.0.128.0/24")
    server = start()
    answer = json.loads(server.get("/api/v1/validity/64496/10.0.0.0%2F24")[1])["validated_route"]
    assert answer["route"] == {"origin_asn": "AS64496", "prefix": "10.0.0.0/24"}
    assert answer["validity"]["VRPs"] == {
        "matched": [{"asn": "AS64496", "prefix": "10.0.0.0/24", "max_length": "24"}],
        "unmatched_as": [{"asn": "AS64497", "prefix": "10.0.0.0/20", "max_length": "24"}],
        "unmatched_length": []}

    for kind in ("csv", "json"):
        validate(tree, "--format", kind, "--output", tree.directory / kind)
    for asn, prefix, state, reason, counts in [
        (64496, "10.0.0.0/24", "valid", None, [1, 1, 0]),
        (64496, "10.0.1.0/24", "invalid", "as", [0, 1, 0]),
        (64496, "10.0.0.0/25", "invalid", "length", [0, 0, 2]),
        (0, "10.0.128.0/24", "invalid", "as", [0, 1, 0]),
        (64497, "10.0.0.0/19", "not-found", None, [0, 0, 0]),
        (64497, "2001:DB8:1::/48", "valid", None, [1, 0, 0]),
    ]:
        validity = server.validity(asn, prefix)
        assert (validity["state"], validity.get("reason")) == (state, reason)
        assert [len(vrps) for vrps in validity["VRPs"].values()] == counts
        assert validity == ask(*inputs(tree), asn, prefix)
        for kind in ("csv", "json"):
            assert validity == ask("--payloads", tree.directory / kind, f"AS{asn}", prefix)

    for route in ("AS1", "AS1/10.0.0.1/24", "ASx/10.0.0.0/24", "4294967296/10.0.0.0/24",
                  "1/10.0.0.0/33", "1/10.0.0.0", "%ff/%ff"):
        response, text = server.get(f"/api/v1/validity/{route}")
        assert response.status == 400 and json.loads(text)["error"]


def test_why(tree, start, slurm):
    anchor = tree.anchor()
    holder = {number: add_holder(anchor, number) for number in range(1, 12)}
    holder[1].files["route.roa"].ee.end = tree.now - 1
    holder[1].roa("other", 99, "10.1.0.0/16")
    holder[2].revoke(holder[2].files["route.roa"].ee)
    holder[3].certificate.hold("10.99.0.0/16")
    anchor.revoke(holder[4].certificate)
    holder[4].child("below", "10.4.1.0/24").roa("route", 44, "10.4.1.0/24")
    holder[5].next_update = tree.now - 1
    holder[6].edit_listing = lambda files: [file for file in files if file[0] != "route.roa"]
    holder[7].files["route.roa"] = b"garbage"
    holder[9].roa("second", 9, "10.9.0.0/16").ee.end = tree.now - 1
    holder[10].child("thief", "10.0.0.0/8")
    server = start("--slurm", write_slurm(slurm, filtered_asns=[8]))

    thief = ("ca", "thief.cer", ["path.overclaim"])
    for asn, prefix, state, expected in [
        (1, "10.1.0.0/16", "invalid", [("roa", "route.roa", ["path.expired"])]),
        (1, "10.1.0.0/17", "invalid", []),
        (77, "10.1.0.0/16", "invalid", []),
        (2, "10.2.0.0/16", "not-found", [("roa", "route.roa", ["path.revoked"])]),
        (3, "10.3.0.0/16", "not-found", [("roa", "route.roa", ["path.overclaim"])]),
        (44, "10.4.1.0/24", "not-found", [("ca", "holder4.cer", ["path.revoked"])]),
        (5, "10.5.0.0/16", "not-found", [("publication-point", "holder5.cer", ["manifest.stale"])]),
        (6, "10.6.0.0/16", "not-found", [("roa", "route.roa", ["manifest.unlisted"])]),
        (7, "10.7.0.0/16", "not-found", [("undecodable", "route.roa", ["cms.syntax"])]),
        (8, "10.8.0.0/16", "not-found", [("slurm", "", [])]),
    ]:
        validity = server.validity(asn, prefix)
        assert (validity["state"], causes(validity)) == (state, [*expected, thief]), prefix
        assert validity == ask(*inputs(tree), "--slurm", slurm, asn, prefix)
    assert server.validity(9, "10.9.0.0/16")["why"] == server.validity(1, "11.0.0.0/8")["why"] == []

    problem = server.validity(2, "10.2.0.0/16")["why"][0]["problems"][0]
    assert [problem] == next(row["problems"] for row in validate(tree).rows
                             if row["uri"] == holder[2].uri("route.roa"))
    assert problem["reference"].startswith("RFC ")


def test_why_under_a_failed_anchor_and_a_cached_point(tree, isp):
    arguments = [*inputs(tree), "--cache", tree.directory / "cache", 64497, "10.0.1.0/24"]
    tree.publish()
    assert causes(ask(*arguments)) == []
    isp.roa("new", 64497, "10.0.1.0/24")
    isp.manifest_number += 1
    isp.this_update += 1
    tree.publish()
    tree.path(isp.uri("new.roa")).unlink()
    assert causes(ask(*arguments)) == [
        ("publication-point", "isp.cer", ["manifest.file-missing", "cache.used"])]
    tree.path(tree.anchors[0].certificate_uri).unlink()
    assert causes(ask(*inputs(tree), 1, "2001:db8::/32", status=1)) == [
        ("anchor", "ta.cer", ["ta.missing"])]


def test_a_file_was_generated_when_it_was_written(tree, isp):
    tree.publish()
    path = tree.directory / "csv"
    validate(tree, "--output", path)
    os.utime(path, (0, 86400))
    said = process.run(paths.RPKI_VALIDATOR, "validity", "--payloads", path, "1", "10.0.0.0/8")
    assert json.loads(said.stdout)["generatedTime"] == "1970-01-02T00:00:00Z"


@pytest.mark.parametrize("arguments, message", [
    (["--payloads", "x", "1"], "needs an ASN and a PREFIX"),
    (["--payloads", "x"], "needs an ASN and a PREFIX"),
    (["--payloads", "x", "10.0.0.0/8", "1"], "is not a prefix"),
    (["--payloads", "absent", "1", "10.0.0.0/8"], "absent: No such file"),
    (["--payloads", "x", "--sync", "1", "10.0.0.0/8"], "leave out --sync"),
    (["--refresh", "1m", "1", "10.0.0.0/8"], "does not take --refresh"),
    (["1", "10.0.0.0/8"], "a trust anchor is needed"),
])
def test_mistakes(arguments, message):
    assert message in process.run(paths.RPKI_VALIDATOR, "validity", *arguments, status=2).stderr
