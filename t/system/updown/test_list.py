"""Resource class list: updown-2007 section 3.2 and RFC 6492 section 3.3."""

import pytest

from support import keys
from support.client.bpki import DAY
from support.client.cms import seconds
from support.client.dialect import Dialect


def offered_notafter(child):
    return child.list().classes["main"].attributes["resource_set_notafter"]


def test_lists_exactly_the_classes_where_the_child_holds_resources(registry, child, dialect):
    assert list(child.list().classes) == ["main"]
    registry.allocate(child, "other", asn="65551")
    assert {name: each.sets[0] for name, each in child.list().classes.items()} == {
        "main": "64496-64511", "other": "65551"}
    registry.allocate(child, "main")
    assert list(child.list().classes) == ["other"]
    registry.allocate(child, "other")
    assert child.list().classes == {}


def test_empty_sets_are_written_out(registry):
    assert registry.holder(asn="64496").list().classes["main"].sets == ("64496", "", "")


def test_sets_are_canonical(registry, child, dialect):
    registry.allocate(child, asn="4294967295,123456,457-789,123,456,0",
                      ipv4="192.0.2.66-192.0.2.76,192.0.2.32/27,192.0.2.0-192.0.2.31,10.0.0.1/32",
                      ipv6="2001:0DB8:0002::-2001:DB8:5:FFFF:FFFF:FFFF:FFFF:FFFF,2001:db8::/48,"
                           "2001:db8:a:0:0:b:0:0/112")
    ipv6 = "2001:db8::/48,2001:db8:2::-2001:db8:5:ffff:ffff:ffff:ffff:ffff,2001:db8:a::b:0:0/112"
    assert child.list().classes["main"].sets == (
        "0,123,456-789,123456,4294967295", "10.0.0.1/32,192.0.2.0/26,192.0.2.66-192.0.2.76",
        ipv6 if dialect is Dialect.RFC6492 else ipv6.upper())


def test_ipv6_is_never_written_with_dots(registry):
    """RFC 5952 suggests them for mapped addresses, but the schema has no room for them."""
    child = registry.holder(ipv6="::ffff:192.0.2.0/120")
    assert child.list().classes["main"].sets[2] == "::ffff:c000:200/120"


def test_urls_name_what_is_published(registry, child, dialect, key):
    child.issue("main", key)
    registry.publish()
    listed = child.list().classes["main"]
    assert registry.published(listed.attributes["cert_url"]).read_bytes() == listed.issuer.der
    (issued,) = listed.issued
    assert registry.published(issued.attributes["cert_url"]).read_bytes() == issued.certificate.der


def test_commas_in_urls_are_escaped(serve, key):
    child = serve(repository="rsync://registry.example/a,b/").holder()
    reply = child.issue("main", key)
    for attributes in reply.classes["main"].attributes, reply.issued.attributes:
        assert attributes["cert_url"].startswith("rsync://registry.example/a%2Cb/")


def test_lists_the_current_certificate_of_each_of_the_childs_keys(registry, child, dialect):
    kept, replaced, revoked = (keys.fresh() for _ in range(3))
    assert child.list().classes["main"].certificates == []
    registry.holder().issue("main", keys.fresh())
    for key in replaced, revoked:
        child.issue("main", key)
    current = {child.issue("main", kept).certificate,
               child.issue("main", replaced, asn="").certificate}
    child.revoke("main", revoked)
    listed = child.list().classes["main"].certificates
    assert len(listed) == 2 and set(listed) == current


def test_expired_certificate_is_never_listed(serve, clock, key):
    child = serve("RPKIPublishInterval 0", clock=clock).holder()
    expired = child.issue("main", key).certificate
    clock.advance(401 * DAY)
    (listed,) = child.list().classes["main"].certificates
    assert listed.key_id == expired.key_id
    assert seconds(listed.x509.not_valid_after) > clock.now()


def test_only_the_active_issuer_keys_certificate_is_listed(serve, key):
    issuer = serve()
    child = issuer.holder()
    before = child.issue("main", key).certificate
    issuer.ca("rollover", "start", "main")
    issuer.httpd.graceful()
    assert child.list().classes["main"].certificates == [before]

    issuer.ca("rollover", "activate", "main", "--force")
    listed = child.list().classes["main"]
    (after,) = listed.certificates
    after.check_issued_by(listed.issuer)
    assert after.key_id == before.key_id and after.x509.issuer != before.x509.issuer


def test_notafter_is_offered_only_in_rfc6492(child, dialect):
    attributes = child.list().classes["main"].attributes
    assert ("resource_set_notafter" in attributes) == (dialect is Dialect.RFC6492)


def test_notafter_is_what_a_certificate_gets_and_stays_still_between_renewals(serve, clock, key):
    issuer = serve(clock=clock)
    child = issuer.holder()
    offered = offered_notafter(child)
    clock.advance(DAY)
    certificate = child.issue("main", key).certificate
    assert f"{certificate.x509.not_valid_after.isoformat()}Z" == offered

    clock.advance(300 * DAY)
    assert offered_notafter(child) == offered
    assert child.issue("main", key).certificate == certificate

    clock.advance(20 * DAY)
    renewed = offered_notafter(child)
    assert renewed > offered
    assert f"{child.issue('main', key).certificate.x509.not_valid_after.isoformat()}Z" == renewed
    clock.advance(DAY)
    assert offered_notafter(child) == renewed


def test_suggested_sia_head_is_sent_when_set(registry, child, dialect, key):
    assert "suggested_sia_head" not in child.list().classes["main"].attributes
    head = "rsync://hosted.example/repository/a&b/"
    registry.ca("child", "set", child.handle, "--sia-head", head)
    for reply in child.list(), child.issue("main", key):
        assert reply.classes["main"].attributes["suggested_sia_head"] == head


@pytest.mark.parametrize("fault", ["suspended", "key missing"])
def test_passing_fault_never_gives_a_short_list_or_a_12xx(serve, key, fault):
    """Real children delete their keys on those."""
    issuer = serve()
    child = issuer.holder()
    certificate = child.issue("main", key).certificate
    if fault == "suspended":
        issuer.ca("child", "suspend", child.handle)
        assert child.list().outcome == child.issue("main", key).outcome == 2001
        issuer.ca("child", "resume", child.handle)
    else:
        issuer.add_class("new")
        issuer.allocate(child, "new", asn="64496")
        with issuer.without_key("new"):
            assert child.issue("new", keys.fresh()).outcome == 2001
            reply = child.list()
        assert reply.outcome == 2001 or set(reply.classes) == {"main", "new"}
        assert child.issue("new", keys.fresh()).outcome == "issue_response"
    (listed,) = child.list().classes["main"].certificates
    assert listed.key_id == certificate.key_id
