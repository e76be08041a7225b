"""Ways in which a CA can depart from the profile, and what each profile must make of them.

Each oddity changes one CA made by `add_holder`, and names the file and rule that are to blame.
"""

import dataclasses
import enum
import hashlib
from collections.abc import Callable
from typing import Any

from cryptography.hazmat.primitives.asymmetric import ec, rsa

from support import der, keys, objects, rfc3779
from support.objects import CA_REPOSITORY, RPKI_MANIFEST, RPKI_NOTIFY, SIGNED_OBJECT
from support.relying_party import add_holder
from support.tree import DAY, HOUR, Authority


class Verdict(enum.Enum):
    FINE = "no problem"
    WARN = "a warning"
    STRICT = "a warning, or an error under --strict"
    REJECT = "an error"
    ANY = "the payload stays, whatever is said of a file that the profile does not need"


FINE, WARN, STRICT, REJECT, ANY = Verdict
Change = Callable[[Authority], object]


@dataclasses.dataclass
class Oddity:
    name: str
    file: str  # "cer", "crl", "mft", "roa", or the name of a file beside those
    rule: str
    rfc: Verdict
    draft: Verdict
    change: Change

    def plant(self, parent: Authority, number: int) -> Authority:
        holder = add_holder(parent, number)
        self.change(holder)
        return holder

    def uri(self, holder: Authority) -> str:
        return {"cer": holder.certificate_uri, "crl": holder.crl_uri, "mft": holder.manifest_uri,
                "roa": holder.uri("route.roa")}.get(self.file, holder.uri(self.file))

    @property
    def is_on_path(self) -> bool:
        """Whether route.roa stands or falls with the file."""
        return "." not in self.file


def roa(ca: Authority) -> Any:
    return ca.files["route.roa"]


def number(ca: Authority) -> int:
    return int(ca.name.removeprefix("holder"))


def block(ca: Authority, rest: str = "0.0/16") -> str:
    return f"10.{number(ca)}.{rest}"


PARTS: dict[str, Callable[[Authority], Any]] = {
    "ca": lambda ca: ca, "cer": lambda ca: ca.certificate, "crl": lambda ca: ca.crl,
    "mft": lambda ca: ca.manifest, "roa": roa, "ee": lambda ca: roa(ca).ee,
    "mft ee": lambda ca: ca.manifest.ee,
}


def setting(part: str, **fields: Any) -> Change:
    return lambda ca: vars(PARTS[part](ca)).update(fields)


def dating(part: str, **offsets: int) -> Change:
    return lambda ca: setting(part, **{name: ca.tree.now + offset
                                       for name, offset in offsets.items()})(ca)


def extension(part: str, name: str, value: bytes | None) -> Change:
    """None removes it."""
    if value is None:
        return lambda ca: PARTS[part](ca).extensions.pop(name)
    return lambda ca: PARTS[part](ca).extensions.update({name: value})


def holding(part: str, resources: str) -> Change:
    """N in the text stands for the holder's number."""
    return lambda ca: PARTS[part](ca).hold(resources.replace("N", str(number(ca))))


def sia(part: str, *descriptions: tuple[str, str]) -> Change:
    """In the URIs, {0} stands for the CA."""
    return lambda ca: PARTS[part](ca).extensions.update(
        sia=objects.access(*((method, uri.format(ca)) for method, uri in descriptions)))


def attesting(prefixes: str) -> Change:
    return lambda ca: setting(
        "roa", content=objects.roa(number(ca), prefixes.replace("N", str(number(ca)))))(ca)


def listing(edit: Callable[[list[tuple[str, bytes]]], list[tuple[str, bytes]]]) -> Change:
    return setting("ca", edit_listing=edit)


def adding(name: str, contents: bytes = b"x" * 200) -> Change:
    return lambda ca: ca.files.update({name: contents})


def rekeying(make_key: Callable[[], keys.Key]) -> Change:
    return lambda ca: ca.roa("route", number(ca), block(ca), key=make_key())


def renaming(name: Callable[[str], bytes]) -> Change:
    def change(ca: Authority) -> None:
        ca.subject = ca.certificate.subject = ca.crl.issuer = roa(ca).ee.issuer = name(ca.name)
    return change


