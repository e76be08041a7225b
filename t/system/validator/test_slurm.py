"""Local filters and assertions (RFC 8416)."""

import base64
import json

import pytest

from support import paths
from support.relying_party import validate


def document(**lists):
    return json.dumps({
        "slurmVersion": 1,
        "validationOutputFilters": {
            name: lists.get(name, []) for name in ("prefixFilters", "bgpsecFilters")},
        "locallyAddedAssertions": {
            name: lists.get(name, []) for name in ("prefixAssertions", "bgpsecAssertions")},
    }, indent=1)


def base64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def apply(tree, text, *arguments, encoding="utf-8", status=0):
    file = tree.directory / "slurm.json"
    file.write_text(text, encoding=encoding)
    paths.keep_seed("operator_file", file.read_bytes())
    return validate(tree, "--slurm", file, *arguments, status=status)


@pytest.fixture
def published(tree, anchor):
    for asn, prefixes in enumerate(["10.0.0.0/8", "10.1.0.0/16", "10.1.255.0/24", "10.2.0.0/16",
                                    "2001:db8::/32", "a01::/16"], 1):
        anchor.roa(f"route{asn}", asn, prefixes)
    tree.publish()
    return tree


@pytest.mark.parametrize("filters, removed", [
    ([], set()),
    ([{"prefix": "10.1.0.0/16", "comment": "it and what is within"}], {2, 3}),
    ([{"prefix": "0.0.0.0/0"}], {1, 2, 3, 4}),
    ([{"prefix": "2001:0DB8::/31"}], {5}),
    ([{"asn": 4}, {"asn": 5}], {4, 5}),
    ([{"asn": 0}], set()),
    ([{"asn": 4.0}], {4}),
    ([{"prefix": "10.1.0.0/16", "asn": 3}, {"prefix": "10.1.0.0/16", "asn": 4}], {3}),
])
def test_prefix_filters(published, filters, removed):
    assert apply(published, document(prefixFilters=filters)).origins == {1, 2, 3, 4, 5, 6} - removed


def test_assertions_escape_the_filters_and_never_expire(published):
    text = document(
        prefixFilters=[{"prefix": "10.0.0.0/8"}, {"asn": 6}],
        prefixAssertions=[{"asn": 5, "prefix": "2001:db8::/32"},
                          {"asn": 0, "prefix": "10.1.0.0/16", "maxPrefixLength": 32}])
    assert apply(published, text).stdout.splitlines()[1:] == [
        "AS0,10.1.0.0/16,32,slurm,", "AS5,2001:db8::/32,32,slurm,"]
    assert json.loads(apply(published, text, "--format", "json").stdout)["roas"][0] == {
        "asn": 0, "prefix": "10.1.0.0/16", "maxLength": 32, "ta": "slurm"}


def test_router_keys(tree, anchor):
    first, second = anchor.router("first", "AS1-3"), anchor.router("second", "AS3-4")
    tree.publish()
    ski, other = (base64url(router.extensions["ski"][2:]) for router in (first, second))

    def holders(**lists):
        keys = json.loads(apply(tree, document(**lists), "--format", "json").stdout)["bgpsec_keys"]
        return [key["asn"] for key in keys]

    assert holders(bgpsecFilters=[{"asn": 3}]) == [1, 2, 4]
    assert holders(bgpsecFilters=[{"SKI": ski}]) == [3, 4]
    assert holders(bgpsecFilters=[{"asn": 3, "SKI": ski}, {"asn": 1, "SKI": other}]) == [1, 2, 3, 4]
    assertion = {"asn": 9, "SKI": ski, "routerPublicKey": base64url(first.public_key)}
    assert holders(bgpsecFilters=[{"SKI": ski}], bgpsecAssertions=[assertion]) == [3, 4, 9]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_saved_on_windows(published, encoding):
    text = document(prefixFilters=[{"asn": 1, "comment": "X"}]).replace("X", "Zürich")
    assert 1 not in apply(published, text.replace("\n", "\r\n"), encoding=encoding).origins


@pytest.mark.parametrize("text, cause", [
    ("", "not JSON"),
    ("[]", "must be an object"),
    (document().replace("1,", "1,,"), "line 2"),
    (document().replace("1,", '1, "slurmVersion": 1,'), "duplicate"),
    (document().replace("1,", "2,"), '"slurmVersion" must be the number 1'),
    (document().replace("bgpsecFilters", "bgpSecFilters"), 'unknown member "bgpSecFilters"'),
    (document(prefixFilters={}), "must be an array"),
    (document(prefixFilters=[{"asn": 1}, {"comment": "all?"}]), "entry 2 of prefixFilters: needs"),
    (document(prefixFilters=[{"asn": "AS1"}]), '"asn" must be a whole number'),
    (document(prefixFilters=[{"asn": 1.5}]), '"asn" must be a whole number'),
    (document(prefixFilters=[{"asn": 2**32}]), '"asn" must be a whole number'),
    (document(prefixFilters=[{"prefix": "10.0.0.1/8"}]), "10.0.0.1/8"),
    (document(prefixFilters=[{"prefix": "10.0.0.0"}]), '"prefix" must be'),
    (document(bgpsecFilters=[{"SKI": "Zm9v"}]), '"SKI" must be 20 bytes'),
    (document(prefixAssertions=[{"prefix": "10.0.0.0/8"}]), '"asn" is missing'),
    (document(prefixAssertions=[{"asn": 1, "prefix": "10.0.0.0/8", "maxPrefixLength": 7}]),
     "from 8 to 32"),
    (document(bgpsecAssertions=[{"asn": 1, "SKI": "A" * 27, "routerPublicKey": "A" * 122}]),
     "not a SubjectPublicKeyInfo"),
], ids=lambda value: value if len(value) < 40 else "file")
def test_a_faulty_file_changes_nothing(tree, anchor, text, cause):
    tree.publish()
    output = tree.directory / "vrps"
    output.write_text("old")
    stderr = apply(tree, text, "--output", output, status=2).stderr
    assert "slurm.json" in stderr and cause in stderr
    assert output.read_text() == "old"
