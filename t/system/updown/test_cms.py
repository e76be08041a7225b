"""The CMS wrapper of a request: RFC 6492 section 3.1, and checks 2, 5 and 6 of updown-2007."""

import pytest

from support import der, keys, rfc3779
from support.client import bpki, cms
from support.client.bpki import DAY, HOUR, MINUTE, YEAR
from support.client.dialect import Dialect

CAPABILITIES = der.attribute("1.2.840.113549.1.9.15", der.sequence())


def without(oid):
    return lambda attributes: sorted(each for each in attributes if der.oid(oid) not in each[:16])


def replacing(oid, *values):
    return lambda attributes: sorted([*without(oid)(attributes), der.attribute(oid, *values)])


def adding(attribute):
    return lambda attributes: sorted([*attributes, attribute])


def signed_by(child, signer, **changes):
    return child.sign(signer=signer, **changes)


def with_crl(child, valid=None, **options):
    return child.sign(crls=[child.anchor.crl(valid or child.around_now(), **options)])


def stranger_crl(child):
    return bpki.self_signed("anchor").crl(child.around_now())


def revoked_signer(child):
    signer = child.anchor.certify("lost")
    return signed_by(child, signer, crls=[child.anchor.crl(child.around_now(), [signer.serial])])


def with_resources(child):
    resources = bpki.extension("ip", rfc3779.extensions("192.0.2.0/24")["ip"])
    return signed_by(child, child.anchor.certify("rpki", extensions=[resources]))


def through_intermediate(child, revoke=False):
    middle = child.anchor.certify_authority("middle")
    signer = middle.certify("signer")
    crls = [middle.crl(child.around_now()),
            child.anchor.crl(child.around_now(), [middle.serial] if revoke else None)]
    return signed_by(child, signer, certificates=[signer.certificate, middle.certificate],
                     crls=crls)


# Each row makes a request, and gives a pattern for the cause in the log.
BAD_IN_BOTH_DIALECTS = {
    "empty": (lambda c: b"", "CMS|empty"),
    "bare XML": (lambda c: c.message(), "CMS"),
    "truncated": (lambda c: c.sign()[:-1], "CMS"),
    "trailing byte": (lambda c: c.sign() + b"\0", "CMS"),
    "BER": (lambda c: c.sign(ber=True), "DER"),
    "length not minimal": (lambda c: b"\x30\x83\0" + c.sign()[2:], "DER"),
    "not signed-data": (lambda c: c.sign(outer_type=cms.DATA), "CMS|signed"),
    "no content": (lambda c: c.sign(detached=True), "content"),
    "no signer": (lambda c: c.sign(signers=0), "signer"),
    "no certificate": (lambda c: c.sign(certificates=[]), "certificate"),
    "another's certificate": (
        lambda c: c.sign(certificates=[c.anchor.certify("other").certificate]), "certificate"),
    "no signed attributes": (lambda c: c.sign(edit_attributes=lambda _: []), "time|attribute"),
    "no time": (lambda c: c.sign(signing_time=None), "time"),
    "no digest": (lambda c: c.sign(edit_attributes=without(cms.MESSAGE_DIGEST)), "digest"),
    "content altered": (lambda c: c.sign(c.message() + b" ").replace(b"/> ", b"/>\n"),
                        "digest|signature"),
    "wrong key": (lambda c: c.sign(signing_key=keys.fresh()), "signature"),
    "stranger with the same names": (
        lambda c: signed_by(c, (anchor := bpki.self_signed("anchor")).certify("signer"),
                            crls=[anchor.crl(c.around_now())]), "anchor"),
    "stranger who encloses an anchor": (
        lambda c: signed_by(c, signer := (anchor := bpki.self_signed("own")).certify("signer"),
                            certificates=[signer.certificate, anchor.certificate],
                            crls=[anchor.crl(c.around_now())]), "anchor"),
    "certified by an end entity": (
        lambda c: signed_by(c, signer := c.signer.certify("below"),
                            certificates=[signer.certificate, c.signer.certificate],
                            crls=[c.signer.crl(c.around_now())]), "certificate|anchor"),
    "expired signer": (
        lambda c: signed_by(c, c.anchor.certify("old", valid=c.around_now(DAY, -HOUR))), "expired"),
    "future signer": (
        lambda c: signed_by(c, c.anchor.certify("new", valid=c.around_now(-HOUR, DAY))), "valid"),
    "revoked signer": (revoked_signer, "revoked"),
}

