"""The XML of a request: updown-2007 sections 3.1 and 4, and RFC 6492 sections 3.2 and 3.7."""

import base64
import os
import select
import socket

import pytest

from support import der, keys
from support.client import certificate_request
from support.client.child import element, ski
from support.client.dialect import NAMESPACE, Dialect

SKI = "A" * 27


def request_element(content="", **attributes):
    pkcs10 = base64.b64encode(certificate_request.pkcs10(keys.fresh())).decode()
    return element("request", pkcs10 + content, **{"class_name": "main", **attributes})


ILL_FORMED = {
    "nothing": lambda c: b"",
    "not closed": lambda c: c.message().replace(b"/>", b">"),
    "two roots": lambda c: c.message() * 2,
    "attribute twice": lambda c: c.message().replace(b"/>", b' type="list"/>'),
    "not UTF-8": lambda c: c.message().replace(b"list", b"li\xffst"),
    "NUL": lambda c: c.message() + b"\0",
    "undeclared entity": lambda c: c.message("list", "&absent;"),
}

NOT_UNDERSTOOD = {
    "unknown type": lambda c: c.message("renew"),
    "no type": lambda c: c.message(None),
    "type in capitals": lambda c: c.message("LIST"),
    "a response": lambda c: c.message("list_response"),
    "an error_response": lambda c: c.message("error_response", element("status", "2001")),
    "attribute on message": lambda c: c.message(colour="red"),
    "attribute of another namespace": lambda c: c.message(**{"xmlns:x": "urn:x", "x:type": "list"}),
    "element in list": lambda c: c.message("list", element("extra")),
    "text in list": lambda c: c.message("list", "text"),
    "issue without request": lambda c: c.message("issue"),
    "two requests": lambda c: c.message("issue", request_element() * 2),
    "element after request": lambda c: c.message("issue", request_element() + element("extra")),
    "element in request": lambda c: c.message("issue", request_element(element("extra"))),
    "attribute on request": lambda c: c.message("issue", request_element(resource_set_as="1")),
    "request of another namespace": lambda c: c.message("issue", request_element(xmlns="urn:x")),
    "request without class": lambda c: c.message("issue", request_element(class_name=None)),
    "revoke without key": lambda c: c.message("revoke"),
    "request in revoke": lambda c: c.message("revoke", request_element()),
    "key without ski": lambda c: c.message("revoke", element("key", class_name="main")),
    "attribute on key": lambda c: c.message(
        "revoke", element("key", class_name="main", ski=SKI, serial="1")),
    "text in key": lambda c: c.message(
        "revoke", element("key", "text", class_name="main", ski=SKI)),
}

SAME_MEANING = {
    "declaration": lambda text: b'<?xml version="1.0" encoding="UTF-8"?>\n' + text,
    "US-ASCII": lambda text: b"<?xml version='1.0' encoding='US-ASCII'?>" + text,
    "byte-order mark": lambda text: b"\xef\xbb\xbf" + text,
    "UTF-16": lambda text: text.decode().encode("utf-16"),
    "comments": lambda text: b"<!-- a -->" + text.replace(b"<request", b"<!-- b --><request"),
    "indented": lambda text: text.replace(b"><", b">\r\n\t<").replace(b'">M', b'">\n  M'),
    "CDATA": lambda text: text.replace(b'">M', b'"><![CDATA[M').replace(b"</req", b"]]></req"),
    "character references": lambda text: text.replace(b'"main"', b'"m&#97;in"'),
    "space around tokens": lambda text: text.replace(b'"main"', b'" main "').replace(
        b'"registry"', b'" registry "').replace(b'"1"', b'" 1 "'),
    "prefix": lambda text: text.replace(b"<", b"<u:").replace(b"<u:/", b"</u:").replace(
        b"xmlns=", b"xmlns:u="),
}


@pytest.mark.parametrize("case", ILL_FORMED)
def test_ill_formed_xml_gives_400(child, rejected, case):
    for child.dialect in Dialect:
        rejected(child, child.sign(ILL_FORMED[case](child)), "XML|content")


@pytest.mark.parametrize("namespace", [None, "urn:other", NAMESPACE.rstrip("/")])
def test_other_namespace_is_refused(child, namespace):
    assert child.send(child.message(xmlns=namespace)).outcome in (400, 1103)


@pytest.mark.parametrize("case", NOT_UNDERSTOOD)
def test_what_is_not_understood_gives_1103(child, case):
    for child.dialect in Dialect:
        reply = child.send(NOT_UNDERSTOOD[case](child))
        assert (reply.http.status, reply.outcome) == (200, 1103)
    assert child.list().classes["main"].certificates == []


def test_wrong_version_gives_1102(child, dialect):
    """RFC 6492 wants HTTP 400 as well as the error_response; updown-2007 does not."""
    for version in "2", "0", "-1", "1.0", "one", "", str(2**64 + 1), None:
        reply = child.send(child.message("renew", version=version))
        assert reply.outcome == 1102, version
        assert reply.http.status == (400 if dialect is Dialect.RFC6492 else 200)


@pytest.mark.parametrize("case", SAME_MEANING)
def test_any_spelling_of_the_same_xml_passes(child, key, case):
    reply = child.send(SAME_MEANING[case](child.issue_message("main", key)))
    assert reply.certificate.key_id == keys.key_id(key)


def test_no_dtd_is_read_and_nothing_that_it_names_is_opened(child, rejected, tmp_path):
    """Opening the FIFO would block the worker, and a connection would wake the listener."""
    fifo = tmp_path / "fifo"
    os.mkfifo(fifo, 0o666)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/dtd"
        laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
        for declaration, payload in [
                ("", ""), (f'SYSTEM "{url}"', ""), (f'SYSTEM "file://{fifo}"', ""),
                (f'[<!ENTITY e SYSTEM "file://{fifo}">]', "&e;"),
                (f'[<!ENTITY % e SYSTEM "{url}"> %e;]', ""),
                (f'[<!ENTITY e0 "ha">{laughs}]', "&e9;")]:
            text = f"<!DOCTYPE message {declaration}>".encode() + child.message("list", payload)
            rejected(child, child.sign(text), "DTD|DOCTYPE|document type")
        include = element("include", xmlns="http://www.w3.org/2001/XInclude", href=url)
        assert child.send(child.message("list", include)).outcome == 1103
        assert select.select([listener], [], [], 0)[0] == []


def test_childs_text_stays_text_in_replies(child, dialect, key):
    for name in '</description><status>1</status>&amp;"\']]>', "%s%n\U0001f511", "é" * 1024:
        assert name[:20] in child.issue(name, key).descriptions["en-US"]
        assert child.revoke(name, ski(key)).outcome == 1301


def test_childs_text_stays_text_in_the_log(registry, child, key):
    text = "x\n[forged] line %s%n"
    log = registry.httpd.watch_log()
    assert child.send(child.message(sender=text)).outcome == 400
    assert child.issue(text, key).outcome == 1201
    assert "[forged] line %s%n" in log.text()
    assert not any(line.startswith("[forged]") for line in log.text().splitlines())


def test_childs_text_never_becomes_a_file_name(registry, key):
    child = registry.enrol("/a/b//c")
    registry.allocate(child, ipv4="192.0.2.0/24")
    issued = child.issue("main", certificate_request.pkcs10(
        key, subject=der.name("../../escaped"))).issued
    name = f"{keys.key_id(key).hex().upper()}.cer"
    assert issued.attributes["cert_url"] == f"{registry.repository}main/{name}"
    assert registry.publish().files[name] == issued.certificate.der
    assert child.issue("../main", key).outcome == 1201
