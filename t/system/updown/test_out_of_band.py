"""`rpki-ca issue` and `revoke`, for requests outside up-down: draft-10 sections 5.2 and 5.3."""

import base64
import re
import ssl

import pytest

from support import der, keys
from support.client.bpki import CA_USAGE, IS_CA, SIGNER_USAGE, YEAR, extension
from support.client.certificate_request import REPOSITORY, ca_accesses, crmf, pkcs10, sia
from support.objects import RPKI_MANIFEST, SIGNED_OBJECT, SIGNED_OBJECT_REPOSITORY
from support.products import Certificate

SECRET = "a long-term secret"
MANIFEST = (RPKI_MANIFEST, f"{REPOSITORY}a.mft")
SINGLE_USE = [(SIGNED_OBJECT, f"{REPOSITORY}a.roa")]
MULTI_USE = [(SIGNED_OBJECT_REPOSITORY, REPOSITORY), MANIFEST]


def authenticated_crmf(key, extensions=None, **options):
    return crmf(key, extensions, authenticator=SECRET, **options)


def pem(label, content):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(content).decode()}-----END {label}-----\n"


class Operator:
    def __init__(self, issuer):
        self.issuer = issuer
        self.child = issuer.enrol(None, "--crmf-authenticator", issuer.file(SECRET + "\n"))
        for class_name in "main", "old":
            issuer.allocate(self.child, class_name, asn="64496", ipv4="192.0.2.0/24")

    def _run(self, class_name, request, *options, status):
        return self.issuer.ca("issue", self.child.handle, class_name, self.issuer.file(request),
                              *options, status=status)

    def issue(self, class_name, request, *options):
        printed = self._run(class_name, request, *options, status=0).stdout
        return Certificate(ssl.PEM_cert_to_DER_cert(printed))

    def refuses(self, class_name, request, pattern):
        result = self._run(class_name, request, status=1)
        assert result.stdout == "" and re.search(pattern, result.stderr, re.I), result.stderr


@pytest.fixture
def operator(registry):
    return Operator(registry)


@pytest.mark.parametrize("encode", [
    pkcs10, authenticated_crmf, lambda key: pem("CERTIFICATE REQUEST", pkcs10(key)),
    lambda key: pem("CERTIFICATE REQUEST MESSAGE", authenticated_crmf(key)),
], ids=["PKCS#10 DER", "CRMF DER", "PKCS#10 PEM", "CRMF PEM"])
def test_issues_a_ca_certificate(registry, operator, key, encode):
    certificate = operator.issue("main", encode(key))
    assert certificate.is_ca and certificate.key_id == keys.key_id(key)
    assert (certificate.sets, certificate.sia) == (("64496", "192.0.2.0/24", ""), ca_accesses(key))
    assert operator.child.list().classes["main"].certificates == [certificate]


def test_issues_part_of_the_allocation(operator, key):
    certificate = operator.issue("main", pkcs10(key), "--as", "", "--ipv4", "192.0.2.0/25")
    assert certificate.sets == ("", "192.0.2.0/25", "")


@pytest.mark.parametrize("encode", [pkcs10, authenticated_crmf])
@pytest.mark.parametrize("class_name, accesses", [
    ("old", SINGLE_USE), ("old", MULTI_USE), ("main", SINGLE_USE)])
def test_issues_each_kind_of_end_entity_certificate(operator, key, encode, class_name, accesses):
    certificate = operator.issue(class_name, encode(key, [SIGNER_USAGE, sia(*accesses)]))
    assert not certificate.is_ca and certificate.sia == accesses
    usage = certificate.extensions["2.5.29.15"]
    assert usage.digital_signature and not usage.key_cert_sign


def test_ca_bit_off_gives_no_basic_constraints(operator, key):
    not_ca = extension("basic_constraints", der.sequence())
    assert not operator.issue("old", pkcs10(key, [not_ca, sia(*SINGLE_USE)])).is_ca


@pytest.mark.parametrize("class_name, accesses", [
    ("old", [*SINGLE_USE, MANIFEST]), ("old", MULTI_USE[:1]), ("old", [MANIFEST]),
    ("main", MULTI_USE)])
def test_end_entity_sia_must_have_one_of_the_two_shapes(operator, key, class_name, accesses):
    operator.refuses(class_name, pkcs10(key, [sia(*accesses)]), "SIA|access")


def test_crmf_needs_the_childs_agreement(registry, operator, key):
    registry.ca("child", "set", operator.child.handle, "--no-crmf")
    operator.refuses("main", authenticated_crmf(key), "--crmf-authenticator")
    assert operator.issue("main", pkcs10(key)).is_ca


@pytest.mark.parametrize("authenticator", [None, "", "wrong", SECRET + "!", SECRET + "\0!"])
def test_crmf_needs_the_right_authenticator(operator, key, authenticator):
    operator.refuses("main", crmf(key, authenticator=authenticator), "authenticator")


@pytest.mark.parametrize("options, pattern", [
    ({"fields": {0: der.primitive(0, b"\1")}}, "version"),
    ({"fields": {1: der.primitive(1, b"\1")}}, "serial"),
    ({"fields": {2: der.retag(0xA2, der.algorithm(keys.SIGNATURE_ALGORITHMS["sha256"]))}}, "alg"),
    ({"fields": {3: der.tagged(3, der.name("issuer"))}}, "issuer"),
    ({"fields": {6: b""}}, "key"),
    ({"extensions": [IS_CA, CA_USAGE]}, "SIA|access"),
    ({"extensions": [IS_CA, extension("ski", der.octet_string(bytes(20)))]}, "extension"),
    ({"proof": b""}, "possession"),
    ({"proof": der.primitive(0, b"")}, "possession"),
], ids=["version 2", "serialNumber", "signingAlg", "issuer", "no key", "no SIA", "SKI", "no proof",
        "raVerified"])
def test_crmf_template_follows_the_profile(operator, key, options, pattern):
    operator.refuses("main", authenticated_crmf(key, **options), pattern)


def test_crmf_needs_proof_of_possession(operator, key):
    operator.refuses("main", authenticated_crmf(key, signing_key=keys.fresh()), "possession")


def test_crmf_may_suggest_version_validity_and_subject(registry, operator, key):
    now = registry.now()
    validity = der.tagged(4, der.tagged(0, der.time(now)), der.tagged(1, der.time(now + 9 * YEAR)))
    fields = {0: der.primitive(0, b"\2"), 4: validity, 5: der.tagged(5, der.name("mine"))}
    certificate = operator.issue("main", authenticated_crmf(key, fields=fields)).x509
    assert (certificate.not_valid_after - certificate.not_valid_before).days <= 401
    assert operator.issue("main", authenticated_crmf(keys.fresh(), fields={5: b""})).is_ca


@pytest.mark.parametrize("named_by", ["key id", "certificate"])
def test_revoke_is_the_counterpart(registry, operator, key, named_by):
    certificate = operator.issue("main", pkcs10(key))
    assert certificate in registry.publish().certificates
    name = certificate.key_id.hex() if named_by == "key id" else registry.file(certificate.der)
    registry.ca("revoke", registry.holder().handle, "main", name, status=1)
    registry.ca("revoke", operator.child.handle, "main", name)
    point = registry.publish()
    assert certificate.serial in point.revoked and certificate not in point.certificates
