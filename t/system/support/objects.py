"""RPKI objects whose every part can be changed, or broken, before `encode` signs them."""

import dataclasses
import hashlib
from collections.abc import Iterable

from support import der, keys, rfc3779

SHA256 = "2.16.840.1.101.3.4.2.1"
POLICY = "1.3.6.1.5.5.7.14.2"
ROUTER_PURPOSE = "1.3.6.1.5.5.7.3.30"
SIGNING_TIME = "1.2.840.113549.1.9.5"

CA_ISSUERS = "1.3.6.1.5.5.7.48.2"
CA_REPOSITORY = "1.3.6.1.5.5.7.48.5"
SIGNED_OBJECT_REPOSITORY = "1.3.6.1.5.5.7.48.9"
RPKI_MANIFEST = "1.3.6.1.5.5.7.48.10"
SIGNED_OBJECT = "1.3.6.1.5.5.7.48.11"
RPKI_NOTIFY = "1.3.6.1.5.5.7.48.13"

CONTENT_TYPES = {
    "roa": "1.2.840.113549.1.9.16.1.24",
    "mft": "1.2.840.113549.1.9.16.1.26",
    "gbr": "1.2.840.113549.1.9.16.1.35",
    "asa": "1.2.840.113549.1.9.16.1.49",
}

# The object identifier of each extension, and whether the profile makes it critical.
EXTENSIONS = {
    "basic_constraints": ("2.5.29.19", True),
    "ski": ("2.5.29.14", False),
    "aki": ("2.5.29.35", False),
    "key_usage": ("2.5.29.15", True),
    "eku": ("2.5.29.37", False),
    "crldp": ("2.5.29.31", False),
    "aia": ("1.3.6.1.5.5.7.1.1", False),
    "sia": ("1.3.6.1.5.5.7.1.11", False),
    "policies": ("2.5.29.32", True),
    "ip": ("1.3.6.1.5.5.7.1.7", True),
    "as": ("1.3.6.1.5.5.7.1.8", True),
    "crl_number": ("2.5.29.20", False),
}


def access(*descriptions: tuple[str, str]) -> bytes:
    """The value of an AIA or SIA, from pairs of method and URI."""
    return der.sequence(*(der.sequence(der.oid(method), der.uri(uri))
                          for method, uri in descriptions))


def distribution_point(uri: str) -> bytes:
    return der.sequence(der.sequence(der.tagged(0, der.tagged(0, der.uri(uri)))))


def authority_key_id(key: keys.Key) -> bytes:
    return der.sequence(der.primitive(0, keys.key_id(key)))


@dataclasses.dataclass(kw_only=True)
class Issued:
    """What certificates and CRLs share. `start` and `end` are seconds since 1970."""

    signer: keys.Key
    issuer: bytes
    start: int
    end: int
    extensions: dict[str, bytes]
    extra_extensions: bytes = b""
    wrong_criticality: str = ""
    digest: str = "sha256"
    algorithm_parameters: bytes = der.NULL

    def algorithm(self) -> bytes:
        return der.algorithm(keys.SIGNATURE_ALGORITHMS[self.digest], self.algorithm_parameters)

    def _extensions(self) -> bytes:
        encoded = (der.extension(EXTENSIONS[name][0], value,
                                 EXTENSIONS[name][1] != (name == self.wrong_criticality))
                   for name, value in self.extensions.items())
        return der.sequence(*encoded, self.extra_extensions)

    def sign(self, *fields: bytes) -> bytes:
        body = der.sequence(*fields)
        signature = keys.sign(self.signer, body, self.digest)
        return der.sequence(body, self.algorithm(), der.bit_string(signature))


@dataclasses.dataclass(kw_only=True)
class Certificate(Issued):
    serial: int
    subject: bytes
    public_key: bytes
    version: int = 2

    def hold(self, resources: str) -> None:
        for name in ("ip", "as"):
            self.extensions.pop(name, None)
        self.extensions.update(rfc3779.extensions(resources))

    def encode(self) -> bytes:
        return self.sign(der.tagged(0, der.integer(self.version)), der.integer(self.serial),
                         self.algorithm(), self.issuer,
                         der.sequence(der.time(self.start), der.time(self.end)), self.subject,
                         self.public_key, der.tagged(3, self._extensions()))


