"""A client of a publication server, written from RFC 8181 and RFC 8183."""

import base64
import functools
import hashlib
import itertools
import threading
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import rnc2rng
from lxml import etree

from support.client import cms
from support.client.child import SETUP_NAMESPACE, Child, element
from support.client.connection import Response, tls_context

NAMESPACE = "http://www.hactrn.net/uris/rpki/publication-spec/"
MEDIA_TYPE = "application/rpki-publication"

_numbers = itertools.count()
_checking = threading.Lock()  # the cached schema and certificates are not safe for threads


@functools.cache
def _schema() -> etree.RelaxNG:
    compact = Path(__file__).with_name("rfc8181.rnc").read_text()
    return etree.RelaxNG(etree.fromstring(rnc2rng.dumps(rnc2rng.loads(compact)).encode()))


def digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def blob(size: int = 200) -> bytes:
    """Contents that no other call returns."""
    return f"object {next(_numbers)}".encode().ljust(size, b".")


class Answer:
    """`outcome` is "success", "list", an error code, or HTTP's status."""

    def __init__(self, response: Response, anchor: bytes, now: float) -> None:
        self.http = response
        self.outcome: str | int = response.status
        self.tag = self.text = self.cms = None
        if response.status != 200:
            return
        assert response.headers["content-type"] == MEDIA_TYPE
        with _checking:
            self.cms = cms.verify(response.body, anchor, now)
            xml = etree.fromstring(self.cms.content)
            _schema().assertValid(xml)
        self.outcome = "success" if xml.find("{*}success") is not None else "list"
        self.listed = {each.get("uri"): each.get("hash").lower() for each in xml.iter("{*}list")}
        if (report := xml.find("{*}report_error")) is not None:
            self.outcome, self.tag = report.get("error_code"), report.get("tag")
            self.text = report.findtext("{*}error_text")
        elif self.outcome == "list":
            assert len(self.listed) == len(xml), "a URI is listed twice"

    def __repr__(self) -> str:
        return f"<Answer {self.outcome} {self.text or ''}>"


class Publisher(Child):
    """It has a child's identity and ways of signing. Names are relative to its `base`."""

    def publisher_request(self, tag: str | None = None) -> str:
        anchor = element("publisher_bpki_ta", base64.b64encode(self.anchor.certificate).decode())
        return element("publisher_request", anchor, xmlns=SETUP_NAMESPACE, version="1",
                       publisher_handle=self.handle, tag=tag)

    def accept(self, repository_response: str, server_certificate: bytes) -> None:
        self.response = etree.fromstring(repository_response.encode())
        assert self.response.tag == f"{{{SETUP_NAMESPACE}}}repository_response"
        self.handle = self.response.get("publisher_handle")
        self.base = self.response.get("sia_base")
        self.service = urlsplit(self.response.get("service_uri"))
        self.server_anchor = base64.b64decode(self.response.findtext("{*}repository_bpki_ta"))
        self._context = functools.cache(functools.partial(tls_context, server_certificate))

    # Messages

    def uri(self, name: str) -> str:
        return name if "://" in name else self.base + name

    def publish(self, name: str, contents: bytes, old: bytes | None = None, tag: str = "") -> str:
        return element("publish", base64.encodebytes(contents).decode(), tag=tag,
                       uri=self.uri(name), hash=old and digest(old))

    def withdraw(self, name: str, old: bytes, tag: str = "") -> str:
        return element("withdraw", tag=tag, uri=self.uri(name), hash=digest(old))

    def message(self, payload: str = "<list/>", /, **attributes: str | None) -> bytes:
        usual = {"xmlns": NAMESPACE, "version": "4", "type": "query"}
        return element("msg", payload, **{**usual, **attributes}).encode()

    # Exchanges

    media_type = MEDIA_TYPE

    def mark_of(self, outcome: str) -> bytes:
        return f"<{outcome}".encode()

    def read(self, response: Response) -> Answer:
        return Answer(response, self.server_anchor, self.now())

    def post(self, body: bytes, headers: dict[str, str] | None = None) -> Answer:
        with self.connect() as connection:
            self.begin(connection, body, headers)
            return self.read(connection.receive())

    def query(self, *pdus: str, **changes: Any) -> Answer:
        return self.send(self.message("".join(pdus)), **changes)

    def list(self) -> dict[str, str]:
        """Hashes by name."""
        answer = self.send()
        assert answer.outcome == "list", answer
        assert all(uri.startswith(self.base) for uri in answer.listed)
        return {uri.removeprefix(self.base): hash_ for uri, hash_ in answer.listed.items()}

    def put(self, *names: str, size: int = 200) -> dict[str, bytes]:
        """Publishes new objects, which must succeed."""
        files = {name: blob(size) for name in names}
        answer = self.query(*itertools.starmap(self.publish, files.items()))
        assert answer.outcome == "success", answer
        return files


def digests(files: dict[str, bytes]) -> dict[str, str]:
    return {name: digest(contents) for name, contents in files.items()}
