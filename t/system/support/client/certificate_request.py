"""Certificate requests in PKCS#10 and CRMF (draft-10 section 5), right by default."""

from collections.abc import Sequence

from support import der, keys
from support.client.bpki import CA_USAGE, IS_CA
from support.objects import CA_REPOSITORY, EXTENSIONS, RPKI_MANIFEST, access

EXTENSION_REQUEST = "1.2.840.113549.1.9.14"
AUTHENTICATOR = "1.3.6.1.5.5.7.5.1.2"

REPOSITORY = "rsync://child.example/repository/"
EMPTY_NAME = der.sequence()

Access = tuple[str, str]  # a method and a URI


def sia(*accesses: Access, critical: bool = False) -> bytes:
    return der.extension(EXTENSIONS["sia"][0], access(*accesses), critical)


def ca_accesses(key: keys.Key, repository: str = REPOSITORY) -> list[Access]:
    return [(CA_REPOSITORY, repository),
            (RPKI_MANIFEST, f"{repository}{keys.key_id(key).hex().upper()}.mft")]


def ca_extensions(key: keys.Key, repository: str = REPOSITORY) -> list[bytes]:
    return [IS_CA, CA_USAGE, sia(*ca_accesses(key, repository))]


def pkcs10(key: keys.Key, extensions: Sequence[bytes] | None = None, *, version: int = 0,
           subject: bytes = EMPTY_NAME, attributes: Sequence[bytes] = (), digest: str = "sha256",
           signing_key: keys.Key | None = None) -> bytes:
    """Asks for a CA certificate unless `extensions` are given."""
    if extensions is None:
        extensions = ca_extensions(key)
    if extensions:
        attributes = [der.attribute(EXTENSION_REQUEST, der.sequence(*extensions)), *attributes]
    body = der.sequence(der.integer(version), subject, keys.spki(key),
                        der.tagged(0, *sorted(attributes)))
    return keys.signed(signing_key or key, body, digest)


def crmf(key: keys.Key, extensions: Sequence[bytes] | None = None, *,
         authenticator: str | None = None, fields: dict[int, bytes] | None = None,
         signing_key: keys.Key | None = None, proof: bytes | None = None) -> bytes:
    """CertReqMessages (RFC 4211). `fields` adds to or replaces the template's, by tag number."""
    template = {5: der.tagged(5, EMPTY_NAME), 6: der.retag(0xA6, keys.spki(key)),
                9: der.tagged(9, *(extensions or ca_extensions(key))), **(fields or {})}
    controls = b""
    if authenticator is not None:
        secret = der.element(der.UTF8_STRING, authenticator.encode())
        controls = der.sequence(der.sequence(der.oid(AUTHENTICATOR), secret))
    request = der.sequence(
        der.integer(0), der.sequence(*(template[number] for number in sorted(template))), controls)
    if proof is None:
        proof = der.tagged(1, der.algorithm(keys.SIGNATURE_ALGORITHMS["sha256"]),
                           der.bit_string(keys.sign(signing_key or key, request)))
    return der.sequence(der.sequence(request, proof))
