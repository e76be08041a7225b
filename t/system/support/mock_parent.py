"""A parent that shares no code with ours, over plain HTTP on loopback, and can misbehave."""

import base64
import contextlib
import dataclasses
import hashlib
import http.server
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any
from xml.sax.saxutils import escape

from asn1crypto import csr
from lxml import etree

from support import der, keys, objects
from support.client import bpki, certificate_request, cms
from support.client.child import SETUP_NAMESPACE, element
from support.client.connection import HOST
from support.client.dialect import NAMESPACE, Dialect, schema
from support.issuer import Issuer

REPOSITORY = "rsync://mock.example/repository/"


@dataclasses.dataclass
class Answer:
    body: bytes
    status: int = 200
    headers: dict[str, str] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class Offer:
    """A class, and the certificates that the child has in it, by key identifier."""

    ipv4: str
    not_after: int = dataclasses.field(default_factory=lambda: int(time.time()) + bpki.YEAR)
    certificates: dict[bytes, objects.Certificate] = dataclasses.field(default_factory=dict)


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _utc(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


class MockParent:
    """Checks each request strictly, and notes its type in `requests`.

    `overrides` maps a type of request to a function that answers it in place of the usual way.
    `envelope` holds fields of cms.Envelope for every reply.
    """

    def __init__(self, handle: str, child_request: str) -> None:
        self.handle = handle
        self.dialect = Dialect.RFC6492
        self.offers = {"main": Offer("192.0.2.0/24")}
        self.overrides: dict[str, Callable[[etree._Element], Answer]] = {}
        self.envelope: dict[str, Any] = {}
        self.requests: list[str] = []
        self.anchor = bpki.self_signed("parent")
        self._signer = self.anchor.certify("signer")
        self._issuer = bpki.self_signed("issuer")
        self._serials = itertools.count(1)
        self._child_anchor = base64.b64decode(
            etree.fromstring(child_request.encode()).findtext("{*}child_bpki_ta"))
        self._faults: list[Exception] = []
        self._server = http.server.ThreadingHTTPServer((HOST, 0), self._handler())
        self.url = f"http://{HOST}:{self._server.server_port}/updown"

    def __enter__(self) -> "MockParent":
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()
        if self._faults:
            raise self._faults[0]

    def parent_response(self) -> str:
        return element("parent_response",
                       element("parent_bpki_ta", _base64(self.anchor.certificate)),
                       xmlns=SETUP_NAMESPACE, version="1", service_uri=self.url,
                       child_handle="member-1", parent_handle=self.handle)

    def take_requests(self) -> list[str]:
        taken, self.requests = self.requests, []
        return taken

    # Replies

    def reply(self, kind: str, payload: str = "", /, **attributes: str | None) -> Answer:
        usual = {"xmlns": NAMESPACE, "version": "1", "sender": self.handle,
                 "recipient": "member-1", "type": kind}
        now = time.time()
        fields = {"signer": self._signer, "signing_time": now,
                  "crls": [self.anchor.crl((now - bpki.HOUR, now + bpki.HOUR))], **self.envelope}
        xml = element("message", payload, **{**usual, **attributes})
        return Answer(cms.Envelope(xml.encode(), **fields).encode())

    def refusal(self, status: int, description: str = "no", **attributes: str | None) -> Answer:
        return self.reply("error_response", element("status", str(status)) + element(
            "description", escape(description), **{"xml:lang": "en-US"}), **attributes)

    def class_element(self, name: str, key_id: bytes | None = None) -> str:
        """With all the child's certificates, or only that key's."""
        offer = self.offers[name]
        certificates = "".join(
            element("certificate", _base64(certificate.encode()),
                    cert_url=f"{REPOSITORY}{key.hex()}.cer")
            for key, certificate in offer.certificates.items() if key_id in (None, key))
        return element(
            "class", certificates + element("issuer", _base64(self._issuer.certificate)),
            class_name=name, cert_url=f"{REPOSITORY}issuer.cer", resource_set_as="",
            resource_set_ipv4=offer.ipv4, resource_set_ipv6="",
            resource_set_notafter=(_utc(offer.not_after) if self.dialect is Dialect.RFC6492
                                   else None))

    def certify(self, name: str, pkcs10: bytes) -> bytes:
        """Returns the key's identifier."""
        offer = self.offers[name]
        request = csr.CertificationRequest.load(pkcs10)["certification_request_info"]
        public_key = request["subject_pk_info"]
        key_id = hashlib.sha1(bytes(public_key["public_key"])).digest()
        (sia,) = (each["extn_value"].contents for each in request["attributes"][0]["values"][0]
                  if each["extn_id"].dotted == objects.EXTENSIONS["sia"][0])
        certificate = offer.certificates[key_id] = objects.Certificate(
            signer=self._issuer.key, issuer=self._issuer.name, serial=next(self._serials),
            start=int(time.time()) - bpki.HOUR, end=offer.not_after,
            subject=der.name(key_id.hex()), public_key=public_key.dump(),
            extensions={"basic_constraints": der.sequence(der.TRUE),
                        "ski": der.octet_string(key_id),
                        "aki": objects.authority_key_id(self._issuer.key),
                        "key_usage": der.bit_string(b"\x06", 1),
                        "crldp": objects.distribution_point(f"{REPOSITORY}issuer.crl"),
                        "aia": objects.access((objects.CA_ISSUERS, f"{REPOSITORY}issuer.cer")),
                        "sia": sia,
                        "policies": der.sequence(der.sequence(der.oid(objects.POLICY)))})
        certificate.hold(offer.ipv4)
        return key_id

    def certify_stranger(self, name: str, repository: str) -> bytes:
        """Lists a certificate for a key that the child does not have."""
        key = keys.fresh()
        return self.certify(name, certificate_request.pkcs10(
            key, certificate_request.ca_extensions(key, repository)))

    def answer_list(self, _: etree._Element) -> Answer:
        return self.reply("list_response", "".join(map(self.class_element, self.offers)))

    def answer_issue(self, message: etree._Element) -> Answer:
        name = message[0].get("class_name")
        key_id = self.certify(name, base64.b64decode(message[0].text))
        return self.reply("issue_response", self.class_element(name, key_id))

    def answer_revoke(self, message: etree._Element) -> Answer:
        name, ski = message[0].get("class_name"), message[0].get("ski")
        assert len(ski) == 27, "rpkid and RIPE NCC miss a padded ski"
        if name not in self.offers:
            return self.refusal(1301)
        if not self.offers[name].certificates.pop(base64.urlsafe_b64decode(ski + "="), None):
            return self.refusal(1302)
        return self.reply("revoke_response", element("key", class_name=name, ski=ski))

    # HTTP

    def _answer(self, media_type: str, body: bytes) -> Answer:
        assert media_type == self.dialect.value
        message = etree.fromstring(cms.verify(body, self._child_anchor, time.time()).content)
        if grammar := schema(self.dialect):
            grammar.assertValid(message)
        assert (message.get("sender"), message.get("recipient")) == ("member-1", self.handle)
        kind = message.get("type")
        self.requests.append(kind)
        return self.overrides.get(kind, getattr(self, f"answer_{kind}"))(message)

    def _handler(self) -> type[http.server.BaseHTTPRequestHandler]:
        parent = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers["Content-Length"]))
                try:
                    answer = parent._answer(self.headers["Content-Type"], body)
                except Exception as fault:
                    parent._faults.append(fault)
                    answer = Answer(b"", 500)
                self.send_response(answer.status)
                for name, value in {"Content-Type": parent.dialect.value, **answer.headers}.items():
                    self.send_header(name, value)
                try:
                    self.end_headers()
                    self.wfile.write(answer.body)
                except ConnectionError:
                    pass  # the child has given up, as some tests mean it to

            def log_message(self, *_: object) -> None:
                pass

        return Handler


@contextlib.contextmanager
def mock_parent_of(issuer: Issuer, handle: str = "mock") -> Iterator[MockParent]:
    with MockParent(handle, issuer.ca("parent", "request").stdout) as parent:
        issuer.ca("parent", "add", "--response", issuer.file(parent.parent_response()))
        yield parent
