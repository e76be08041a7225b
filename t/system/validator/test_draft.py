"""What --profile draft does differently in the walk (draft-10 sections 3.9.7, 4 and 6)."""

import dataclasses

import pytest

from support import der, objects
from support.objects import RPKI_MANIFEST, SIGNED_OBJECT, SIGNED_OBJECT_REPOSITORY
from support.relying_party import check, publish_and_validate, validate

DRAFT = "--profile", "draft"


def add_crl(authority, name, number, revoked=(), **changes):
    authority.files[name] = dataclasses.replace(
        authority.crl, revoked={certificate.serial: authority.crl.start for certificate in revoked},
        extensions={**authority.crl.extensions, "crl_number": der.integer(number)}, **changes)


def test_no_manifest_is_needed(tree, anchor, isp):
    tree.publish()
    for authority in (anchor, isp):
        tree.path(authority.manifest_uri).unlink()
    assert validate(tree, *DRAFT).origins == {64496}
    check(tree, tree.path(isp.uri("route.roa")), *DRAFT)
    assert not validate(tree, status=1).payloads


def test_unlisted_files_count(tree, isp):
    isp.edit_listing = lambda files: files[:1]
    assert publish_and_validate(tree, *DRAFT).origins == {64496}


def test_a_crl_is_needed(tree, isp):
    del isp.files["isp.crl"]
    result = publish_and_validate(tree, *DRAFT)
    assert not result.payloads and "crl.unusable" in result.rules()


@pytest.mark.parametrize("name", ["a.crl", "z.crl"])
@pytest.mark.parametrize("number, revoked", [(256, True), (254, False)])
def test_the_highest_crl_number_wins(tree, isp, name, number, revoked):
    isp.crl.extensions["crl_number"] = der.integer(255)
    add_crl(isp, name, number, [isp.files["route.roa"].ee])
    assert bool(publish_and_validate(tree, *DRAFT).payloads) != revoked
    check(tree, tree.path(isp.uri("route.roa")), *DRAFT, status=int(revoked))


def test_a_forged_crl_with_a_higher_number_is_ignored(tree, anchor, isp):
    add_crl(isp, "forged.crl", 9, [isp.files["route.roa"].ee], signer=anchor.key)
    assert publish_and_validate(tree, *DRAFT).origins == {64496}


def test_a_stale_newest_crl_does_not_bring_back_an_older_one(tree, isp):
    add_crl(isp, "newest.crl", 9, [isp.files["route.roa"].ee], end=tree.now - 60)
    assert not publish_and_validate(tree, *DRAFT).payloads


@pytest.mark.parametrize("forms, is_valid", [
    ([], True),
    ([(SIGNED_OBJECT, "one.roa")], True),
    ([(SIGNED_OBJECT_REPOSITORY, "ee/"), (RPKI_MANIFEST, "ee/ee.mft")], True),
    ([(SIGNED_OBJECT_REPOSITORY, "ee/")], False),
    ([(SIGNED_OBJECT, "one.roa"), (RPKI_MANIFEST, "ee/ee.mft")], False),
], ids=["absent", "single use", "multiple use", "no manifest", "single use with a manifest"])
def test_end_entity_certificates(tree, isp, forms, is_valid):
    isp.files["ee.cer"] = certificate = isp.certify(next(tree.keys), "10.0.1.0/24")
    if forms:
        certificate.extensions["sia"] = objects.access(*((method, isp.uri(name))
                                                         for method, name in forms))
    result = publish_and_validate(tree, *DRAFT)
    assert result.rules("ee.cer") == (set() if is_valid else {"cert.sia"})
    check(tree, tree.path(isp.uri("ee.cer")), *DRAFT, status=0 if is_valid else 1)


def test_an_end_entity_certificate_is_held_to_the_path_and_issues_nothing(tree, isp):
    isp.files["greedy.cer"] = isp.certify(next(tree.keys), "10.0.0.0/8")
    pretender = isp.child("pretender", "10.0.1.0/24")
    pretender.roa("below", 1, "10.0.1.0/24")
    del pretender.certificate.extensions["basic_constraints"]
    pretender.certificate.extensions["key_usage"] = der.bit_string(b"\x80", 7)
    result = publish_and_validate(tree, *DRAFT)
    assert result.rules("greedy.cer") == {"path.overclaim"} and result.origins == {64496}


@pytest.mark.parametrize("aki, profile, broken", [
    (None, "rfc", set()), (None, "draft", {"ta.aki"}),
    ("own", "rfc", set()), ("own", "draft", set()),
    ("empty", "rfc", {"cert.aki"}), ("empty", "draft", set()),
    ("other", "rfc", {"ta.self-signed"}), ("other", "draft", {"ta.self-signed"}),
])
def test_authority_key_identifier_of_an_anchor(tree, anchor, isp, aki, profile, broken):
    values = {"own": objects.authority_key_id(anchor.key), "empty": der.sequence(),
              "other": objects.authority_key_id(isp.key)}
    if aki:
        anchor.certificate.extensions["aki"] = values[aki]
    result = publish_and_validate(tree, "--strict", "--profile", profile, status=int(bool(broken)))
    assert result.rules("ta.cer") == broken


def test_authority_information_access_of_an_anchor(tree, anchor, isp):
    anchor.certificate.extensions["aia"] = isp.certificate.extensions["aia"]
    assert publish_and_validate(tree, status=1).rules("ta.cer") == {"ta.aia"}
    assert "ta.aia" in validate(tree, *DRAFT).rules("ta.cer", "warning")
