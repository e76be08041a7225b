"""The shape of the tree: inheritance, depth, loops, strangers and the edge of the mirror."""

import dataclasses
import os
import re
import shutil

import pytest

from support import der, objects, rfc3779
from support.relying_party import (add_holder, check, impersonate, publish_and_validate, timestamp,
                                   validate)
from support.tree import DAY, HOUR

PROFILES = pytest.mark.parametrize("profile", ["rfc", "draft"])


def chain(top, length, resources=rfc3779.INHERIT):
    for level in range(length):
        top = top.child(f"{top.name.split('-')[0]}-{level}", resources)
    return top


@PROFILES
def test_inherit_through_any_depth(tree, isp, profile):
    leaf = chain(chain(isp, 6).child("mixed", "as:inherit, 10.0.128.0/17, ipv6:inherit"), 6)
    leaf.roa("held", 1, "10.0.128.0/24, 2001:db8::/48")
    leaf.roa("dropped", 2, "10.0.0.0/24")
    result = publish_and_validate(tree, "--profile", profile)
    assert result.origins == {64496, 1}
    assert result.rules("dropped.roa") == {"path.overclaim"}


def test_inherit_from_an_issuer_without_that_family_gives_nothing(tree, anchor):
    leaf = chain(anchor.child("narrow", "10.0.0.0/8"), 1)
    leaf.roa("four", 4, "10.0.0.0/8")
    leaf.roa("six", 6, "2001:db8::/32")
    assert publish_and_validate(tree).origins == {4}


def test_depth_is_limited(tree, anchor):
    authority = anchor
    for depth in range(1, 36):
        authority = authority.child(f"level{depth}", rfc3779.INHERIT)
        authority.roa("route", depth, "10.0.0.0/8")
    result = publish_and_validate(tree)
    assert result.origins == set(range(1, 33))
    assert result.rules("level33.cer") == {"path.depth"}
    assert validate(tree, "--max-depth", 3).origins == {1, 2, 3}
    assert len(validate(tree, "--max-depth", 40).origins) == 35
    assert "path.depth" in check(tree, tree.path(authority.uri("route.roa")), status=1)


@PROFILES
def test_loops_end(tree, anchor, isp, profile):
    leaf = chain(isp, 2)
    leaf.roa("leaf", 1, "10.0.1.0/24")
    for name, target in (("itself", leaf), ("ancestor", isp), ("top", anchor)):
        impersonate(leaf, target, name, rfc3779.INHERIT)
    result = publish_and_validate(tree, "--profile", profile)
    assert result.origins == {64496, 1}
    assert result.row("leaf.roa")["status"] == "valid"
    check(tree, tree.path(leaf.uri("leaf.roa")), "--profile", profile)


def test_check_ends_on_a_loop_that_reaches_no_anchor(tree, anchor, isp):
    leaf = chain(isp, 1)
    isp.certificate.extensions["aia"] = objects.access((objects.CA_ISSUERS, leaf.certificate_uri))
    isp.certificate.signer = leaf.key
    tree.publish()
    check(tree, tree.path(isp.uri("route.roa")), status=1)


@PROFILES
@pytest.mark.parametrize("stranger_depth", [0, 2, 30])
def test_a_stranger_cannot_knock_a_ca_out(tree, anchor, profile, stranger_depth):
    victim = add_holder(chain(anchor.child("registry", "AS1-9, 10.0.0.0/8"), 2), 1)
    victim.child("customer", "10.1.1.0/24").roa("below", 2, "10.1.1.0/24")
    stranger = chain(anchor.child("a", "AS666, 192.0.2.0/24"), stranger_depth)
    for number in range(40):
        claim = impersonate(stranger, victim, f"claim{number}", f"192.0.2.{number}/32")
        claim.end = tree.now + HOUR
    tree.publish()
    for jobs in (1, 4):
        result = validate(tree, "--profile", profile, "--jobs", jobs)
        assert result.stdout.splitlines()[1:] == [f"AS1,10.1.0.0/16,16,ta,{tree.now + DAY}",
                                                  f"AS2,10.1.1.0/24,24,ta,{tree.now + DAY}"]
        assert result.row("below.roa")["status"] == "valid"
    check(tree, tree.path(victim.uri("route.roa")), "--profile", profile)


@pytest.mark.parametrize("handicap", ["stale AIA", "issuer's URI in upper case"])
def test_a_stranger_cannot_pass_for_the_true_issuer(tree, anchor, handicap):
    issuer = anchor.child("registry", "AS1, 10.0.0.0/8").child("local", "AS1, 10.0.0.0/12")
    victim = add_holder(issuer, 1)
    stranger = anchor.child("a", "192.0.2.0/24")
    if handicap == "stale AIA":
        victim.manifest.ee.extensions["aia"] = objects.access(
            (objects.CA_ISSUERS, issuer.uri("old.cer")))
    else:
        impersonate(stranger, issuer, "issuer", "192.0.2.0/32").extensions["sia"] = objects.access(
            (objects.CA_REPOSITORY, issuer.repository.replace("rsync", "RSYNC")),
            (objects.RPKI_MANIFEST, issuer.manifest_uri))
    for number in range(40):
        impersonate(stranger, victim, f"claim{number}", f"192.0.2.{number}/32")
    assert publish_and_validate(tree).origins == {1}