def name_with(attribute: str) -> Callable[[str], bytes]:
    value = der.sequence(der.oid(attribute), der.element(der.PRINTABLE_STRING, b"1"))
    return lambda name: der.sequence(der.name(name)[2:], der.set_of(value))


def policy(identifier: str, *qualifiers: bytes) -> Change:
    information = der.sequence(der.oid(identifier), der.sequence(*qualifiers)
                               if qualifiers else b"")
    return extension("cer", "policies", der.sequence(information))


def router(resources: str, change: Callable[[Any], object] = id, **options: Any) -> Change:
    return lambda ca: change(ca.router("router", resources.replace("N", str(number(ca))),
                                       **options))


def wrong_hash(suffix: str) -> Change:
    return listing(lambda files: [(name, bytes(32) if name.endswith(suffix) else digest)
                                  for name, digest in files])


def unsorted_attributes(ca: Authority) -> None:
    attributes = sorted(roa(ca).required_attributes() + roa(ca).attributes, reverse=True)
    roa(ca).signed_attributes = der.element(der.SET, *attributes)


def fractional_second(content: bytes) -> bytes:
    """Rewrites thisUpdate, which follows a manifest number of three octets."""
    fields = content[content.index(b"\x02\x01\x01\x18"):]
    return der.sequence(fields[:3], der.element(0x18, fields[5:19], b".5Z"), fields[20:])


def aspa_of_as_zero(ca: Authority) -> None:
    ca.certificate.hold(f"AS0, AS{number(ca)}, {block(ca)}")
    ca.aspa("x", 0, [1])


def second_crl(ca: Authority) -> None:
    ca.files["second.crl"] = dataclasses.replace(
        ca.crl, extensions={**ca.crl.extensions, "crl_number": der.integer(2)})


REPOSITORY, MANIFEST = (CA_REPOSITORY, "{0.repository}"), (RPKI_MANIFEST, "{0.manifest_uri}")
OBJECT, NOTIFY = (SIGNED_OBJECT, "{0.repository}route.roa"), (RPKI_NOTIFY, "https://rpki.example/n")
CPS = der.sequence(der.oid("1.3.6.1.5.5.7.2.1"), der.element(0x16, b"https://rpki.example/cps"))
NOTICE = der.sequence(der.oid("1.3.6.1.5.5.7.2.2"), der.sequence())
SERVER_PURPOSE = der.sequence(der.oid("1.3.6.1.5.5.7.3.1"))
BINARY_TIME = der.attribute("1.2.840.113549.1.9.16.2.46", der.integer(1_700_000_000))
ABSENT = hashlib.sha256(b"absent").digest()

