"""A child of an issuer: its identity, the messages that it writes, and its exchanges."""

import base64
import functools
import ssl
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit
from xml.sax.saxutils import quoteattr

from lxml import etree

from support import keys
from support.client import bpki, certificate_request
from support.client.cms import Envelope
from support.client.connection import Connection, Http2Connection, Response, tls_context
from support.client.dialect import NAMESPACE, Dialect
from support.client.reply import Reply

SETUP_NAMESPACE = "http://www.hactrn.net/uris/rpki/rpki-setup/"


def element(name: str, content: str = "", /, **attributes: str | None) -> str:
    """XML text. Attributes that are None are left out; `content` is markup."""
    written = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items()
                      if value is not None)
    return f"<{name}{written}>{content}</{name}>" if content else f"<{name}{written}/>"


def ski(key: keys.Key) -> str:
    return base64.urlsafe_b64encode(keys.key_id(key)).decode().rstrip("=")


class Child:
    """Change `dialect`, `signer` or `tls` at any time to change the requests that follow."""

    def __init__(self, handle: str, anchor: bpki.Entity | None = None,
                 now: Callable[[], float] = time.time) -> None:
        self.handle = handle
        self.now = now
        self.dialect = Dialect.RFC6492
        self.anchor = anchor or bpki.self_signed("anchor")
        self.signer = self.anchor.certify("signer")
        self.tls: bpki.Entity | None = self.signer
        self.last_signed = 0.0
        self._last_heard = 0

    # Enrolment (RFC 8183)

    def child_request(self) -> str:
        anchor = element("child_bpki_ta", base64.b64encode(self.anchor.certificate).decode())
        return element("child_request", anchor, xmlns=SETUP_NAMESPACE, version="1",
                       child_handle=self.handle)

    def accept(self, parent_response: str, server_certificate: bytes) -> None:
        response = etree.fromstring(parent_response.encode())
        assert response.tag == f"{{{SETUP_NAMESPACE}}}parent_response"
        self.handle = response.get("child_handle")
        self.parent_handle = response.get("parent_handle")
        self.service = urlsplit(response.get("service_uri"))
        self.parent_anchor = base64.b64decode(response.findtext("{*}parent_bpki_ta"))
        self._context = functools.cache(functools.partial(tls_context, server_certificate))

    # Messages

    def message(self, kind: str | None = "list", payload: str = "", /,
                **attributes: str | None) -> bytes:
        """`attributes` add to or replace those of the message element."""
        usual = {"xmlns": NAMESPACE, "version": "1", "sender": self.handle,
                 "recipient": self.parent_handle, "type": kind}
        return element("message", payload, **{**usual, **attributes}).encode()

    def issue_message(self, class_name: str, request: keys.Key | bytes, *, asn: str | None = None,
                      ipv4: str | None = None, ipv6: str | None = None) -> bytes:
        """`request` is a PKCS#10, or the key to make an ordinary one for."""
        if not isinstance(request, bytes):
            request = certificate_request.pkcs10(request)
        return self.message("issue", element(
            "request", base64.b64encode(request).decode(), class_name=class_name,
            req_resource_set_as=asn, req_resource_set_ipv4=ipv4, req_resource_set_ipv6=ipv6))

    def revoke_message(self, class_name: str, key: keys.Key | str) -> bytes:
        return self.message("revoke", element("key", class_name=class_name,
                                              ski=key if isinstance(key, str) else ski(key)))

    def around_now(self, before: float = bpki.HOUR, after: float = bpki.HOUR) -> bpki.Period:
        return self.now() - before, self.now() + after

    def sign(self, message: bytes | None = None, **changes: Any) -> bytes:
        """Signs a message, by default a list query. `changes` are fields of Envelope."""
        self.last_signed = max(self.last_signed, self.now())
        fields = {"signer": self.signer, "signing_time": self.last_signed, **changes}
        if "crls" not in fields:
            fields["crls"] = [self.anchor.crl(self.around_now())]
        return Envelope(self.message() if message is None else message, **fields).encode()

    # Exchanges

    @property
    def media_type(self) -> str:
        return self.dialect.value

    def mark_of(self, outcome: str) -> bytes:
        """What shows, without parsing, that a reply is of this kind."""
        return f'type="{outcome}"'.encode()

    def tls_context(self) -> ssl.SSLContext:
        return self._context(self.tls)

    def connect(self, http2: bool = False) -> Connection:
        return (Http2Connection if http2 else Connection)(self.service.port, self.tls_context())

    def begin(self, connection: Connection, body: bytes,
              headers: dict[str, str] | None = None) -> None:
        """Sends a request without waiting for the answer."""
        connection.send("POST", self.service.path,
                        {"Content-Type": self.media_type, **(headers or {})}, body)

    def read(self, response: Response) -> Reply:
        reply = Reply(response, self.parent_anchor, self.now())
        if reply.dialect:
            assert reply.xml.get("sender") == self.parent_handle
            assert reply.xml.get("recipient") == self.handle
        return reply

    def post(self, body: bytes, headers: dict[str, str] | None = None) -> Reply:
        """One whole exchange on a new connection."""
        earliest = self._last_heard
        with self.connect() as connection:
            self.begin(connection, body, headers)
            reply = self.read(connection.receive())
        if reply.dialect:
            assert reply.cms.signing_time >= earliest, "a child would take this for a replay"
            self._last_heard = reply.cms.signing_time
        return reply

    def send(self, message: bytes | None = None, **changes: Any) -> Reply:
        return self.post(self.sign(message, **changes))

    def list(self) -> Reply:
        return self.send(self.message("list"))

    def issue(self, class_name: str, request: keys.Key | bytes, **sets: str | None) -> Reply:
        return self.send(self.issue_message(class_name, request, **sets))

    def revoke(self, class_name: str, key: keys.Key | str) -> Reply:
        return self.send(self.revoke_message(class_name, key))
