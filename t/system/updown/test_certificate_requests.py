"""The PKCS#10 inside an issue request: draft-10 sections 5.1 and 5.3, and RFC 6487 section 6."""

import re

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from support import der, keys, objects, rfc3779
from support.client.bpki import CA_USAGE, IS_CA, SIGNER_USAGE, extension
from support.client.certificate_request import (REPOSITORY, ca_accesses, ca_extensions, crmf,
                                                pkcs10, sia)
from support.client.child import element
from support.objects import CA_REPOSITORY, RPKI_MANIFEST, RPKI_NOTIFY, SIGNED_OBJECT

DIRECTORY = (CA_REPOSITORY, REPOSITORY)
MANIFEST = (RPKI_MANIFEST, f"{REPOSITORY}a.mft")
NOTIFY = (RPKI_NOTIFY, "https://child.example/notification.xml")
SIA = sia(DIRECTORY, MANIFEST)


def asking(*extensions):
    return lambda key: pkcs10(key, extensions)


def with_sia(*accesses):
    return asking(IS_CA, CA_USAGE, sia(*accesses))


def with_extra(name, value):
    return asking(IS_CA, CA_USAGE, SIA, extension(name, value))


def elliptic_curve_request(_):
    builder = x509.CertificateSigningRequestBuilder().subject_name(x509.Name([]))
    request = builder.sign(ec.generate_private_key(ec.SECP256R1()), hashes.SHA256())
    return request.public_bytes(serialization.Encoding.DER)


# Each row makes a request, and gives a pattern for what its refusal must say.
BAD_IN_BOTH_PROFILES = {
    "rubbish": (lambda key: b"rubbish", "PKCS"),
    "truncated": (lambda key: pkcs10(key)[:-1], "PKCS"),
    "trailing byte": (lambda key: pkcs10(key) + b"\0", "PKCS"),
    "CRMF": (crmf, "PKCS"),
    "no proof of possession": (lambda key: pkcs10(key, signing_key=keys.fresh()), "signature"),
    "version 1": (lambda key: pkcs10(key, version=1), "version"),
    "SHA-1": (lambda key: pkcs10(key, digest="sha1"), "SHA"),
    "not RSA": (elliptic_curve_request, "RSA"),
    "768 bits": (lambda key: pkcs10(keys.fresh(768)), "bits"),
    "other attribute": (lambda key: pkcs10(key, attributes=[der.attribute(
        "1.2.840.113549.1.9.7", der.element(der.UTF8_STRING, b"password"))]), "attribute"),
    "path length": (asking(extension("basic_constraints", der.sequence(der.TRUE, der.integer(1))),
                           CA_USAGE, SIA), "path"),
    "CA with an end entity's keyUsage": (asking(IS_CA, SIGNER_USAGE, SIA), "usage"),
    "end entity with a CA's keyUsage": (
        asking(CA_USAGE, sia((SIGNED_OBJECT, f"{REPOSITORY}a.roa"))), "usage"),
    "extension twice": (asking(IS_CA, CA_USAGE, SIA, SIA), "twice|once|repeat"),
    "SKI": (with_extra("ski", der.octet_string(bytes(20))), "extension"),
    "AKI": (with_extra("aki", der.sequence(der.primitive(0, bytes(20)))), "extension"),
    "CRLDP": (with_extra("crldp", objects.distribution_point(f"{REPOSITORY}a.crl")), "extension"),
    "AIA": (with_extra("aia", objects.access((objects.CA_ISSUERS, f"{REPOSITORY}a.cer"))),
            "extension"),
    "policies": (with_extra("policies", der.sequence(der.sequence(der.oid(objects.POLICY)))),
                 "extension"),
    "resources": (with_extra("ip", rfc3779.extensions("0.0.0.0/0")["ip"]), "extension"),
    "unknown extension": (asking(IS_CA, CA_USAGE, SIA, der.extension("2.999.1", der.NULL)),
                          "extension"),
    "no SIA": (asking(IS_CA, CA_USAGE), "SIA|access"),
    "empty SIA": (with_sia(), "SIA|access"),
    "no repository": (with_sia(MANIFEST), "repository"),
    "no manifest": (with_sia(DIRECTORY), "manifest"),
    "repository not rsync": (with_sia((CA_REPOSITORY, "https://child.example/"), MANIFEST),
                             "rsync"),
    "manifest not rsync": (with_sia(DIRECTORY, (RPKI_MANIFEST, "https://child.example/a.mft")),
                           "rsync"),
    "manifest is a directory": (with_sia(DIRECTORY, (RPKI_MANIFEST, REPOSITORY)), "manifest"),
    "URI that climbs": (with_sia((CA_REPOSITORY, f"{REPOSITORY}../"),
                                 (RPKI_MANIFEST, f"{REPOSITORY}../a.mft")), "URI|SIA"),
    "URI with NUL": (with_sia(DIRECTORY, (RPKI_MANIFEST, f"{REPOSITORY}a\0.mft")), "URI|SIA"),
}