BAD_IN_RFC6492 = {
    "SignedData version": (lambda c: c.sign(version=1), "version"),
    "two signers": (lambda c: c.sign(signers=2), "signer"),
    "no digest algorithm": (lambda c: c.sign(listed_digests=[]), "digest"),
    "two digest algorithms": (lambda c: c.sign(listed_digests=["sha256", "sha384"]), "digest"),
    "other digest listed": (lambda c: c.sign(listed_digests=["sha384"]), "digest"),
    "SHA-1": (lambda c: c.sign(digest="sha1"), "digest|SHA"),
    "SHA-384": (lambda c: c.sign(digest="sha384"), "digest|SHA"),
    "other signature algorithm": (
        lambda c: c.sign(signature_algorithm=keys.SIGNATURE_ALGORITHMS["sha1"]), "algorithm"),
    "content is not XML": (lambda c: c.sign(content_type=cms.DATA), "type"),
    "two end entities": (lambda c: c.sign(certificates=[
        c.signer.certificate, c.anchor.certify("second").certificate]), "certificate"),
    "signer is a CA": (lambda c: signed_by(c, c.anchor.certify_authority("ca")), "CA|end.entity"),
    "signer is an RPKI certificate": (with_resources, "RPKI|resource"),
    "no CRL": (lambda c: c.sign(crls=[]), "CRL"),
    "forged CRL": (lambda c: c.sign(crls=[stranger_crl(c)]), "CRL"),
    "unrelated CRL as well": (lambda c: c.sign(crls=[
        c.anchor.crl(c.around_now()), bpki.self_signed("else").crl(c.around_now())]), "CRL"),
    "stale CRL": (lambda c: with_crl(c, c.around_now(DAY, -10 * MINUTE)), "CRL"),
    "future CRL": (lambda c: with_crl(c, c.around_now(-HOUR, DAY)), "CRL"),
    "revoked intermediate": (lambda c: through_intermediate(c, revoke=True), "revoked"),
    "SignerInfo version": (lambda c: c.sign(signer_version=1), "version"),
    "signer named by issuer and serial": (lambda c: c.sign(
        signer_id=der.sequence(c.signer.issuer_name, der.integer(c.signer.serial))), "key id"),
    "no content-type": (lambda c: c.sign(edit_attributes=without(cms.CONTENT_TYPE)), "type"),
    "content-type differs": (lambda c: c.sign(
        edit_attributes=replacing(cms.CONTENT_TYPE, der.oid(cms.DATA))), "type"),
    "other attribute": (lambda c: c.sign(edit_attributes=adding(CAPABILITIES)), "attribute"),
    "attribute twice": (lambda c: c.sign(edit_attributes=adding(
        der.attribute(cms.SIGNING_TIME, der.time(c.now() + 5)))), "attribute|time"),
    "attribute with two values": (lambda c: c.sign(edit_attributes=replacing(
        cms.SIGNING_TIME, der.time(c.now()), der.time(c.now() + 5))), "attribute|time"),
    "attributes out of order": (lambda c: c.sign(
        edit_attributes=lambda attributes: sorted(attributes, reverse=True)), "DER"),
    "times differ": (lambda c: c.sign(binary_signing_time=int(c.now()) + 60), "time"),
    "negative binary time": (lambda c: c.sign(signing_time=None, binary_signing_time=-1), "time"),
    "unsigned attribute": (lambda c: c.sign(unsigned_attributes=[CAPABILITIES]), "unsigned"),
}

