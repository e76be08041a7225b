"""The certificates and CRLs by which a child proves who it is. They are not RPKI objects."""

import itertools
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from support import der, keys, objects

MINUTE, HOUR, DAY, YEAR = 60, 3600, 86400, 365 * 86400


def extension(name: str, value: bytes) -> bytes:
    oid, critical = objects.EXTENSIONS[name]
    return der.extension(oid, value, critical)


IS_CA = extension("basic_constraints", der.sequence(der.TRUE))
CA_USAGE = extension("key_usage", der.bit_string(b"\x06", 1))
SIGNER_USAGE = extension("key_usage", der.bit_string(b"\x80", 7))


def _crl_scope(field: bytes) -> bytes:
    return der.extension("2.5.29.28", der.sequence(field), True)


# With any of these a CRL cannot vouch for a signer. Each key is part of the refusal.
UNFIT_CRL_EXTENSIONS = {
    "delta CRL": der.extension("2.5.29.27", der.integer(1), True),
    "is a delta": der.extension("2.5.29.27", der.integer(1)),
    "unknown critical extension 2.999.1": der.extension("2.999.1", der.NULL, True),
    "scope": _crl_scope(der.primitive(2, b"\xff")),
    "some reasons": _crl_scope(der.primitive(3, b"\x06\x40")),
    "leaves out": _crl_scope(der.tagged(0, der.tagged(0, der.uri("https://ca.example/2.crl")))),
    "indirect": _crl_scope(der.primitive(4, b"\xff")),
}

Period = tuple[float, float]

_SHA256_WITH_RSA = der.algorithm(keys.SIGNATURE_ALGORITHMS["sha256"])
_serials = itertools.count(1)


@dataclass(frozen=True)
class Entity:
    """A key, and the certificate that names it."""

    key: keys.Key
    name: bytes
    issuer_name: bytes = b""
    serial: int = 0
    certificate: bytes = b""

    def _authority_key_id(self) -> bytes:
        return extension("aki", objects.authority_key_id(self.key))

    def certify(self, name: str, key: keys.Key | None = None, *, valid: Period | None = None,
                extensions: Iterable[bytes] = (SIGNER_USAGE,)) -> "Entity":
        """By default, certifies a new key as an end entity for as long as any test's clock runs."""
        key = key or keys.fresh()
        serial = next(_serials)
        start, end = valid or (time.time() - YEAR, time.time() + 20 * YEAR)
        key_id = extension("ski", der.octet_string(keys.key_id(key)))
        body = der.sequence(
            der.tagged(0, der.integer(2)), der.integer(serial), _SHA256_WITH_RSA, self.name,
            der.sequence(der.time(start), der.time(end)), der.name(name), keys.spki(key),
            der.tagged(3, der.sequence(key_id, self._authority_key_id(), *extensions)))
        return Entity(key, der.name(name), self.name, serial, keys.signed(self.key, body))

    def certify_authority(self, name: str) -> "Entity":
        return self.certify(name, extensions=(IS_CA, CA_USAGE))

    def crl(self, valid: Period, revoked: Iterable[int] | None = None, *,
            names_key: bool = True, extensions: Iterable[bytes] = (),
            entry_extensions: Sequence[bytes] = ()) -> bytes:
        """`revoked` is None for no list at all, which differs from an empty one."""
        details = der.sequence(*entry_extensions) if entry_extensions else b""
        entries = [der.sequence(der.integer(serial), der.time(valid[0]), details)
                   for serial in revoked or ()]
        number = extension("crl_number", der.integer(next(_serials)))
        body = der.sequence(
            der.integer(1), _SHA256_WITH_RSA, self.name, der.time(valid[0]), der.time(valid[1]),
            b"" if revoked is None else der.sequence(*entries),
            der.tagged(0, der.sequence(self._authority_key_id() if names_key else b"", number,
                                       *extensions)))
        return keys.signed(self.key, body)


def self_signed(name: str, *, valid: Period | None = None,
                extensions: Iterable[bytes] = (IS_CA, CA_USAGE)) -> Entity:
    key = keys.fresh()
    return Entity(key, der.name(name)).certify(name, key, valid=valid, extensions=extensions)
