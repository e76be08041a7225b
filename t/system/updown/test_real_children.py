"""Whole exchanges in the manner of today's children, as far as their source shows it."""

import base64
import textwrap

import pytest

from support import der, keys, objects
from support.client import bpki
from support.client.bpki import CA_USAGE, DAY, HOUR, IS_CA, MINUTE
from support.client.certificate_request import ca_accesses, pkcs10, sia
from support.client.child import SETUP_NAMESPACE, Child, element
from support.httpd import server_identity


def request_named_by_key(key):
    notify = (objects.RPKI_NOTIFY, "https://child.example/notification.xml")
    return pkcs10(key, [IS_CA, CA_USAGE, sia(*ca_accesses(key), notify)],
                  subject=der.name(keys.key_id(key).hex().upper()))


def as_krill(child, message):
    """A new key, certificate and CRL for each message, each good for ten minutes."""
    brief = child.around_now(5 * MINUTE, 5 * MINUTE)
    return child.send(message, signer=child.anchor.certify("ee", valid=brief, extensions=[]),
                      crls=[child.anchor.crl(brief, revoked=[])])


def as_rpkid(child, message):
    signer = child.anchor.certify("ee", valid=child.around_now(DAY, 59 * DAY), extensions=[])
    return child.send(b'<?xml version="1.0" encoding="us-ascii"?>\n' + message, signer=signer,
                      crls=[child.anchor.crl(child.around_now(HOUR, DAY), names_key=False)])


def as_ripe_ncc(child, message):
    """The certificate and CRL begin in the very second of signing."""
    brief = child.around_now(0, 15 * MINUTE)
    return child.send(message, signer=child.anchor.certify("ee", valid=brief),
                      crls=[child.anchor.crl(brief)], digest_parameters=der.NULL,
                      signature_algorithm=keys.SIGNATURE_ALGORITHMS["sha256"])


def test_each_kind_of_child_gets_rolls_and_retires_a_key(serve):
    issuer = serve("RPKIClientCertificate optional")
    for send, width in (as_krill, 10**4), (as_rpkid, 64), (as_ripe_ncc, 76):
        child = issuer.enrol(Child(send.__name__, bpki.self_signed("ta", extensions=[IS_CA])))
        child.tls = None
        issuer.allocate(child, asn="64496", ipv4="192.0.2.0/24")
        old, new = keys.fresh(), keys.fresh()
        for key in old, new:
            lines = textwrap.wrap(base64.b64encode(request_named_by_key(key)).decode(), width)
            request = element("request", "\n  ".join(["", *lines, ""]), class_name="main")
            certificate = send(child, child.message("issue", request)).certificate
        assert send(child, child.revoke_message("main", old)).outcome == "revoke_response"

        # Any difference here would make rpkid ask again at every poll.
        listed = send(child, child.message()).classes["main"]
        assert listed.certificates == [certificate] and listed.sets == certificate.sets
        assert listed.attributes["resource_set_notafter"] == \
            f"{certificate.x509.not_valid_after.isoformat()}Z"


def test_krills_spelling_of_requested_sets_is_understood(child, key):
    reply = child.issue("main", key, asn="AS64496, AS64500-AS64501",
                        ipv4="192.0.2.0/25, 192.0.2.255")
    assert reply.certificate.sets[:2] == ("64496,64500-64501", "192.0.2.0/25,192.0.2.255/32")


SETUP_SPELLINGS = {
    "no-slash": lambda text: text.replace(SETUP_NAMESPACE, SETUP_NAMESPACE.rstrip("/")),
    "prefix": lambda text: text.replace("<", "<ns0:").replace("<ns0:/", "</ns0:").replace(
        "xmlns=", "xmlns:ns0="),
    "zero-width-space": lambda text: text.replace("</child_bpki_ta>", "\u200b\n</child_bpki_ta>"),
}


@pytest.mark.parametrize("case", SETUP_SPELLINGS)
def test_child_request_is_read_as_peers_write_it(registry, case):
    child = Child(case)
    request = registry.file(SETUP_SPELLINGS[case](child.child_request()))
    response = registry.ca("child", "add", "--request", request)
    child.accept(response.stdout, server_identity().certificate)
    assert child.list().outcome == "list_response"


def test_parents_choice_of_handle_wins_and_the_tag_is_echoed(registry):
    child = Child("wanted")
    request = registry.file(child.child_request().replace(" version=", ' tag="a&amp;b" version='))
    response = registry.ca("child", "add", "--request", request, "--handle", "given").stdout
    child.accept(response, server_identity().certificate)
    assert child.handle == "given" and 'tag="a&amp;b"' in response
    assert child.list().outcome == "list_response"
    assert child.send(child.message(sender="wanted")).outcome == 400
