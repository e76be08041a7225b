"""Whole repositories for the validator, built with none of its code.

    tree = Tree(directory)
    isp = tree.anchor().child("isp", "AS64496, 10.0.0.0/16")
    isp.roa("route", 64496, "10.0.0.0/24").ee.end = tree.now - 1
    tree.publish()

Everything is valid as made. Nothing is signed until it is published, so change it before then.
"""

from __future__ import annotations

import base64
import functools
import hashlib
import itertools
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support import der, keys, objects, rfc3779

HOUR = 3600
DAY = 24 * HOUR
VCARD = b"BEGIN:VCARD\r\nVERSION:4.0\r\nFN:Operator\r\nEMAIL:noc@example.net\r\nEND:VCARD\r\n"

Listing = list[tuple[str, bytes]]
File = bytes | objects.Certificate | objects.Crl | objects.SignedObject

_shared_key = functools.lru_cache(maxsize=1024)(keys.numbered)


def encode(file: File) -> bytes:
    return file if isinstance(file, bytes) else file.encode()


class Tree:
    """A mirror in `directory`/mirror, with a TAL beside it for each anchor."""

    def __init__(self, directory: Path, base: str = "rsync://rpki.example/repo/",
                 lifetime: int = DAY) -> None:
        self.directory = directory
        self.mirror = directory / "mirror"
        self.base = base
        self.now = int(time.time())
        self.lifetime = lifetime  # of manifests and CRLs
        self.keys: Iterator[keys.Key] = map(_shared_key, itertools.count())
        self.anchors: list[Authority] = []

    def path(self, uri: str) -> Path:
        return self.mirror / uri.removeprefix("rsync://")

    def write(self, uri: str, file: File) -> bytes:
        """Returns the file's hash."""
        contents = encode(file)
        path = self.path(uri)
        try:
            path.write_bytes(contents)
        except FileNotFoundError:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
        return hashlib.sha256(contents).digest()

    def anchor(self, name: str = "ta", resources: str = rfc3779.EVERYTHING) -> Authority:
        self.anchors.append(Authority(self, None, name, resources, self.base))
        return self.anchors[-1]

    def tal(self, anchor: Authority) -> Path:
        return self.directory / f"{anchor.name}.tal"

    def publish(self) -> None:
        for anchor in self.anchors:
            self.write(anchor.certificate_uri, anchor.certificate)
            key = base64.encodebytes(anchor.certificate.public_key).decode()
            self.tal(anchor).write_text(f"{anchor.certificate_uri}\n\n{key}")
            for authority in anchor.family():
                authority.publish()