CERTIFICATES = [
    Oddity("nothing", "roa", "", FINE, FINE, id),
    Oddity("version 2", "cer", "cert.version", REJECT, REJECT, setting("cer", version=1)),
    Oddity("serial 0", "cer", "cert.serial", REJECT, REJECT, setting("cer", serial=0)),
    Oddity("SHA-1", "cer", "x509.algorithm", REJECT, REJECT, setting("cer", digest="sha1")),
    Oddity("SHA-384", "cer", "x509.algorithm", REJECT, FINE, setting("cer", digest="sha384")),
    Oddity("no NULL in the algorithm", "roa", "x509.algorithm-parameters", STRICT, STRICT,
           setting("ee", algorithm_parameters=b"")),
    Oddity("key of 768 bits", "roa", "cert.key-size", REJECT, REJECT,
           rekeying(lambda: keys.fresh(768))),
    Oddity("key of 1024 bits", "roa", "cert.key-size", REJECT, FINE,
           rekeying(lambda: keys.fresh(1024))),
    Oddity("key of 3072 bits", "roa", "cert.key-size", REJECT, FINE,
           rekeying(lambda: keys.numbered(0, 3072))),
    Oddity("exponent 3", "roa", "cert.key-exponent", REJECT, FINE,
           rekeying(lambda: rsa.generate_private_key(3, 2048))),
    Oddity("key labelled as a signature", "cer", "cert.key-algorithm", REJECT, REJECT,
           lambda ca: setting("cer", public_key=ca.certificate.public_key.replace(
               der.oid(keys.RSA_ENCRYPTION), der.oid(keys.SIGNATURE_ALGORITHMS["sha256"])))(ca)),
    Oddity("undecodable key", "cer", "cert.key-algorithm", REJECT, REJECT, setting(
        "cer", public_key=der.sequence(der.algorithm(keys.RSA_ENCRYPTION), der.bit_string(b"x")))),
    Oddity("UTF8String name", "cer", "x509.name-encoding", STRICT, FINE,
           renaming(lambda name: der.name(name, der.UTF8_STRING))),
    Oddity("name with a serialNumber", "cer", "", FINE, FINE, renaming(name_with("2.5.4.5"))),
    Oddity("name with an organization", "cer", "cert.subject-name", REJECT, FINE,
           renaming(name_with("2.5.4.10"))),
    Oddity("empty name", "roa", "x509.empty-name", REJECT, REJECT,
           setting("ee", subject=der.sequence())),
    Oddity("wrong SKI", "cer", "cert.ski", REJECT, REJECT,
           extension("cer", "ski", der.octet_string(bytes(20)))),
    Oddity("AKI without a key identifier", "cer", "cert.aki", REJECT, REJECT,
           extension("cer", "aki", der.sequence())),
    Oddity("over-long Key Usage", "cer", "cert.key-usage", REJECT, REJECT,
           extension("cer", "key_usage", der.bit_string(b"\x06" + b"\xff" * 99))),
    Oddity("path length", "cer", "cert.basic-constraints", REJECT, REJECT,
           extension("cer", "basic_constraints", der.sequence(der.TRUE, der.integer(1)))),
    Oddity("EKU in a CA", "cer", "cert.eku", REJECT, STRICT,
           extension("cer", "eku", SERVER_PURPOSE)),
    Oddity("EKU in a ROA", "roa", "cert.eku", REJECT, STRICT,
           extension("ee", "eku", SERVER_PURPOSE)),
    Oddity("unknown extension", "cer", "cert.unknown-extension", STRICT, STRICT,
           setting("cer", extra_extensions=der.extension("2.999.1", der.NULL))),
    Oddity("unknown critical extension", "cer", "cert.critical-extension", REJECT, REJECT,
           setting("cer", extra_extensions=der.extension("2.999.1", der.NULL, critical=True))),
    Oddity("unknown extension twice", "cer", "x509.repeated-extension", REJECT, REJECT,
           setting("cer", extra_extensions=der.extension("2.999.1", der.NULL) * 2)),
    Oddity("no CRLDP", "cer", "cert.crldp", REJECT, REJECT, extension("cer", "crldp", None)),
    Oddity("no AIA", "cer", "cert.aia", REJECT, REJECT, extension("cer", "aia", None)),
    Oddity("repository without a slash", "cer", "cert.sia-slash", FINE, REJECT,
           sia("cer", (CA_REPOSITORY, "{0.base}{0.name}"), MANIFEST)),
    Oddity("no rpkiManifest", "cer", "cert.sia", REJECT, REJECT, sia("cer", REPOSITORY)),
    Oddity("rpkiNotify in a CA", "cer", "", FINE, FINE, sia("cer", REPOSITORY, MANIFEST, NOTIFY)),
    Oddity("two rsync repositories", "cer", "", FINE, FINE,
           sia("cer", REPOSITORY, (CA_REPOSITORY, "{0.base}elsewhere/"), MANIFEST)),
    Oddity("rpkiNotify in a ROA", "roa", "cert.sia-notify", STRICT, FINE,
           sia("ee", OBJECT, NOTIFY)),
    Oddity("no SIA in a ROA", "roa", "cert.sia", REJECT, FINE, extension("ee", "sia", None)),
    Oddity("SIA names another file", "roa", "cms.location", STRICT, STRICT,
           sia("ee", (SIGNED_OBJECT, "{0.repository}other.roa"))),
    Oddity("CPS qualifier", "cer", "cert.policy-qualifier", FINE, REJECT,
           policy(objects.POLICY, CPS)),
    Oddity("user notice", "cer", "cert.policy-qualifier", REJECT, REJECT,
           policy(objects.POLICY, NOTICE)),
    Oddity("policy of RFC 8360", "cer", "cert.policy", REJECT, REJECT,
           policy("1.3.6.1.5.5.7.14.3")),
]