@dataclasses.dataclass(kw_only=True)
class Crl(Issued):
    revoked: dict[int, int] = dataclasses.field(default_factory=dict)  # serial: date
    always_list: bool = False

    def encode(self) -> bytes:
        entries = [der.sequence(der.integer(serial), der.time(date))
                   for serial, date in self.revoked.items()]
        return self.sign(der.integer(1), self.algorithm(), self.issuer, der.time(self.start),
                         der.time(self.end),
                         der.sequence(*entries) if entries or self.always_list else b"",
                         der.tagged(0, self._extensions()))


@dataclasses.dataclass(kw_only=True)
class SignedObject:
    """RFC 6488. `attributes` are the signed ones beyond content-type and message-digest."""

    kind: str
    content: bytes | None
    ee: Certificate
    key: keys.Key
    attributes: list[bytes]
    signature_algorithm: str = keys.RSA_ENCRYPTION
    digest_parameters: bytes = b""
    signed_attributes: bytes | None = None  # replaces the whole SET
    ber: bool = False

    def required_attributes(self) -> list[bytes]:
        digest = hashlib.sha256(self.content or b"").digest()
        return [der.attribute("1.2.840.113549.1.9.3", der.oid(CONTENT_TYPES[self.kind])),
                der.attribute("1.2.840.113549.1.9.4", der.octet_string(digest))]

    def _signer_info(self) -> bytes:
        signed = self.signed_attributes or der.set_of(*self.required_attributes(), *self.attributes)
        return der.sequence(der.integer(3), der.primitive(0, keys.key_id(self.key)),
                            der.algorithm(SHA256, self.digest_parameters), der.retag(0xA0, signed),
                            der.algorithm(self.signature_algorithm),
                            der.octet_string(keys.sign(self.key, signed)))

    def encode(self) -> bytes:
        wrap = der.indefinite if self.ber else der.element
        if self.content is None:
            content = b""
        elif self.ber:
            chunks = der.octet_string(self.content[:7]), der.octet_string(self.content[7:])
            content = wrap(0xA0, wrap(0x24, *chunks))
        else:
            content = wrap(0xA0, der.octet_string(self.content))
        signed_data = wrap(der.SEQUENCE, der.integer(3),
                           der.set_of(der.algorithm(SHA256, self.digest_parameters)),
                           wrap(der.SEQUENCE, der.oid(CONTENT_TYPES[self.kind]), content),
                           wrap(0xA0, self.ee.encode()), der.set_of(self._signer_info()))
        return wrap(der.SEQUENCE, der.oid("1.2.840.113549.1.7.2"), wrap(0xA0, signed_data))


def _roa_address(text: str) -> bytes:
    prefix, _, max_length = text.partition("^")
    return der.sequence(rfc3779.prefix(prefix), der.integer(int(max_length)) if max_length else b"")


def roa(asn: int, prefixes: str) -> bytes:
    """A maximum length follows its prefix, as in 10.0.0.0/16^24."""
    families = rfc3779.by_family(prefixes)
    blocks = (der.sequence(der.octet_string(afi), der.sequence(*map(_roa_address, families[name])))
              for name, afi in rfc3779.AFI.items() if name in families)
    return der.sequence(der.integer(asn), der.sequence(*blocks))


def aspa(customer: int, providers: Iterable[int]) -> bytes:
    return der.sequence(der.tagged(0, der.integer(1)), der.integer(customer),
                        der.sequence(*map(der.integer, providers)))


def manifest(number: int, this_update: bytes, next_update: bytes,
             hashes: Iterable[tuple[str, bytes]]) -> bytes:
    entries = (der.sequence(der.element(0x16, name.encode()), der.bit_string(digest))
               for name, digest in hashes)
    return der.sequence(der.integer(number), this_update, next_update, der.oid(SHA256),
                        der.sequence(*entries))
