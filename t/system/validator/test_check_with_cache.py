"""`check --cache` agrees with `run --cache`, and leaves the cache as it is."""

import shutil

import pytest

from support import paths, process, relying_party


@pytest.fixture
def cache(tree, isp):
    """The options for a cache that has seen the ISP and a customer beneath it."""
    isp.child("customer", "10.0.1.0/24").roa("below", 2, "10.0.1.0/24")
    isp.revoke(isp.roa("revoked", 3, "10.0.3.0/24").ee)
    options = "--cache", tree.directory / "cache"
    relying_party.publish_and_validate(tree, *options)
    return options


def check(tree, target, *options, status=0):
    return relying_party.check(tree, target, *options, status=status)


def replay(tree, isp):
    isp.roa("route", 4, "10.0.4.0/24")
    isp.manifest_number -= 1
    isp.publish()


CHANGES = {
    "none": lambda tree, isp: None,
    "file missing": lambda tree, isp: tree.path(isp.uri("route.roa")).unlink(),
    "file altered": lambda tree, isp: tree.write(isp.uri("route.roa"), b"x"),
    "certificate altered": lambda tree, isp: tree.write(isp.uri("customer.cer"), b"x"),
    "directory gone": lambda tree, isp: shutil.rmtree(tree.path(isp.repository)),
    "anchor gone": lambda tree, isp: tree.path(tree.anchors[0].certificate_uri).unlink(),
    "replay": replay,
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_uri_has_the_status_of_its_row(tree, isp, cache, change):
    CHANGES[change](tree, isp)
    rows = relying_party.validate(tree, *cache).rows
    assert {"valid", "invalid"} == {row["status"] for row in rows} and len(rows) == 12
    printed = process.run(paths.RPKI_VALIDATOR, "check", *relying_party.inputs(tree), *cache,
                          *(row["uri"] for row in rows), status=1).stdout
    assert [line for line in printed.splitlines() if line.startswith("rsync://")] == [
        f"{row['uri']}: {row['status']}" for row in rows]


def test_a_file_is_judged_by_its_own_contents(tree, isp, cache):
    file = tree.path(isp.uri("route.roa"))
    saved = shutil.copy(file, tree.directory)
    replay(tree, isp)
    check(tree, file)
    assert "cached  manifest" in check(tree, saved, *cache)
    printed = check(tree, file, *cache, status=1)
    assert "manifest.replay" in printed and "manifest.unlisted" in printed
    assert "crl.unusable" not in printed


def test_a_uri_that_nothing_has_is_an_error(tree, isp, cache):
    assert "is missing" in check(tree, isp.uri("none.roa"), *cache, status=2)


def test_the_cache_is_only_read_and_may_be_in_use(tree, isp, cache):
    def state():
        return {path: path.stat().st_ctime_ns for path in cache[1].rglob("*")}

    isp.manifest_number += 1
    isp.this_update += 1
    isp.publish()
    before = state()
    process.run("flock", cache[1] / "manifests", paths.RPKI_VALIDATOR, "check",
                *relying_party.inputs(tree), *cache, isp.uri("route.roa"))
    assert state() == before
    check(tree, isp.uri("route.roa"), "--cache", tree.directory / "none")
    assert not (tree.directory / "none").exists()