def test_check_finds_the_second_path_that_run_finds(tree, anchor):
    first = anchor.child("first", "AS1, 10.0.0.0/8")
    holder = add_holder(first, 1)
    first.revoke(holder.certificate)
    impersonate(anchor.child("second", "10.0.0.0/8"), holder, "again", "10.1.0.0/16")
    assert publish_and_validate(tree).origins == {1}
    assert "again.cer" in check(tree, tree.path(holder.uri("route.roa")))


@pytest.mark.parametrize("cache", [False, True])
def test_a_stranger_cannot_take_over_a_publication_point(tree, anchor, cache):
    victim = add_holder(chain(anchor, 2), 1)
    squatter = anchor.child("a", "AS666")
    squatter.certificate.extensions["sia"] = victim.certificate.extensions["sia"]
    options = ("--cache", tree.directory / "cache") if cache else ()
    assert publish_and_validate(tree, *options).origins == {1}
    assert validate(tree, *options).origins == {1}
    check(tree, tree.path(victim.uri("route.roa")))


def test_a_stranger_cannot_redirect_a_key(tree, anchor):
    victim = add_holder(chain(anchor, 2), 1)
    anchor.child("a", "AS666", key=victim.key)
    assert publish_and_validate(tree).origins == {1}


def test_two_certificates_of_one_key_do_not_pool_their_resources(tree, anchor):
    holder = add_holder(anchor, 1)
    impersonate(anchor.child("other", "10.2.0.0/16"), holder, "second", "10.2.0.0/16")
    holder.roa("second", 2, "10.2.0.0/16")
    holder.roa("both", 3, "10.1.0.0/24, 10.2.0.0/24")
    assert publish_and_validate(tree).origins == {1, 2}


@PROFILES
def test_repeated_keys_do_not_multiply_the_work(tree, anchor, profile):
    """Three certificates a level, for 25 levels, are 3^25 paths."""
    authority = anchor
    for level in range(25):
        issuer, authority = authority, authority.child(f"level{level}", rfc3779.INHERIT)
        impersonate(issuer, authority, "four", "as:inherit, ipv4:inherit")
        impersonate(issuer, authority, "six", "ipv4:inherit, ipv6:inherit")
    authority.roa("route", 1, "10.0.0.0/8")
    result = publish_and_validate(tree, "--profile", profile, under=("prlimit", "--cpu=10"))
    assert result.origins == {1}
    assert len(result.rows) == sum(path.is_file() for path in tree.mirror.rglob("*"))


def other_name(certificate, victim, number):
    certificate.subject = der.name(f"name{number}")


def other_spelling(certificate, victim, number):
    folder = "".join(letter.upper() if number >> place & 1 else letter
                     for place, letter in enumerate(victim.name))
    certificate.extensions["sia"] = objects.access(
        (objects.CA_REPOSITORY, victim.repository),
        (objects.RPKI_MANIFEST, f"{victim.base}{folder}/{victim.name}.mft"))


@PROFILES
@pytest.mark.parametrize("disguise", [other_name, other_spelling])
def test_a_disguised_key_does_not_multiply_the_work(tree, anchor, disguise, profile):
    victim = add_holder(anchor, 1)
    victim.files.update({f"{'x' * 240}{number}.xyz": b"" for number in range(1000)})
    stranger = anchor.child("stranger", "AS666")
    for number in range(1, 20):
        disguise(impersonate(stranger, victim, f"claim{number}", "AS666"), victim, number)
    counting = "sh", "-c", '"$@" && cat /proc/$$/io >&2', "sh"
    result = publish_and_validate(tree, "--profile", profile, "--jobs", 1, under=counting)
    assert result.origins == {1}
    assert result.row("route.roa")["status"] == "valid"
    bytes_read = int(re.search(r"^rchar: (\d+)", result.stderr, re.MULTILINE)[1])
    assert bytes_read < 2_000_000  # the manifest alone has 290,000


def test_a_second_certificate_does_not_shorten_a_payloads_life(tree, anchor):
    victim = add_holder(chain(anchor, 1), 1)
    rival = tree.anchor("rival")
    impersonate(rival, victim, "claim", "AS1, 10.1.0.0/16").end = tree.now + HOUR
    assert publish_and_validate(tree).stdout.splitlines()[1:] == [
        f"AS1,10.1.0.0/16,16,ta,{tree.now + DAY}"]


