"""Certificate revocation: updown-2007 section 3.4 and RFC 6492 section 3.5."""

import pytest

from support import keys
from support.client.child import ski


def test_revokes_every_certificate_with_that_key_and_no_other(registry, child, dialect, key):
    kept = child.issue("main", keys.fresh()).certificate
    issued = [child.issue("main", key, asn=asn).issued for asn in ("64496", "64497")]
    assert issued[-1].certificate in registry.publish().certificates

    assert child.revoke("main", key).key == {"class_name": "main", "ski": ski(key)}
    assert child.list().classes["main"].certificates == [kept]
    point = registry.publish()
    assert {each.certificate.serial for each in issued} <= point.revoked
    assert kept.serial not in point.revoked and kept in point.certificates
    assert not registry.published(issued[-1].attributes["cert_url"]).exists()


@pytest.mark.parametrize("padding", ["", "="])
def test_ski_is_url_safe_with_or_without_padding(child, dialect, padding):
    key = next(key for key in iter(keys.fresh, None) if {"-", "_"} & set(ski(key)))
    child.issue("main", key)
    assert child.revoke("main", ski(key) + padding).key["ski"] == ski(key) + padding
    assert child.list().classes["main"].certificates == []


def test_unknown_class_gives_1301(child, dialect, key):
    child.issue("main", key)
    reply = child.revoke("absent", key)
    assert reply.outcome == 1301 and "absent" in reply.descriptions["en-US"]


def test_unknown_key_gives_1302(child, dialect, key):
    assert child.revoke("main", key).outcome == 1302
    child.issue("main", key)
    assert child.revoke("main", key).outcome == "revoke_response"
    assert child.revoke("main", key).outcome == 1302


def test_malformed_ski_revokes_nothing(child, dialect, key):
    certificate = child.issue("main", key).certificate
    for text in "", ski(key)[:-1], ski(key) + "AAAA", keys.key_id(key).hex(), "!" * 27:
        assert child.revoke("main", text).outcome in (1103, 1302), text
    assert child.list().classes["main"].certificates == [certificate]


def test_revocation_reaches_only_the_senders_certificates_in_that_class(registry, child, key):
    registry.allocate(child, "other", asn="65551")
    certificate = child.issue("main", key).certificate
    assert registry.holder().revoke("main", key).outcome == 1302
    assert child.revoke("other", key).outcome == 1302
    assert child.list().classes["main"].certificates == [certificate]


def test_revoked_key_stays_revoked_when_resources_change(registry, child, key):
    child.issue("main", key)
    registry.allocate(child)
    assert child.revoke("main", key).outcome in ("revoke_response", 1302)
    registry.allocate(child, asn="64496")
    assert child.list().classes["main"].certificates == []


def test_revoke_in_a_class_that_was_removed_gives_1301(serve, key):
    issuer = serve()
    child = issuer.holder()
    child.issue("main", key)
    issuer.allocate(child)
    issuer.ca("class", "remove", "main")
    assert child.revoke("main", key).outcome == 1301