RESOURCES = [
    Oddity("no resources", "cer", "cert.no-resources", REJECT, REJECT, holding("cer", "")),
    Oddity("empty AS set", "cer", "cert.empty-resources", REJECT, FINE,
           holding("cer", "as:empty, 10.N.0.0/16")),
    Oddity("resources not critical", "cer", "cert.ip-resources", REJECT, REJECT,
           setting("cer", wrong_criticality="ip")),
    *(Oddity(name, "cer", "cert.canonical-resources", REJECT, REJECT, holding("cer", resources))
      for name, resources in {
          "unsorted prefixes": "AS1, 10.N.0.0/16, 9.0.0.0/24",
          "adjacent prefixes": "AS1, 10.N.0.0/17, 10.N.128.0/17",
          "overlapping prefixes": "AS1, 10.N.0.0/16, 10.N.1.0/24",
          "prefix as a range": "AS1, 10.N.0.0-10.N.255.255",
          "adjacent AS numbers": "AS1, AS2, 10.N.0.0/16",
    }.items()),
    Oddity("true range", "cer", "", FINE, FINE, holding("cer", "AS1, 9.0.0.1-10.N.255.255")),
    Oddity("CA inherits", "cer", "", FINE, FINE, holding("cer", rfc3779.INHERIT)),
]

PATHS = [
    Oddity("expired CA", "cer", "path.expired", REJECT, REJECT, dating("cer", end=-HOUR)),
    Oddity("expired ROA", "roa", "path.expired", REJECT, REJECT, dating("ee", end=-HOUR)),
    Oddity("premature ROA", "roa", "path.premature", REJECT, REJECT, dating("ee", start=DAY)),
    Oddity("ROA outlives its CA", "roa", "", FINE, FINE, dating("ee", end=9999 * DAY)),
    Oddity("forged CA", "cer", "path.signature", REJECT, REJECT,
           lambda ca: setting("cer", signer=ca.key)(ca)),
    Oddity("forged ROA", "roa", "path.signature", REJECT, REJECT,
           lambda ca: setting("ee", signer=roa(ca).key)(ca)),
    Oddity("other issuer name", "roa", "path.issuer", REJECT, REJECT,
           setting("ee", issuer=der.name("other"))),
    Oddity("revoked ROA", "roa", "path.revoked", REJECT, REJECT, lambda ca: ca.revoke(roa(ca).ee)),
    Oddity("overclaiming ROA", "roa", "path.overclaim", REJECT, REJECT,
           holding("ee", "9.0.0.0/24, 10.N.0.0/16")),
    Oddity("CRLDP names another CRL", "roa", "path.crldp", REJECT, FINE,
           extension("ee", "crldp", objects.distribution_point("rsync://rpki.example/repo/x.crl"))),
]

CRLS = [
    Oddity("CRL with SHA-512", "crl", "x509.algorithm", REJECT, FINE,
           setting("crl", digest="sha512")),
    Oddity("stale CRL", "crl", "crl.stale", REJECT, REJECT, dating("crl", end=-60)),
    Oddity("premature CRL", "crl", "crl.premature", REJECT, REJECT, dating("crl", start=HOUR)),
    Oddity("forged CRL", "crl", "path.signature", REJECT, REJECT,
           lambda ca: setting("crl", signer=roa(ca).key)(ca)),
    Oddity("empty revoked list", "crl", "crl.empty-list", STRICT, STRICT,
           setting("crl", always_list=True)),
    Oddity("future revocation date", "crl", "crl.entry-date", WARN, WARN,
           lambda ca: ca.crl.revoked.update({1: ca.tree.now + DAY})),
    Oddity("revoked among others, out of order", "roa", "path.revoked", REJECT, REJECT,
           lambda ca: ca.crl.revoked.update(
               dict.fromkeys((2**150, 128, roa(ca).ee.serial, 127, 2**64), ca.crl.start))),
    Oddity("CRL Number 0", "crl", "crl.number-zero", FINE, REJECT,
           extension("crl", "crl_number", der.integer(0))),
    Oddity("CRL Number 2^159-1", "crl", "", FINE, FINE,
           extension("crl", "crl_number", der.integer(2**159 - 1))),
    Oddity("CRL Number 2^159", "crl", "crl.number", REJECT, REJECT,
           extension("crl", "crl_number", der.integer(2**159))),
    Oddity("critical CRL Number", "crl", "crl.number", REJECT, REJECT,
           setting("crl", wrong_criticality="crl_number")),
    Oddity("second CRL", "crl", "", FINE, ANY, second_crl),
]