GOOD_IN_BOTH_DIALECTS = {
    "sha256WithRSAEncryption": lambda c: c.sign(
        signature_algorithm=keys.SIGNATURE_ALGORITHMS["sha256"]),
    "digest with NULL parameters": lambda c: c.sign(digest_parameters=der.NULL),
    "both times": lambda c: c.sign(signing_time=(now := int(c.now())), binary_signing_time=now),
    "signing time long before the certificate": lambda c: c.sign(signing_time=c.now() - 9 * YEAR),
    "signing time after 2049": lambda c: c.sign(signing_time=c.now() + 40 * YEAR),
    "signer without keyUsage": lambda c: signed_by(c, c.anchor.certify("bare", extensions=[])),
    "signer with EKU": lambda c: signed_by(c, c.anchor.certify("apnic", extensions=[
        bpki.extension("eku", der.sequence(der.oid("1.3.6.1.5.5.7.3.2")))])),
    "anchor enclosed": lambda c: c.sign(certificates=[c.signer.certificate, c.anchor.certificate]),
    "intermediate and its CRL enclosed": through_intermediate,
    "CRL with an empty list": lambda c: with_crl(c, revoked=[]),
    "CRL that revokes others": lambda c: with_crl(c, revoked=[10**9, 10**9 + 1]),
    "CRL without AKI": lambda c: with_crl(c, names_key=False),
    "CRL with another extension": lambda c: with_crl(
        c, extensions=[der.extension("2.5.29.18", der.sequence(der.uri("https://ca.example/")))]),
}

GOOD_IN_2007 = ["no CRL", "content is not XML", "other attribute", "unsigned attribute", "SHA-384"]


@pytest.mark.parametrize("case", BAD_IN_BOTH_DIALECTS)
def test_unauthentic_message_gives_400(child, rejected, case):
    make, cause = BAD_IN_BOTH_DIALECTS[case]
    for child.dialect in Dialect:
        assert child.list().outcome == "list_response"
        rejected(child, make(child), cause)


@pytest.mark.parametrize("case", BAD_IN_RFC6492)
def test_breach_of_the_rfc_profile_gives_400(child, rejected, case):
    make, cause = BAD_IN_RFC6492[case]
    rejected(child, make(child), cause)
    assert child.list().outcome == "list_response"


@pytest.mark.parametrize("case", GOOD_IN_BOTH_DIALECTS)
def test_permitted_variation_passes(child, case):
    for child.dialect in Dialect:
        assert child.post(GOOD_IN_BOTH_DIALECTS[case](child)).outcome == "list_response"


@pytest.mark.parametrize("case", GOOD_IN_2007)
def test_2007_dialect_has_no_cms_profile(child, case):
    child.dialect = Dialect.DRAFT_2007
    assert child.post(BAD_IN_RFC6492[case][0](child)).outcome == "list_response"


def test_2007_dialect_takes_a_signer_named_by_issuer_and_serial(child):
    child.dialect = Dialect.DRAFT_2007
    signer_id = der.sequence(child.signer.issuer_name, der.integer(child.signer.serial))
    reply = child.send(version=1, signer_version=1, signer_id=signer_id, content_type=cms.DATA,
                       crls=[])
    assert reply.outcome == "list_response"


def test_binary_signing_time_alone_serves_only_in_rfc6492(child, rejected):
    body = child.sign(signing_time=None, binary_signing_time=int(child.now()))
    assert child.post(body).outcome == "list_response"
    child.dialect = Dialect.DRAFT_2007
    rejected(child, body, "time")


def test_directive_grants_a_stale_crl_some_grace(serve):
    child = serve("RPKIStaleCRLGrace 14d").holder()

    def stale_by(days, **options):
        return child.post(with_crl(child, child.around_now(30 * DAY, -days * DAY), **options))

    assert stale_by(12).outcome == "list_response"
    assert stale_by(15).outcome == 400
    assert stale_by(12, revoked=[child.signer.serial]).outcome == 400
