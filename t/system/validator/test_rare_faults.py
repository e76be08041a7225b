"""Faults that no real CA is known to commit, and those of the machine under the validator."""

import json

import pytest

from support import der, keys, paths, process
from support.relying_party import inputs, publish_and_validate

FALSE = der.element(0x01, b"\x00")


def test_criticality_spelled_out_as_false_is_not_der(tree, isp):
    isp.certificate.extra_extensions = der.sequence(der.oid("1.3.6.1.4.1.32473.1"), FALSE,
                                                    der.octet_string(der.NULL))
    assert "x509.default-value" in publish_and_validate(tree, "--strict").rules("isp.cer")


def test_router_certificate_needs_its_purpose(tree, isp):
    other_purpose = der.sequence(der.oid("1.3.6.1.5.5.7.3.1"))
    isp.router("router", "AS64496").extensions["eku"] = other_purpose
    assert publish_and_validate(tree).rules("router.cer") == {"router.eku"}


def test_roa_may_not_hold_a_mapped_address(tree, anchor):
    anchor.roa("mapped", 1, "::ffff:a00:0/104")
    result = publish_and_validate(tree)
    assert result.rules("mapped.roa") == {"roa.mapped-address"} and not result.payloads


def test_an_early_generalized_time_is_an_error_only_when_strict(tree, isp, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(der, "time", der.generalized_time)
        isp.files["isp.crl"] = isp.crl.encode()
        tree.anchors[0].files["isp.cer"] = isp.certificate.encode()
    result = publish_and_validate(tree)
    assert result.origins == {64496}
    assert result.rules("isp.cer", "warning") == {"x509.time-encoding"}
    assert publish_and_validate(tree, "--strict").rules("isp.cer") == {"x509.time-encoding"}


@pytest.mark.parametrize("rule, reference", [
    ("cert.serial", "RFC 5280 section 4.1.2.2"), ("cms.signers", "RFC 6488 section 2.1"),
    ("limit.size", "our own rule"), ("mirror.failure", "our own rule")])
def test_a_rule_cites_the_text_that_states_it_or_none(rule, reference):
    listing = process.run(paths.RPKI_VALIDATOR, "rules", "--json").stdout.splitlines()
    (row,) = (row for row in map(json.loads, listing) if row["rule"] == rule)
    assert row["rfc"]["reference"] == reference


def test_signed_object_must_name_rsa_with_sha256(tree, isp):
    isp.files["route.roa"].signature_algorithm = keys.SIGNATURE_ALGORITHMS["sha384"]
    result = publish_and_validate(tree)
    assert result.rules("route.roa") == {"cms.signature-algorithm"} and not result.payloads


def test_undecodable_crl_fails_its_point(tree, isp):
    isp.crl.issuer = der.NULL
    result = publish_and_validate(tree)
    assert result.rules("isp.crl") == {"crl.syntax"} and not result.payloads


@pytest.mark.skipif(bool(paths.SANITIZE), reason="a sanitizer writes files of its own")
def test_unwritable_cache_costs_no_payload(tree, isp):
    tree.publish()
    result = process.run("sh", "-c", 'trap "" XFSZ; ulimit -f 0; exec "$@"', "-",
                         paths.RPKI_VALIDATOR, "run", *inputs(tree), "--cache",
                         tree.directory / "cache")
    assert "AS64496" in result.stdout and "warning cache.unwritable" in result.stderr


@pytest.mark.skipif(bool(paths.SANITIZE), reason="a sanitizer needs descriptors of its own")
def test_running_out_of_descriptors_never_leaves_partial_output(tree, isp):
    output = tree.directory / "vrps.csv"
    tree.publish()
    causes = ""
    for limit in range(4, 32):
        output.write_text("the last good output")
        result = process.run("prlimit", f"--nofile={limit}", paths.RPKI_VALIDATOR, "run",
                             *inputs(tree), "--jobs", 1, "--output", output, status=None)
        if result.returncode == 0:
            break
        assert (result.returncode, output.read_text()) == (2, "the last good output")
        causes += result.stderr
    assert "mirror.failure" in causes and "AS64496" in output.read_text()