SIGNED_OBJECTS = [
    Oddity("BER", "roa", "cms.der", STRICT, STRICT, setting("roa", ber=True)),
    Oddity("sha256WithRSAEncryption", "roa", "", FINE, FINE,
           setting("roa", signature_algorithm=keys.SIGNATURE_ALGORITHMS["sha256"])),
    Oddity("NULL in the digest algorithm", "roa", "", FINE, FINE,
           setting("roa", digest_parameters=der.NULL)),
    Oddity("no signing-time", "roa", "cms.signing-time", REJECT, FINE,
           setting("roa", attributes=[])),
    Oddity("binary-signing-time", "roa", "cms.signing-time", REJECT, FINE,
           lambda ca: roa(ca).attributes.append(BINARY_TIME)),
    Oddity("empty signed attributes", "roa", "cms.message-digest", REJECT, REJECT,
           setting("roa", signed_attributes=der.set_of())),
    Oddity("unsorted signed attributes", "roa", "cms.der", STRICT, STRICT, unsorted_attributes),
    Oddity("no content", "roa", "cms.syntax", REJECT, REJECT, setting("roa", content=None)),
    Oddity("signed by another key", "roa", "cms.signature", REJECT, REJECT,
           lambda ca: setting("roa", key=ca.key)(ca)),
    Oddity("ROA labelled as an ASPA", "roa", "cms.content-type", REJECT, REJECT,
           setting("roa", kind="asa")),
    Oddity("unsorted and repeated prefixes", "roa", "", FINE, FINE,
           attesting("10.N.1.0/24, 10.N.0.0/16^16, 10.N.1.0/24")),
    Oddity("maxLength too short", "roa", "roa.max-length", REJECT, REJECT,
           attesting("10.N.0.0/16^8")),
    Oddity("maxLength too long", "roa", "roa.max-length", REJECT, REJECT,
           attesting("10.N.0.0/16^33")),
    Oddity("prefix beyond the certificate", "roa", "roa.overclaim", REJECT, REJECT,
           holding("ee", "10.N.0.0/17")),
    Oddity("ROA with AS resources", "roa", "roa.as-resources", REJECT, FINE,
           holding("ee", "ASN, 10.N.0.0/16")),
    Oddity("ROA inherits", "roa", "roa.inherit", REJECT, REJECT, holding("ee", "ipv4:inherit")),
]

