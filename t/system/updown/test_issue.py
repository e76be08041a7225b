"""Certificate issuance: updown-2007 section 3.3 and RFC 6492 section 3.4."""

import pytest

from support import keys, process
from support.client import certificate_request
from support.client.dialect import Dialect

AS, IPV4, IPV6 = HELD = ("64496-64511", "192.0.2.0/24", "2001:db8::/32")
ATTRIBUTES = {"asn": "req_resource_set_as", "ipv4": "req_resource_set_ipv4",
              "ipv6": "req_resource_set_ipv6"}


def echoed(issued):
    return {name: issued.attributes[attribute] for name, attribute in ATTRIBUTES.items()
            if attribute in issued.attributes}


def test_response_has_just_that_class_and_that_certificate(registry, child, dialect, key):
    registry.allocate(child, "other", asn="65551")
    child.issue("main", keys.fresh())
    reply = child.issue("main", key)
    assert list(reply.classes) == ["main"]
    assert reply.certificate.key_id == keys.key_id(key)
    assert reply.certificate.is_ca and reply.certificate.sets == HELD


def test_certificate_is_published_unasked_and_validates(serve, key):
    issuer = serve()
    issued = issuer.holder().issue("main", key).issued
    process.wait_for(issuer.published(issued.attributes["cert_url"]).exists, "publication")
    assert issuer.point().certificates == {issued.certificate}
    assert issued.attributes["cert_url"] in issuer.validate()


@pytest.mark.parametrize("requested, certified", [
    ({}, HELD),
    ({"asn": ""}, ("", IPV4, IPV6)),
    ({"ipv4": "", "ipv6": ""}, (AS, "", "")),
    ({"ipv4": "192.0.2.0/26,192.0.2.66-192.0.2.76"},
     (AS, "192.0.2.0/26,192.0.2.66-192.0.2.76", IPV6)),
    ({"asn": "1-64500,64511-70000", "ipv4": "0.0.0.0/0", "ipv6": "2001:db8:1::/48,2001:db9::/32"},
     ("64496-64500,64511", IPV4, "2001:db8:1::/48")),
    ({"ipv4": "198.51.100.0/24"}, (AS, "", IPV6)),
    ({"ipv6": "2001:0DB8:002::/48"}, (AS, IPV4, "2001:db8:2::/48")),
    ({"asn": "64500,64496-64499"}, ("64496-64500", IPV4, IPV6)),
])
def test_certifies_what_is_both_held_and_requested_and_echoes_the_request(
        child, requested, certified):
    for child.dialect in Dialect:
        reply = child.issue("main", key := keys.fresh(), **requested)
        assert reply.certificate.sets == certified
        assert reply.classes["main"].sets[:2] == HELD[:2]
        assert echoed(reply.issued) == requested
        assert reply.issued in child.list().classes["main"].issued
        assert reply.certificate.key_id == keys.key_id(key)


def test_request_is_remembered_for_each_key_until_the_next(registry, child, key):
    other = keys.fresh()
    child.issue("main", key, asn="", ipv4="192.0.2.0/25,198.51.100.0/24")
    child.issue("main", other, ipv6="")
    registry.allocate(child, asn="64496", ipv4="192.0.2.64/26,198.51.100.0/23")
    listed = {each.certificate.key_id: each for each in child.list().classes["main"].issued}
    assert listed[keys.key_id(key)].certificate.sets == ("", "192.0.2.64/26,198.51.100.0/24", "")
    assert listed[keys.key_id(other)].certificate.sets == (
        "64496", "192.0.2.64/26,198.51.100.0/23", "")
    assert echoed(listed[keys.key_id(key)]) == {"asn": "", "ipv4": "192.0.2.0/25,198.51.100.0/24"}

    reset = child.issue("main", key).issued
    assert echoed(reset) == {} and reset.certificate.sets[0] == "64496"


def test_request_that_changes_nothing_returns_the_same_certificate(child, dialect, key):
    first = child.issue("main", key).certificate
    assert child.issue("main", key).certificate == first
    again = child.issue("main", key, ipv4="0.0.0.0/0").issued
    assert again.certificate == first and echoed(again) == {"ipv4": "0.0.0.0/0"}
    assert child.list().classes["main"].issued == [again]


