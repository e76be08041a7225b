"""--cache: renamed manifests (RFC 9981), and what the directory holds."""

import os
import shutil

import pytest

from support import objects, relying_party
from support.tree import DAY


def validate(tree, **options):
    return relying_party.validate(tree, "--cache", tree.directory / "cache", **options)


def held(tree, part):
    return sorted((tree.directory / "cache" / part).iterdir())


def advance(authority, numbers=1, seconds=1):
    authority.manifest_number += numbers
    authority.this_update += seconds


def move(authority, repository, manifest_name):
    authority.repository = repository
    authority.manifest_uri = authority.uri(manifest_name)
    authority.certificate.extensions["sia"] = objects.access(
        (objects.CA_REPOSITORY, repository), (objects.RPKI_MANIFEST, authority.manifest_uri))
    authority.manifest.ee.extensions["sia"] = objects.access(
        (objects.SIGNED_OBJECT, authority.manifest_uri))


@pytest.mark.parametrize("seconds, origins", [(1, {64496}), (-1, set())])
def test_a_renamed_manifest_restarts_its_number_but_not_its_time(tree, anchor, isp, seconds,
                                                                 origins):
    isp.manifest_number = 10
    tree.publish()
    validate(tree)
    tree.path(isp.manifest_uri).unlink()
    move(isp, isp.repository, "new.mft")
    advance(isp, -9, seconds)
    advance(anchor)
    tree.publish()

    result = validate(tree)
    assert result.origins == origins
    assert result.rules("new.mft", "warning") == {"manifest.renamed"}
    assert result.rules() == (set() if origins else {"manifest.replay"})
    assert bool(validate(tree).problems()) != bool(origins)


def test_a_file_that_many_list_is_kept_once(tree, anchor):
    for number in range(5):
        anchor.child(f"child{number}", "10.0.0.0/16").files["shared.xyz"] = b"shared"
    tree.publish()
    validate(tree)
    assert [file.read_bytes() for file in held(tree, "files")].count(b"shared") == 1


def test_a_file_goes_when_no_manifest_lists_it(tree, isp):
    isp.files["old.xyz"] = b"old"
    tree.publish()
    validate(tree)
    before = held(tree, "files")
    del isp.files["old.xyz"]
    advance(isp)
    isp.publish()
    validate(tree)
    assert len(held(tree, "files")) == len(before) - 1


@pytest.mark.parametrize("days, manifests", [(29, 2), (31, 1)])
def test_an_idle_copy_goes_after_30_days(tree, anchor, isp, days, manifests):
    tree.publish()
    validate(tree)
    for manifest in held(tree, "manifests"):
        os.utime(manifest, (tree.now - days * DAY,) * 2)
    notes = tree.directory / "cache" / "files" / "notes"
    notes.write_text("the operator's")
    del anchor.files["isp.cer"]
    advance(anchor)
    anchor.publish()
    shutil.rmtree(tree.path(isp.repository))
    validate(tree)
    assert len(held(tree, "manifests")) == manifests
    assert notes.exists()


def test_one_run_at_a_time(tree, isp):
    tree.publish()
    validate(tree)
    holder = ("flock", tree.directory / "cache" / "manifests")
    assert "another rpki-validator" in validate(tree, under=holder, status=2).stderr
