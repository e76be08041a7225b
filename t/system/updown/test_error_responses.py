"""Request-Not-Performed: updown-2007 section 3.5 and RFC 6492 section 3.6."""

import pytest

from support.client.dialect import Dialect


def languages(child, key, header):
    reply = child.post(child.sign(child.issue_message("absent", key)), {"Accept-Language": header})
    assert reply.outcome == 1201
    assert len(set(reply.descriptions.values())) == len(reply.descriptions)
    return [language.split("-")[0] for language in reply.descriptions]


def test_one_english_description_by_default(child, dialect, key):
    """Krill fails on a second description or an empty one."""
    assert list(child.issue("absent", key).descriptions) == ["en-US"]


@pytest.mark.parametrize("header, expected", [
    ("es", ["en", "es"]), ("FR-ca", ["en", "fr"]), ("fr;q=0.3, es;q=0.8", ["en", "es"]),
    ("tlh, fr;q=0.1", ["en", "fr"]), ("es;q=0", ["en"]), ("en-GB, es;q=0.5", ["en"]),
    ("tlh", ["en"]), ("*", ["en"]), ("", ["en"]), (';q=,"<&', ["en"])])
def test_accept_language_adds_the_highest_ranked_language(child, key, header, expected):
    assert languages(child, key, header) == expected


def test_2007_schema_has_room_for_only_one_description(child, key):
    child.dialect = Dialect.DRAFT_2007
    assert languages(child, key, "es") == ["en"]


def test_server_error_keeps_the_servers_paths_to_itself(serve, key):
    issuer = serve("RPKIPublishInterval 0")
    child = issuer.enrol()
    issuer.add_class("new")
    issuer.allocate(child, "new", asn="64496")
    with issuer.without_key("new"):
        reply = child.issue("new", key)
    assert reply.outcome == 2001
    assert str(issuer.folder) not in reply.descriptions["en-US"]
    assert f"{issuer.directory}/keys" in issuer.httpd.log()
