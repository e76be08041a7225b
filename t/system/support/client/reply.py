"""What came back from a parent. Nothing is offered here that has not passed every check."""

import base64
import threading
from dataclasses import dataclass

from lxml import etree

from support.client import cms
from support.client.connection import Response
from support.client.dialect import NAMESPACE, Dialect, schema
from support.products import Certificate

_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_checking = threading.Lock()  # the cached schemas and certificates are not safe for threads


def _children(parent: etree._Element, name: str) -> list[etree._Element]:
    return parent.findall(f"{{{NAMESPACE}}}{name}")


@dataclass(frozen=True)
class Issued:
    """A certificate element."""

    attributes: dict[str, str]
    certificate: Certificate


class ResourceClass:
    """A class element."""

    def __init__(self, element: etree._Element) -> None:
        self.attributes = dict(element.attrib)
        self.sets = tuple(self.attributes[f"resource_set_{family}"]
                          for family in ("as", "ipv4", "ipv6"))
        self.issuer = Certificate(base64.b64decode(_children(element, "issuer")[0].text))
        self.issued = [Issued(dict(each.attrib), Certificate(base64.b64decode(each.text)))
                       for each in _children(element, "certificate")]
        self.certificates = [each.certificate for each in self.issued]


class Reply:
    """`outcome` is the type of a successful reply, an error_response's status, or HTTP's status."""

    def __init__(self, response: Response, anchor: bytes, now: float) -> None:
        self.http = response
        self.outcome: str | int = response.status
        self.dialect: Dialect | None = None
        self.descriptions: dict[str, str] = {}
        media_type = response.headers.get("content-type")
        if response.status == 200 or media_type in [each.value for each in Dialect]:
            self.dialect = Dialect(media_type)
            with _checking:
                self.cms = cms.verify(response.body, anchor, now)
                self._read(self.cms.content)

    def _read(self, content: bytes) -> None:
        self.xml = etree.fromstring(content)
        if grammar := schema(self.dialect):
            grammar.assertValid(self.xml)
        self.outcome = self.xml.get("type")
        if self.outcome == "error_response":
            self.outcome = int(_children(self.xml, "status")[0].text)
            descriptions = _children(self.xml, "description")
            self.descriptions = {each.get(_LANGUAGE): each.text for each in descriptions}
            assert len(self.descriptions) == len(descriptions)
            assert self.descriptions["en-US"].strip()

    def __repr__(self) -> str:
        return f"<Reply {self.outcome} {self.descriptions or ''}>"

    @property
    def classes(self) -> dict[str, ResourceClass]:
        assert self.outcome in ("list_response", "issue_response"), self
        elements = _children(self.xml, "class")
        classes = {each.get("class_name"): ResourceClass(each) for each in elements}
        assert len(classes) == len(elements)
        return classes

    @property
    def issued(self) -> Issued:
        """The one certificate element of an issue_response."""
        assert self.outcome == "issue_response", self
        (resource_class,) = self.classes.values()
        (issued,) = resource_class.issued
        issued.certificate.check_issued_by(resource_class.issuer)
        return issued

    @property
    def certificate(self) -> Certificate:
        return self.issued.certificate

    @property
    def key(self) -> dict[str, str]:
        """The attributes of a revoke_response's key element."""
        assert self.outcome == "revoke_response", self
        return dict(_children(self.xml, "key")[0].attrib)
