"""Transport: updown-2007 section 3 and RFC 6492 section 3."""

import pytest

from support.client.dialect import Dialect


def test_reply_is_in_the_requests_dialect(child, dialect):
    reply = child.list()
    assert (reply.http.status, reply.outcome) == (200, "list_response")
    assert reply.http.headers["content-type"] == dialect.value


@pytest.mark.parametrize("name, pinned", [("2007", Dialect.DRAFT_2007),
                                          ("rfc6492", Dialect.RFC6492)])
def test_operator_pins_the_dialect_of_replies(registry, child, dialect, name, pinned):
    registry.ca("child", "set", child.handle, "--dialect", name)
    assert child.list().dialect == pinned
    registry.ca("child", "set", child.handle, "--dialect", "auto")
    assert child.list().dialect == dialect


def test_other_methods_give_405(child):
    for method in "GET", "PUT", "DELETE", "PATCH", "OPTIONS":
        with child.connect() as connection:
            connection.send(method, "/updown", {"Content-Type": child.dialect.value}, child.sign())
            response = connection.receive()
        assert response.status == 405, method
        assert "POST" in response.headers["allow"] and "GET" not in response.headers["allow"]


def test_other_media_types_give_415(child):
    for media_type in "application/xml", "application/rpki-updown2", "application/x-rpk", "":
        assert child.post(child.sign(), {"Content-Type": media_type}).outcome == 415, media_type
    with child.connect() as connection:
        connection.send("POST", "/updown", {}, child.sign())
        assert connection.receive().status == 415


def test_media_type_may_have_parameters_and_any_case(child):
    reply = child.post(child.sign(), {"Content-Type": "Application/RPKI-Updown; charset=binary"})
    assert reply.outcome == "list_response"


def test_chunked_request(child):
    body = child.sign()
    with child.connect() as connection:
        connection.socket.sendall(connection.head(
            "POST", "/updown", {"Content-Type": child.dialect.value,
                                "Transfer-Encoding": "chunked"}))
        for chunk in body[:1], body[1:700], body[700:], b"":
            connection.socket.sendall(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        assert child.read(connection.receive()).outcome == "list_response"


@pytest.mark.parametrize("http2", [False, True])
def test_each_request_on_a_connection_gets_its_own_response(child, key, http2):
    exchanges = [(child.message(), "list_response"),
                 (child.issue_message("main", key), "issue_response"),
                 (child.issue_message("absent", key), 1201),
                 (child.revoke_message("main", key), "revoke_response")]
    with child.connect(http2) as connection:
        for message, outcome in exchanges:
            child.begin(connection, child.sign(message))
            assert child.read(connection.receive()).outcome == outcome


def test_shipped_virtual_host_serves_nothing_else(child):
    for path in "/", "/rpki-status", "/rpki-status?metrics":
        with child.connect() as connection:
            connection.send("GET", path, {})
            assert connection.receive().status == 403
