"""The form of replies, beyond what the client demands of every one."""

import re

from asn1crypto import cms as asn1

from support import keys, process
from support.client.bpki import DAY, MINUTE
from support.client.cms import seconds
from support.client.connection import pem_certificate


def test_reply_is_der_with_three_attributes_one_certificate_and_one_crl(child, dialect):
    body = child.list().http.body
    data = asn1.ContentInfo.load(body)["content"]
    assert len(data["certificates"]) == len(data["crls"]) == 1
    attributes = data["signer_infos"][0]["signed_attrs"]
    assert [each["type"].native for each in attributes] == [
        "content_type", "signing_time", "message_digest"]
    assert len(attributes.contents) < 128, "Krill miscodes the length of a larger set"
    again = process.run("openssl", "cms", "-cmsout", "-inform", "DER", "-outform", "DER",
                        input=body, text=False)
    assert again.stdout == body


def test_openssl_verifies_a_reply_and_its_crl(registry, child):
    reply = child.list()
    result = process.run("openssl", "cms", "-verify", "-inform", "DER", "-purpose", "any",
                         "-crl_check", "-x509_strict", "-CAfile",
                         registry.file(pem_certificate(child.parent_anchor)),
                         input=reply.http.body, text=False)
    assert result.stdout == reply.cms.content


def test_signer_is_reused_and_backdated(child):
    first, second = child.list().cms, child.list().cms
    assert first.certificate.public_key().public_numbers() == \
        second.certificate.public_key().public_numbers()
    for start in first.certificate.not_valid_before, first.crl.last_update:
        assert 5 * MINUTE <= child.now() - seconds(start) <= 2 * DAY
    assert abs(first.signing_time - child.now()) < MINUTE


def test_signer_and_crl_are_renewed_without_the_operator(serve, clock):
    child = serve(clock=clock).holder()
    before = child.list().cms
    for end in before.crl.next_update, before.certificate.not_valid_after:
        clock.advance(max(int(seconds(end) - clock.now()) + 1, 0))
        after = child.list().cms
        assert seconds(after.crl.next_update) > clock.now() + 5 * MINUTE
    assert after.certificate.not_valid_after > before.certificate.not_valid_after
    assert after.certificate.public_key().public_numbers() == \
        before.certificate.public_key().public_numbers()


def test_xml_is_spelled_as_the_strictest_children_need(child):
    key = keys.fresh()
    issued, revoked = child.issue("main", key), child.revoke("main", key)
    assert b"<message " in issued.cms.content, "RIPE NCC's library looks for this text"
    assert re.search(rb"<key [^>]*/>", revoked.cms.content), "Krill fails on <key></key>"
    for attributes in issued.classes["main"].attributes, issued.issued.attributes:
        assert re.fullmatch(r"rsync://[^,\s]+\.cer", attributes["cert_url"])
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ",
                        issued.classes["main"].attributes["resource_set_notafter"])
