"""Check 1 of updown-2007 section 3.1: the TLS client certificate must be the sender's."""

import ssl

import pytest

from support.client import bpki
from support.client.connection import Connection, pem_certificate

TLS = "TLS"


def pin(issuer, child, entity):
    issuer.ca("child", "set", child.handle, "--tls-cert",
              issuer.file(pem_certificate(entity.certificate)))


def test_any_certificate_from_the_childs_anchor_serves(child, dialect):
    child.tls = child.anchor.certify("web client")
    assert child.list().outcome == "list_response"


def test_no_certificate_gives_400(child, dialect, rejected):
    child.tls = None
    rejected(child, child.sign(), TLS)


def test_a_siblings_certificate_gives_400(registry, child, dialect, rejected):
    sibling = registry.holder()
    assert sibling.list().outcome == "list_response"
    child.tls = sibling.tls
    rejected(child, child.sign(), TLS)


def test_names_alone_prove_nothing(child, rejected):
    child.tls = bpki.self_signed("anchor").certify("signer")
    rejected(child, child.sign(), TLS)


def test_expired_certificate_gives_400(child):
    child.tls = child.anchor.certify("expired", valid=child.around_now(bpki.DAY, -bpki.HOUR))
    try:
        assert child.list().outcome == 400
    except ssl.SSLError as error:  # mod_ssl may refuse it before the module is asked
        assert "EXPIRED" in str(error)


def test_revoked_certificate_gives_400(child, rejected):
    child.tls = child.anchor.certify("lost")
    rejected(child, child.sign(crls=[child.anchor.crl(child.around_now(), [child.tls.serial])]),
             TLS)


def test_pinned_certificate_serves_only_its_child(registry, child, rejected):
    child.tls = bpki.self_signed("pinned", extensions=[])
    rejected(child, child.sign(), TLS)
    pin(registry, child, child.tls)
    assert child.list().outcome == "list_response"

    sibling = registry.holder()
    sibling.tls = child.tls
    rejected(sibling, sibling.sign(), TLS)

    registry.ca("child", "set", child.handle, "--no-tls-cert")
    rejected(child, child.sign(), TLS)


def test_pin_admits_that_key_only(registry, child, dialect, rejected):
    pinned = child.anchor.certify("web client")
    pin(registry, child, pinned)
    for child.tls in child.signer, child.anchor.certify("anchor's key", child.anchor.key):
        rejected(child, child.sign(), "pinned key")
    for child.tls in pinned, child.anchor.certify("renewed", pinned.key):
        assert child.list().outcome == "list_response"


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
@pytest.mark.parametrize("genuine", [True, False])
def test_resumed_session_is_judged_as_a_new_one(child, version, genuine):
    """mod_ssl reports SUCCESS for any self-signed certificate once a TLS 1.2 session resumes."""
    if not genuine:
        child.tls = bpki.self_signed("signer", extensions=[])
    context = child.tls_context()
    context.maximum_version = version
    session = None
    for resumed in False, True:
        with Connection(child.service.port, context, session) as connection:
            child.begin(connection, child.sign())
            reply = child.read(connection.receive())
            assert reply.outcome == ("list_response" if genuine else 400)
            assert connection.socket.session_reused == resumed
            session = connection.socket.session


def test_removed_child_is_refused_on_its_open_connection(registry, child):
    with child.connect() as connection:
        child.begin(connection, child.sign())
        assert child.read(connection.receive()).outcome == "list_response"
        registry.ca("child", "remove", child.handle)
        child.begin(connection, child.sign())
        assert child.read(connection.receive()).outcome == 400


def test_directive_makes_it_optional_only_for_children_with_none_pinned(serve):
    issuer = serve("RPKIClientCertificate optional")
    free, pinned = issuer.holder(), issuer.holder()
    pin(issuer, pinned, pinned.tls)
    assert pinned.list().outcome == "list_response"

    free.tls = pinned.tls
    assert free.list().outcome == 400
    free.tls = pinned.tls = None
    assert free.list().outcome == "list_response"
    assert pinned.list().outcome == 400
