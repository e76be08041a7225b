"""What our client takes from a parent, shown through `rpki-ca inspect`, which checks alike."""

import dataclasses
import re

import pytest

from support import der, keys, paths, process
from support.client import bpki
from support.client.bpki import DAY, HOUR
from support.client.child import Child, element


@pytest.fixture
def parent():
    """Any party can sign messages; this one plays the parent."""
    party = Child("parent")
    party.parent_handle = "us"
    return party


@pytest.fixture
def inspect(parent, tmp_path):
    def run(body, *options, status=0):
        (tmp_path / "anchor").write_bytes(parent.anchor.certificate)
        (tmp_path / "message").write_bytes(body)
        return process.run(paths.RPKI_CA, "inspect", "--anchor", tmp_path / "anchor", *options,
                           tmp_path / "message", status=status)

    return run


def listing(parent, **attributes):
    usual = {"class_name": "0", "cert_url": "rsync://parent.example/repository/ca.cer",
             "resource_set_as": "", "resource_set_ipv4": "", "resource_set_ipv6": "",
             "resource_set_notafter": "2030-01-01T00:00:00Z"}
    issuer = element("issuer", "AAAAAAAA")
    return parent.message("list_response", element("class", issuer, **{**usual, **attributes}))


def signed(**changes):
    return lambda parent: parent.sign(listing(parent), **changes)


def under_another_name(parent):
    renamed = dataclasses.replace(parent.anchor, name=der.name("bpki"))
    return parent.sign(listing(parent), signer=renamed.certify("signer"),
                       crls=[renamed.crl(parent.around_now())])


def with_crl(before, after, revoke=False):
    return lambda parent: parent.sign(listing(parent), crls=[parent.anchor.crl(
        parent.around_now(before, after), [parent.signer.serial] if revoke else None)])


TOLERATED = {
    "BER": (signed(ber=True), "BER|DER"),
    "no CRL": (signed(crls=[]), "CRL"),
    "stale CRL": (with_crl(600 * DAY, -540 * DAY), "CRL"),
    "anchor matches only by key": (under_another_name, "name"),
    "extra attribute": (signed(edit_attributes=lambda attributes: sorted(
        [*attributes, der.attribute("1.2.840.113549.1.9.15", der.sequence())])), "attribute"),
}

REFUSED = {
    "wrong key": (lambda p: p.sign(listing(p), signing_key=keys.fresh()), "signature"),
    "anchor matches only by name": (lambda p: p.sign(
        listing(p), signer=bpki.self_signed("anchor").certify("signer")), "anchor"),
    "expired signer": (lambda p: p.sign(
        listing(p), signer=p.anchor.certify("old", valid=p.around_now(DAY, -HOUR))), "expired"),
    "revoked signer": (with_crl(HOUR, HOUR, revoke=True), "revoked"),
    "revoked on a stale CRL": (with_crl(DAY, -HOUR, revoke=True), "revoked"),
    "wrong version": (lambda p: p.sign(p.message("list_response", version="2")), "version"),
    "unknown attribute": (lambda p: p.sign(listing(p, colour="red")), "colour"),
    "unknown element": (lambda p: p.sign(p.message("list_response", element("offer"))), "offer"),
    "malformed set": (lambda p: p.sign(listing(p, resource_set_as="9-1")), "resource_set_as"),
}


def test_conforming_reply_draws_no_warning(parent, inspect):
    result = inspect(signed()(parent))
    assert result.stdout.strip().encode() == listing(parent)
    assert "warning" not in result.stderr


@pytest.mark.parametrize("case", TOLERATED)
def test_what_registries_send_is_a_warning(parent, inspect, case):
    make, pattern = TOLERATED[case]
    assert re.search(f"warning.*({pattern})", inspect(make(parent)).stderr)


@pytest.mark.parametrize("case", REFUSED)
def test_unauthentic_or_unintelligible_reply_is_an_error(parent, inspect, case):
    make, pattern = REFUSED[case]
    assert re.search(pattern, inspect(make(parent), status=1).stderr)


def test_krills_spelling_is_understood(parent, inspect):
    inspect(parent.sign(listing(parent, resource_set_as="AS1, AS5-AS9",
                                resource_set_ipv4="10.0.0.0/8, 11.0.0.1",
                                resource_set_ipv6="2001:db8::/32, 2001:db9::1")))
    refusal = element("status", "\n  1201\n") + element("description", "no such class")
    result = inspect(parent.sign(parent.message("error_response", refusal)))
    assert "error_response" in result.stderr


def test_2007_reply_needs_neither_crl_nor_notafter(parent, inspect):
    body = parent.sign(listing(parent, resource_set_notafter=None), crls=[])
    assert "warning" not in inspect(body, "--dialect", "2007").stderr