class Authority:
    """A CA, its certificate and its publication point."""

    def __init__(self, tree: Tree, parent: Authority | None, name: str, resources: str, base: str,
                 key: keys.Key | None = None) -> None:
        self.tree, self.name, self.base = tree, name, base
        self.key = key or next(tree.keys)
        self.subject = der.name(keys.key_id(self.key).hex())
        self.repository = f"{base}{name}/"
        self.certificate_uri = f"{parent.repository if parent else base}{name}.cer"
        self.crl_uri, self.manifest_uri = self.uri(f"{name}.crl"), self.uri(f"{name}.mft")
        self.serials: Iterator[int] = itertools.count(1000)
        self.children: list[Authority] = []

        self.certificate = (parent or self).certify(self.key, resources)
        self.certificate.extensions.update(
            basic_constraints=der.sequence(der.TRUE), key_usage=der.bit_string(b"\x06", 1),
            sia=objects.access((objects.CA_REPOSITORY, self.repository),
                               (objects.RPKI_MANIFEST, self.manifest_uri)))
        if not parent:
            for extension in ("aki", "crldp", "aia"):
                del self.certificate.extensions[extension]

        self.crl = objects.Crl(
            signer=self.key, issuer=self.subject, start=tree.now - HOUR,
            end=tree.now + tree.lifetime,
            extensions={"aki": objects.authority_key_id(self.key), "crl_number": der.integer(1)})
        self.files: dict[str, File] = {f"{name}.crl": self.crl}
        self.published: Listing = []  # files that are written already and no longer held
        self.manifest_number = 1
        self.this_update, self.next_update = self.crl.start, self.crl.end
        self.edit_listing: Callable[[Listing], Listing] = list
        self.edit_manifest: Callable[[bytes], bytes] = bytes

    @functools.cached_property
    def manifest(self) -> objects.SignedObject:
        manifest = self.sign(f"{self.name}.mft", b"", rfc3779.INHERIT)
        manifest.ee.start = self.tree.now - HOUR
        manifest.ee.end = self.tree.now + self.tree.lifetime
        return manifest

    def uri(self, file_name: str) -> str:
        return self.repository + file_name

    def family(self) -> Iterator[Authority]:
        yield self
        for child in self.children:
            yield from child.family()

    def certify(self, key: keys.Key, resources: str) -> objects.Certificate:
        """An end-entity certificate with no SIA, not yet among the files."""
        key_id = keys.key_id(key)
        return objects.Certificate(
            signer=self.key, issuer=self.subject, serial=next(self.serials),
            start=self.tree.now - 30 * DAY, end=self.tree.now + 365 * DAY,
            subject=der.name(key_id.hex()), public_key=keys.spki(key),
            extensions={
                "ski": der.octet_string(key_id),
                "aki": objects.authority_key_id(self.key),
                "key_usage": der.bit_string(b"\x80", 7),
                "crldp": objects.distribution_point(self.crl_uri),
                "aia": objects.access((objects.CA_ISSUERS, self.certificate_uri)),
                "policies": der.sequence(der.sequence(der.oid(objects.POLICY))),
                **rfc3779.extensions(resources),
            })

    def sign(self, file_name: str, content: bytes, resources: str,
             key: keys.Key | None = None) -> objects.SignedObject:
        key = key or next(self.tree.keys)
        ee = self.certify(key, resources)
        ee.extensions["sia"] = objects.access((objects.SIGNED_OBJECT, self.uri(file_name)))
        signing_time = der.attribute(objects.SIGNING_TIME, der.time(self.tree.now - HOUR))
        return objects.SignedObject(kind=file_name[-3:], content=content, ee=ee, key=key,
                                    attributes=[signing_time])

    def add_signed(self, file_name: str, content: bytes, resources: str,
                   key: keys.Key | None = None) -> objects.SignedObject:
        self.files[file_name] = signed = self.sign(file_name, content, resources, key)
        return signed

    def child(self, name: str, resources: str, base: str = "",
              key: keys.Key | None = None) -> Authority:
        child = Authority(self.tree, self, name, resources, base or self.base, key)
        self.children.append(child)
        self.files[f"{name}.cer"] = child.certificate
        return child

    def roa(self, name: str, asn: int, prefixes: str, resources: str = "",
            key: keys.Key | None = None) -> objects.SignedObject:
        return self.add_signed(f"{name}.roa", objects.roa(asn, prefixes),
                               resources or re.sub(r"\^\d+", "", prefixes), key)

    def aspa(self, name: str, customer: int, providers: list[int]) -> objects.SignedObject:
        return self.add_signed(f"{name}.asa", objects.aspa(customer, providers), f"AS{customer}")

    def ghostbusters(self, name: str) -> objects.SignedObject:
        return self.add_signed(f"{name}.gbr", VCARD, rfc3779.INHERIT)

    def router(self, name: str, resources: str, curve: ec.EllipticCurve = ec.SECP256R1()
               ) -> objects.Certificate:
        key = ec.generate_private_key(curve).public_key()
        point = key.public_bytes(serialization.Encoding.X962,
                                 serialization.PublicFormat.UncompressedPoint)
        self.files[f"{name}.cer"] = certificate = self.certify(self.key, resources)
        certificate.subject = der.name("ROUTER-0000FBF0")
        certificate.public_key = key.public_bytes(serialization.Encoding.DER,
                                                  serialization.PublicFormat.SubjectPublicKeyInfo)
        certificate.extensions.update(ski=der.octet_string(hashlib.sha1(point).digest()),
                                      eku=der.sequence(der.oid(objects.ROUTER_PURPOSE)))
        return certificate

    def revoke(self, certificate: objects.Certificate) -> None:
        self.crl.revoked[certificate.serial] = self.crl.start

    def _write_files(self) -> Listing:
        return [(name, self.tree.write(self.uri(name), file)) for name, file in self.files.items()]

    def flush(self) -> None:
        """Writes the files so far and lets go of them, to keep a large tree out of memory."""
        self.published += self._write_files()
        self.files.clear()

    def publish(self) -> None:
        """Writes this publication point alone."""
        listing = self.edit_listing(self.published + self._write_files())
        self.manifest.content = self.edit_manifest(objects.manifest(
            self.manifest_number, der.generalized_time(self.this_update),
            der.generalized_time(self.next_update), listing))
        self.tree.write(self.manifest_uri, self.manifest)