MANIFESTS = [
    Oddity("stale manifest", "mft", "manifest.stale", REJECT, WARN, dating("ca", next_update=-60)),
    Oddity("premature manifest", "mft", "manifest.premature", REJECT, WARN,
           dating("ca", this_update=HOUR)),
    Oddity("revoked manifest", "mft", "path.revoked", REJECT, ANY,
           lambda ca: ca.revoke(ca.manifest.ee)),
    Oddity("manifest's certificate outlasts it", "mft", "", FINE, FINE,
           dating("mft ee", start=-9 * DAY, end=9 * DAY)),
    Oddity("manifest with its own resources", "mft", "manifest.resources", REJECT, FINE,
           holding("mft ee", "ASN, 10.N.0.0/16")),
    Oddity("manifest inherits IPv4 only", "mft", "", FINE, FINE, holding("mft ee", "ipv4:inherit")),
    Oddity("manifest's SIA names another file", "mft", "manifest.location", REJECT, ANY,
           sia("mft ee", (SIGNED_OBJECT, "{0.repository}other.mft"))),
    Oddity("missing file", "mft", "manifest.file-missing", REJECT, ANY,
           listing(lambda files: [*files, ("gone.roa", ABSENT)])),
    Oddity("missing file of unknown type", "mft", "manifest.file-missing", REJECT, ANY,
           listing(lambda files: [*files, ("gone.xyz", ABSENT)])),
    Oddity("altered ROA", "mft", "manifest.file-hash", REJECT, ANY, wrong_hash(".roa")),
    Oddity("altered CRL", "mft", "manifest.file-hash", REJECT, ANY, wrong_hash(".crl")),
    Oddity("altered file of unknown type", "mft", "manifest.file-hash", REJECT, ANY,
           lambda ca: (adding("new.xyz")(ca), wrong_hash(".xyz")(ca))),
    Oddity("file of unknown type", "mft", "", FINE, FINE, adding("new.xyz")),
    Oddity("CRL not listed", "mft", "crl.unusable", REJECT, ANY, listing(lambda files: files[1:])),
    Oddity("empty file list", "mft", "crl.unusable", REJECT, ANY, listing(lambda files: [])),
    Oddity("file listed twice", "mft", "manifest.repeated-file", REJECT, ANY,
           listing(lambda files: files + files[1:])),
    Oddity("file name with two dots", "mft", "manifest.file-name", REJECT, ANY, adding("a.b.xyz")),
    Oddity("long suffix", "mft", "manifest.file-suffix", STRICT, ANY, adding("new.wxyz")),
    Oddity("fractional second", "mft", "manifest.syntax", REJECT, ANY,
           setting("ca", edit_manifest=fractional_second)),
    Oddity("manifest number 2^159", "mft", "manifest.number", REJECT, ANY,
           setting("ca", manifest_number=2**159)),
]

SIBLINGS = [
    Oddity("garbage", "x.roa", "cms.syntax", REJECT, REJECT, adding("x.roa")),
    Oddity("empty file", "x.cer", "cert.syntax", REJECT, REJECT, adding("x.cer", b"")),
    Oddity("revoked sibling", "x.roa", "path.revoked", REJECT, REJECT,
           lambda ca: ca.revoke(ca.roa("x", 65000, block(ca)).ee)),
    Oddity("Ghostbusters", "x.gbr", "", FINE, FINE, lambda ca: ca.ghostbusters("x")),
    Oddity("Ghostbusters without a vCard", "x.gbr", "ghostbusters.vcard", REJECT, REJECT,
           lambda ca: ca.add_signed("x.gbr", b"Call us", rfc3779.INHERIT)),
    Oddity("ASPA", "x.asa", "", FINE, FINE, lambda ca: ca.aspa("x", number(ca), [65000, 65001])),
    Oddity("ASPA of AS 0", "x.asa", "aspa.customer", REJECT, REJECT, aspa_of_as_zero),
    Oddity("ASPA with unsorted providers", "x.asa", "aspa.providers", REJECT, REJECT,
           lambda ca: ca.aspa("x", number(ca), [65001, 65000])),
    Oddity("ASPA of another's AS", "x.asa", "aspa.resources", REJECT, REJECT,
           lambda ca: ca.add_signed("x.asa", objects.aspa(65000, [1]), f"AS{number(ca)}")),
    Oddity("router", "router.cer", "router.profile", FINE, REJECT, router("ASN")),
    Oddity("router with a UTF8String name", "router.cer", "", FINE, ANY, router(
        "ASN", lambda cer: setattr(cer, "subject", der.name("ROUTER", der.UTF8_STRING)))),
    Oddity("router on P-384", "router.cer", "router.key", REJECT, ANY,
           router("ASN", curve=ec.SECP384R1())),
    Oddity("router inherits", "router.cer", "router.resources", REJECT, ANY, router("as:inherit")),
    Oddity("router with addresses", "router.cer", "router.resources", REJECT, ANY,
           router("ASN, 10.N.0.0/16")),
    Oddity("router with an SIA", "router.cer", "router.sia", REJECT, ANY, router(
        "ASN", lambda cer: cer.extensions.update(sia=objects.access(NOTIFY)))),
    Oddity("router with a critical EKU", "router.cer", "cert.eku", REJECT, ANY,
           router("ASN", lambda cer: setattr(cer, "wrong_criticality", "eku"))),
]

ODDITIES = CERTIFICATES + RESOURCES + PATHS + CRLS + SIGNED_OBJECTS + MANIFESTS + SIBLINGS