ONLY_IN_THE_DRAFT_PROFILE = {
    "1024 bits": (lambda key: pkcs10(keys.fresh(1024)), "bits"),
    "3072 bits": (lambda key: pkcs10(keys.fresh(3072)), "bits"),
    "exponent 3": (lambda key: pkcs10(rsa.generate_private_key(3, 2048)), "exponent"),
    "SHA-384": (lambda key: pkcs10(key, digest="sha384"), "SHA"),
    "SHA-512": (lambda key: pkcs10(key, digest="sha512"), "SHA"),
}


def assert_refused(reply, pattern):
    assert reply.outcome == 1203
    assert re.search(pattern, reply.descriptions["en-US"], re.IGNORECASE), reply


@pytest.fixture
def child(registry, child):
    registry.allocate(child, "old", asn="65551")
    return child


@pytest.mark.parametrize("case", BAD_IN_BOTH_PROFILES)
def test_bad_request_gives_1203_and_says_what_to_fix(child, key, case):
    make, pattern = BAD_IN_BOTH_PROFILES[case]
    for class_name in "main", "old":
        assert_refused(child.issue(class_name, make(key)), pattern)
    assert [each.certificates for each in child.list().classes.values()] == [[], []]


@pytest.mark.parametrize("case", ONLY_IN_THE_DRAFT_PROFILE)
def test_draft_profile_admits_more_keys_and_digests(child, key, case):
    make, pattern = ONLY_IN_THE_DRAFT_PROFILE[case]
    request = make(key)
    assert_refused(child.issue("main", request), pattern)
    assert child.issue("old", request).certificate.is_ca


def test_end_entity_is_certified_only_in_the_draft_profile(child, dialect, key):
    request = pkcs10(key, [SIGNER_USAGE, sia((SIGNED_OBJECT, f"{REPOSITORY}a.roa"))])
    assert_refused(child.issue("main", request), "end-entity")
    assert not child.issue("old", request).certificate.is_ca


def test_what_a_draft_class_issues_validates_under_that_profile(registry, child):
    issued = child.issue("old", pkcs10(keys.fresh(1024), digest="sha512")).issued
    registry.publish()
    assert issued.attributes["cert_url"] in registry.validate("old", ["--profile", "draft"])


@pytest.mark.parametrize("content", ["", "not base64!", "QUJD=="])
def test_request_that_is_not_base64_gives_1203(child, content):
    reply = child.send(child.message("issue", element("request", content, class_name="main")))
    assert reply.outcome == 1203


@pytest.mark.parametrize("accesses", [
    [DIRECTORY, MANIFEST], [MANIFEST, DIRECTORY], [DIRECTORY, MANIFEST, NOTIFY],
    [(CA_REPOSITORY, "https://child.example/repository/"), DIRECTORY, MANIFEST],
], ids=["usual", "reversed", "with rpkiNotify", "with another scheme first"])
def test_sia_is_honoured_in_its_order(child, key, accesses):
    assert child.issue("main", with_sia(*accesses)(key)).certificate.sia == accesses


def test_repository_without_a_slash_is_never_quietly_mended(child, key):
    """Krill before 0.13 sends this. The draft forbids it; the RFC does not."""
    accesses = [(CA_REPOSITORY, REPOSITORY.rstrip("/")), MANIFEST]
    assert_refused(child.issue("old", with_sia(*accesses)(key)), "/|slash")
    assert child.issue("main", with_sia(*accesses)(key)).certificate.sia == accesses


def test_extended_key_usage_is_refused_by_the_draft_and_never_reaches_a_ca(child, key):
    request = with_extra("eku", der.sequence(der.oid(objects.ROUTER_PURPOSE)))(key)
    assert_refused(child.issue("old", request), "extension")
    assert objects.EXTENSIONS["eku"][0] not in child.issue("main", request).certificate.extensions


def test_key_usage_may_be_left_to_the_issuer(child, key):
    usage = child.issue("main", asking(IS_CA, SIA)(key)).certificate.extensions["2.5.29.15"]
    assert usage.key_cert_sign and usage.crl_sign and not usage.digital_signature


def test_subject_is_unique_whatever_is_suggested(registry, child):
    subjects = set()
    for requester in child, registry.holder():
        for suggestion in der.sequence(), der.name("same"), der.name("été", der.UTF8_STRING):
            certificate = requester.issue("main", pkcs10(keys.fresh(), subject=suggestion)) \
                .certificate
            subjects.add(certificate.x509.subject.rfc4514_string())
    assert len(subjects) == 6 and all(re.fullmatch(r"CN=\w+", each) for each in subjects)


def test_signature_is_verified_over_the_bytes_as_sent(child, key):
    """Krill writes critical=FALSE, which DER leaves out."""
    explicit = der.sequence(der.oid(objects.EXTENSIONS["sia"][0]), der.FALSE,
                            der.octet_string(objects.access(*ca_accesses(key))))
    request = pkcs10(key, [*ca_extensions(key)[:2], explicit])
    assert child.issue("main", request).certificate.sia == ca_accesses(key)