def test_a_second_crl_is_unused_and_reported(tree, isp):
    isp.files["second.crl"] = dataclasses.replace(
        isp.crl, revoked={isp.files["route.roa"].ee.serial: isp.crl.start},
        extensions={**isp.crl.extensions, "crl_number": der.integer(2)})
    result = publish_and_validate(tree)
    assert result.origins == {64496}
    assert result.rules("second.crl", "warning") == {"crl.superseded"}


def test_unlisted_files_are_unused_and_reported(tree, isp):
    tree.write(isp.uri("extra.roa"), isp.sign("extra.roa", objects.roa(1, "10.0.1.0/24"),
                                              "10.0.1.0/24"))
    result = publish_and_validate(tree)
    assert result.origins == {64496}
    assert "manifest.unlisted" in result.rules(severity="warning")
    assert "extra.roa" in str(result.rows)
    assert "manifest.unlisted" in check(tree, tree.path(isp.uri("extra.roa")), status=1)


def test_two_keys_share_a_directory_during_a_rollover(tree, anchor, isp):
    new = anchor.child("new", "10.0.0.0/16")
    new.repository = isp.repository
    new.crl_uri, new.manifest_uri = isp.uri("new.crl"), isp.uri("new.mft")
    new.certificate.extensions["sia"] = objects.access(
        (objects.CA_REPOSITORY, new.repository), (objects.RPKI_MANIFEST, new.manifest_uri))
    new.roa("moved", 1, "10.0.1.0/24")
    tree.publish()
    for profile in ("rfc", "draft"):
        result = validate(tree, "--profile", profile)
        assert result.origins == {64496, 1} and not result.rules()
        assert result.row("moved.roa")["status"] == "valid"


def test_a_failed_point_takes_its_subtree_with_it(tree, anchor, isp):
    isp.child("customer", "10.0.1.0/24").roa("below", 2, "10.0.1.0/24")
    isp.roa("z", 3, "10.0.2.0/24")
    add_holder(anchor, 1)
    tree.publish()
    tree.path(isp.uri("z.roa")).unlink()
    result = validate(tree)
    assert result.origins == {1}
    assert result.row("isp.cer")["status"] == "valid"
    assert "z.roa" in result.message("isp.mft", "manifest.file-missing")


def test_time_can_be_set(tree, isp):
    tree.publish()
    assert validate(tree, "--time", timestamp(tree.now + DAY - 1)).origins == {64496}
    assert not validate(tree, "--time", timestamp(tree.now + DAY + 1), status=1).payloads


@pytest.mark.parametrize("repository", [
    "rsync://rpki.example/repo/../../../outside/", "rsync://rpki.example/../../outside/",
    "rsync://../outside/", "rsync://rpki.example/repo/./", "rsync:///{outside}/",
    "rsync://rpki.example/{outside}/", "rsync://rpki.example/repo/\0/"])
@PROFILES
def test_no_uri_leads_outside_the_mirror(tree, isp, repository, profile):
    outside = tree.directory / "outside"
    repository = repository.format(outside=outside)
    isp.certificate.extensions["sia"] = objects.access(
        (objects.CA_REPOSITORY, repository), (objects.RPKI_MANIFEST, repository + "isp.mft"))
    tree.publish()
    shutil.move(tree.path(isp.repository), outside)
    result = validate(tree, "--profile", profile)
    assert not result.payloads and result.rules("isp.cer") & {"cert.uri", "cert.syntax"}


@pytest.mark.parametrize("name", ["../../../../route.roa", "../route.roa", "sub/route.roa"])
def test_no_file_name_leads_outside_its_directory(tree, isp, name):
    isp.files[name] = isp.files.pop("route.roa")
    tree.path(isp.repository).mkdir(parents=True)
    tree.publish()
    assert tree.path(isp.uri(name)).exists()
    assert "manifest.file-name" in validate(tree).rules("isp.mft")
    assert not validate(tree, "--allow", "manifest.file-name").payloads


@pytest.mark.parametrize("link", ["repo/isp/route.roa", "repo/isp/isp.crl", "repo/isp", "repo", ""])
@PROFILES
def test_no_symbolic_link_leads_outside_the_mirror(tree, isp, link, profile):
    tree.publish()
    path = tree.mirror / "rpki.example" / link
    path.symlink_to(shutil.move(path, tree.directory / "outside"))
    result = validate(tree, "--profile", profile, status=0 if "isp" in link else 1)
    assert not result.payloads


@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir])
@PROFILES
def test_what_is_not_a_file_is_not_read(tree, isp, make, profile):
    tree.publish()
    tree.path(isp.uri("route.roa")).unlink()
    make(tree.path(isp.uri("route.roa")))
    assert not validate(tree, "--profile", profile).payloads


def test_the_mirror_is_only_read(tree, isp):
    def state():
        return {path: path.stat().st_mtime_ns for path in tree.mirror.rglob("*")}

    tree.write(isp.uri("unlisted.roa"), b"x")
    tree.publish()
    before = state()
    validate(tree, "--cache", tree.directory / "cache")
    assert state() == before
