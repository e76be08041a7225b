"""The CMS wrapper of RFC 6492 section 3.1: writing it rightly or wrongly, and checking it."""

import calendar
import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import cms as asn1
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from support import der, keys
from support.client.bpki import Entity
from support.products import AS_RESOURCES, IP_RESOURCES

DATA = "1.2.840.113549.1.7.1"
SIGNED_DATA = "1.2.840.113549.1.7.2"
XML = "1.2.840.113549.1.9.16.1.28"
CONTENT_TYPE = "1.2.840.113549.1.9.3"
MESSAGE_DIGEST = "1.2.840.113549.1.9.4"
SIGNING_TIME = "1.2.840.113549.1.9.5"
BINARY_SIGNING_TIME = "1.2.840.113549.1.9.16.2.46"
DIGESTS = {"sha1": "1.3.14.3.2.26", "sha256": "2.16.840.1.101.3.4.2.1",
           "sha384": "2.16.840.1.101.3.4.2.2"}


@dataclass(frozen=True)
class Envelope:
    """A signed message. The defaults follow the profile; each field is a way to depart from it."""

    content: bytes
    signer: Entity
    crls: Sequence[bytes]
    signing_time: float | None
    binary_signing_time: int | None = None
    certificates: Sequence[bytes] | None = None  # None: just the signer's
    outer_type: str = SIGNED_DATA
    version: int = 3
    content_type: str = XML
    detached: bool = False
    digest: str = "sha256"
    digest_parameters: bytes = b""
    listed_digests: Sequence[str] | None = None  # None: just the signer's
    signers: int = 1
    signer_version: int = 3
    signer_id: bytes | None = None  # None: the key identifier
    edit_attributes: Callable[[list[bytes]], list[bytes]] = sorted
    unsigned_attributes: Sequence[bytes] = ()
    signature_algorithm: str = keys.RSA_ENCRYPTION
    signing_key: keys.Key | None = None  # None: the signer's
    ber: bool = False

    def encode(self) -> bytes:
        wrap = der.indefinite if self.ber else der.element
        content = der.octet_string(self.content)
        if self.ber:
            content = der.indefinite(0x24, *map(der.octet_string,
                                                (self.content[:50], self.content[50:])))
        certificates = [self.signer.certificate] if self.certificates is None else self.certificates
        digests = [self.digest] if self.listed_digests is None else self.listed_digests
        signed_data = wrap(
            der.SEQUENCE, der.integer(self.version), der.set_of(*map(self._algorithm, digests)),
            wrap(der.SEQUENCE, der.oid(self.content_type),
                 b"" if self.detached else wrap(0xA0, content)),
            der.tagged(0, *sorted(certificates)) if certificates else b"",
            der.tagged(1, *sorted(self.crls)) if self.crls else b"",
            der.set_of(*[self._signer_info()] * self.signers))
        return wrap(der.SEQUENCE, der.oid(self.outer_type), wrap(0xA0, signed_data))

    def _algorithm(self, digest: str) -> bytes:
        return der.algorithm(DIGESTS[digest], self.digest_parameters)

    def _attributes(self) -> list[bytes]:
        digest = hashlib.new(self.digest, self.content).digest()
        attributes = [der.attribute(CONTENT_TYPE, der.oid(self.content_type)),
                      der.attribute(MESSAGE_DIGEST, der.octet_string(digest))]
        if self.signing_time is not None:
            attributes.append(der.attribute(SIGNING_TIME, der.time(self.signing_time)))
        if self.binary_signing_time is not None:
            attributes.append(der.attribute(BINARY_SIGNING_TIME,
                                            der.integer(self.binary_signing_time)))
        return self.edit_attributes(attributes)

    def _signer_info(self) -> bytes:
        attributes = self._attributes()
        signed = der.element(der.SET, *attributes) if attributes else self.content
        signature = keys.sign(self.signing_key or self.signer.key, signed, self.digest)
        return der.sequence(
            der.integer(self.signer_version),
            self.signer_id or der.primitive(0, keys.key_id(self.signer.key)),
            self._algorithm(self.digest), der.tagged(0, *attributes) if attributes else b"",
            der.algorithm(self.signature_algorithm), der.octet_string(signature),
            der.tagged(1, *self.unsigned_attributes) if self.unsigned_attributes else b"")


