"""Reads what an issuer has signed, with parsers other than its own."""

import functools
import hashlib
import ipaddress
from dataclasses import dataclass
from pathlib import Path

from asn1crypto import cms, core, parser
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import padding

IP_RESOURCES = "1.3.6.1.5.5.7.1.7"
AS_RESOURCES = "1.3.6.1.5.5.7.1.8"

_SEQUENCE = 16


def _items(content: bytes) -> list[tuple[int, bytes]]:
    """The tag number and content of each element in `content`."""
    items, offset = [], 0
    while offset < len(content):
        (_, _, tag, _, inner, _), offset = parser._parse(content, len(content), offset)
        items.append((tag, inner))
    return items


def _contents(content: bytes) -> list[bytes]:
    return [inner for _, inner in _items(content)]


def _as_item(tag: int, content: bytes) -> str:
    bounds = _contents(content) if tag == _SEQUENCE else [content]
    return "-".join(str(int.from_bytes(bound, "big")) for bound in bounds)


def _address_item(tag: int, content: bytes, size: int) -> str:
    def address(bits: bytes, ones: bool) -> str:
        free = (size - len(bits) + 1) * 8 + bits[0]
        value = int.from_bytes(bits[1:].ljust(size, b"\0"), "big") | ones * ((1 << free) - 1)
        return str(ipaddress.ip_address(value.to_bytes(size, "big")))

    if tag == _SEQUENCE:
        low, high = _contents(content)
        return f"{address(low, False)}-{address(high, True)}"
    return f"{address(content, False)}/{(len(content) - 1) * 8 - content[0]}"


@dataclass(frozen=True)
class Certificate:
    """Two are equal if their bytes are."""

    der: bytes

    def __repr__(self) -> str:
        return f"<Certificate {self.serial:x} for {self.key_id.hex()}>"

    @functools.cached_property
    def x509(self) -> x509.Certificate:
        return x509.load_der_x509_certificate(self.der)

    @functools.cached_property
    def extensions(self) -> dict[str, object]:
        return {each.oid.dotted_string: each.value for each in self.x509.extensions}

    @property
    def serial(self) -> int:
        return self.x509.serial_number

    @property
    def key_id(self) -> bytes:
        return self.extensions["2.5.29.14"].digest

    @property
    def is_ca(self) -> bool:
        return "2.5.29.19" in self.extensions

    @property
    def sia(self) -> list[tuple[str, str]]:
        return [(each.access_method.dotted_string, each.access_location.value)
                for each in self.extensions.get("1.3.6.1.5.5.7.1.11", ())]

    @property
    def sets(self) -> tuple[str, str, str]:
        """The AS, IPv4 and IPv6 resources, item for item as encoded, in up-down's notation."""
        found = {"as": "", 1: "", 2: ""}
        for choice in self._extension_items(AS_RESOURCES):
            found["as"] = ",".join(_as_item(*item) for item in _items(_contents(choice)[0]))
        for family, addresses in map(_contents, self._extension_items(IP_RESOURCES)):
            size = {1: 4, 2: 16}[family[1]]
            found[family[1]] = ",".join(_address_item(*item, size) for item in _items(addresses))
        return found["as"], found[1], found[2]

    def _extension_items(self, oid: str) -> list[bytes]:
        extension = self.extensions.get(oid)
        return _contents(_contents(extension.value)[0]) if extension else []

    def check_issued_by(self, issuer: "Certificate") -> None:
        assert self.x509.issuer == issuer.x509.subject
        issuer.x509.public_key().verify(self.x509.signature, self.x509.tbs_certificate_bytes,
                                        padding.PKCS1v15(), self.x509.signature_hash_algorithm)


class PublicationPoint:
    """One issuing key's manifest and CRL, and the certificates that the manifest lists."""

    def __init__(self, manifest: Path) -> None:
        self.manifest_der = manifest.read_bytes()
        signed = cms.ContentInfo.load(self.manifest_der)["content"]
        self.signer = Certificate(signed["certificates"][0].dump())
        fields = _contents(_contents(bytes(signed["encap_content_info"]["content"]))[0])
        self.manifest_number = int.from_bytes(fields[0], "big")
        self.this_update = core.GeneralizedTime(contents=fields[1]).native.timestamp()
        self.files = {}
        for name, digest in map(_contents, _contents(fields[4])):
            content = self.files[name.decode()] = manifest.with_name(name.decode()).read_bytes()
            assert hashlib.sha256(content).digest() == digest[1:], f"{name} is not as listed"
        (self.crl_der,) = self._files_ending(".crl")
        self.crl = x509.load_der_x509_crl(self.crl_der)
        self.crl_number = self.crl.extensions.get_extension_for_class(x509.CRLNumber) \
            .value.crl_number
        self.revoked = {entry.serial_number for entry in self.crl}
        self.certificates = set(map(Certificate, self._files_ending(".cer")))

    def _files_ending(self, suffix: str) -> list[bytes]:
        return [content for name, content in self.files.items() if name.endswith(suffix)]