@pytest.mark.parametrize("change", ["resources", "SIA"])
def test_reissue_keeps_the_name_and_revokes_the_old_certificate(registry, child, key, change):
    old = child.issue("main", key).issued
    moved = certificate_request.ca_extensions(key, "rsync://moved.example/repository/")
    new = (child.issue("main", key, asn="") if change == "resources"
           else child.issue("main", certificate_request.pkcs10(key, moved))).issued
    assert new.attributes["cert_url"] == old.attributes["cert_url"]
    assert new.certificate.x509.subject == old.certificate.x509.subject
    point = registry.publish()
    assert new.certificate in point.certificates and old.certificate not in point.certificates
    assert old.certificate.serial in point.revoked and new.certificate.serial not in point.revoked


def test_unknown_class_gives_1201(child, dialect, key):
    for name in "absent", "MAIN", "mai", "main/":
        reply = child.issue(name, key)
        assert reply.outcome == 1201 and name in reply.descriptions["en-US"]


def test_class_without_resources_gives_1202(child, dialect, key):
    reply = child.issue("other", key)
    assert reply.outcome == 1202 and "other" in reply.descriptions["en-US"]
    assert child.issue("main", key).outcome == "issue_response"


def test_child_with_nothing_left_gets_1202_and_loses_its_certificate(registry, child, key):
    certificate = child.issue("main", key).certificate
    registry.allocate(child)
    assert child.issue("main", key).outcome == 1202
    assert certificate.serial in registry.publish().revoked


def test_request_for_nothing_that_is_held_gives_1202(child, key):
    assert child.issue("main", key, asn="", ipv4="", ipv6="").outcome == 1202
    assert child.issue("main", key, asn="1", ipv4="10.0.0.0/8", ipv6="").outcome == 1202
    assert child.list().classes["main"].certificates == []


@pytest.mark.parametrize("requested", [
    {"asn": "4294967296"}, {"asn": "9-1"}, {"asn": "inherit"}, {"ipv4": "192.0.2.1/24"},
    {"ipv4": "192.0.2.0/33"}, {"ipv4": "2001:db8::/32"}, {"ipv6": "2001:db8:::/48"},
], ids=str)
def test_malformed_set_is_refused_by_name(child, key, requested):
    reply = child.issue("main", key, **requested)
    assert reply.outcome in (1103, 1203)
    assert ATTRIBUTES[next(iter(requested))] in reply.descriptions["en-US"]


def test_key_of_another_class_gives_1204_or_in_2007_1203(registry, child, dialect, key):
    registry.allocate(child, "other", asn="65551")
    certificate = child.issue("main", key).certificate
    assert child.issue("other", key).outcome == (1204 if dialect is Dialect.RFC6492 else 1203)
    classes = child.list().classes
    assert (classes["main"].certificates, classes["other"].certificates) == ([certificate], [])


def test_child_cannot_take_over_a_siblings_key(registry, child, key):
    """A PKCS#10 is not tied to its sender, so a sibling who has seen one can send it again."""
    request = certificate_request.pkcs10(key)
    certificate = child.issue("main", request).certificate
    assert registry.holder().issue("main", request).outcome in (1203, 1204)
    assert child.list().classes["main"].certificates == [certificate]
    assert certificate in registry.publish().certificates


def test_keys_per_child_are_capped(serve):
    issuer = serve("RPKIMaxKeysPerChild 2")
    child = issuer.holder()
    first, second, third = (keys.fresh() for _ in range(3))
    assert {child.issue("main", key).outcome for key in (first, second)} == {"issue_response"}

    refused = child.issue("main", third)
    assert refused.outcome in (1203, 2001), "Krill deletes the whole class on 1201, 1202 and 1204"
    assert "revoke" in refused.descriptions["en-US"].lower()
    assert child.issue("main", first, ipv4="192.0.2.0/25").outcome == "issue_response"
    assert issuer.holder().issue("main", keys.fresh()).outcome == "issue_response"

    child.revoke("main", second)
    assert child.issue("main", third).outcome == "issue_response"