@dataclass(frozen=True)
class Verified:
    content: bytes
    signing_time: int
    certificate: x509.Certificate
    crl: x509.CertificateRevocationList


def seconds(moment: datetime) -> int:
    return calendar.timegm(moment.utctimetuple())


def check_signature(signer: x509.Certificate, signature: bytes, message: bytes) -> None:
    signer.public_key().verify(signature, message, padding.PKCS1v15(), hashes.SHA256())


@functools.lru_cache(maxsize=64)
def _verify_signer(certificate_der: bytes, crl_der: bytes,
                   anchor_der: bytes) -> tuple[x509.Certificate, x509.CertificateRevocationList]:
    """All that the RFC, Krill and RIPE NCC's library ask of the signer, apart from its dates."""
    anchor = x509.load_der_x509_certificate(anchor_der)
    certificate = x509.load_der_x509_certificate(certificate_der)
    crl = x509.load_der_x509_crl(crl_der)
    check_signature(anchor, certificate.signature, certificate.tbs_certificate_bytes)
    check_signature(anchor, crl.signature, crl.tbs_certlist_bytes)
    anchor_key_id = x509.SubjectKeyIdentifier.from_public_key(anchor.public_key()).digest
    for product in certificate, crl:
        assert product.issuer == anchor.subject
        authority = product.extensions.get_extension_for_class(x509.AuthorityKeyIdentifier)
        assert authority.value.key_identifier == anchor_key_id
    for extension in certificate.extensions:
        assert not (isinstance(extension.value, x509.BasicConstraints) and extension.value.ca)
        assert not isinstance(extension.value, x509.KeyUsage) or extension.critical
        assert extension.oid.dotted_string not in (IP_RESOURCES, AS_RESOURCES)
    key_id = certificate.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value
    assert key_id == x509.SubjectKeyIdentifier.from_public_key(certificate.public_key())
    assert crl.get_revoked_certificate_by_serial_number(certificate.serial_number) is None
    return certificate, crl


def verify(message: bytes, anchor: bytes, now: float) -> Verified:
    """Applies RFC 6492 section 3.1.2 as strictly as the strictest child, with no clock skew."""
    outer = asn1.ContentInfo.load(message, strict=True)
    assert outer["content_type"].dotted == SIGNED_DATA
    data = outer["content"]
    (digest,), (certificate,), (crl,), (signer,) = (
        data["digest_algorithms"], data["certificates"], data["crls"], data["signer_infos"])
    assert data["version"].native == signer["version"].native == "v3"
    assert digest["algorithm"].native == signer["digest_algorithm"]["algorithm"].native == "sha256"
    assert signer["signature_algorithm"]["algorithm"].native in ("rsassa_pkcs1v15", "sha256_rsa")
    assert not signer["unsigned_attrs"]
    assert data["encap_content_info"]["content_type"].dotted == XML
    content = bytes(data["encap_content_info"]["content"])

    attributes = {each["type"].dotted: each["values"].native for each in signer["signed_attrs"]}
    assert len(signer["signed_attrs"]) == 3
    assert attributes[CONTENT_TYPE] == [XML]
    assert attributes[MESSAGE_DIGEST] == [hashlib.sha256(content).digest()]
    (signing_time,) = attributes[SIGNING_TIME]

    certificate, crl = _verify_signer(certificate.dump(), crl.dump(), anchor)
    key_id = certificate.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value
    assert signer["sid"].native == key_id.digest
    check_signature(certificate, signer["signature"].native,
                    der.retag(der.SET, signer["signed_attrs"].dump()))
    assert seconds(certificate.not_valid_before) <= now <= seconds(certificate.not_valid_after)
    assert seconds(crl.last_update) <= now <= seconds(crl.next_update)
    return Verified(content, seconds(signing_time), certificate, crl)
