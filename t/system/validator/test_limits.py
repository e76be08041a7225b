"""Past a limit comes a quick refusal; below it, ten times the input is about ten times the cost."""

import resource

import pytest

from support import der, objects, paths
from support.relying_party import add_holder, validate
from support.tree import Tree

# A sanitizer reserves terabytes of addresses, so memory can be capped only without one.
CAPS = ("prlimit", "--cpu=30") if paths.SANITIZE else ("prlimit", "--cpu=5", f"--data={256 << 20}")


def capped(tree, *arguments):
    return validate(tree, "--jobs", 2, *arguments, under=CAPS)


def nested(depth):
    return b"\x30\x80" * depth + b"\0\0" * depth


def too_many_addresses(ca):
    family = der.sequence(der.octet_string(b"\0\1"), der.sequence(der.bit_string(b"\n") * 200_001))
    ca.child("x", "AS2").certificate.extensions["ip"] = der.sequence(family)


def too_many_prefixes(ca):
    addresses = der.sequence(der.sequence(der.bit_string(b"\n\2")) * 200_001)
    families = der.sequence(der.sequence(der.octet_string(b"\0\1"), addresses))
    ca.add_signed("x.roa", der.sequence(der.integer(2), families), "10.2.0.0/16")


def too_many_files(ca):
    entry = der.sequence(der.element(0x16, b"a.roa"), der.bit_string(bytes(32)))
    window = der.generalized_time(ca.this_update) + der.generalized_time(ca.next_update)
    ca.edit_manifest = lambda _: der.sequence(der.integer(1), window, der.oid(objects.SHA256),
                                              der.sequence(entry * 250_001))


def too_many_revocations(ca):
    entry = der.sequence(der.integer(1), der.time(ca.crl.start))
    ca.files["holder2.crl"] = ca.crl.sign(
        der.integer(1), ca.crl.algorithm(), ca.subject, der.time(ca.crl.start),
        der.time(ca.crl.end), der.sequence(entry * 1_000_001))


def too_many_router_keys(ca):
    ca.certificate.hold("AS0-4294967295, 10.2.0.0/16")
    ca.router("x", "AS0-4294967295")


def too_long_a_uri(ca):
    ca.child("x", "AS2").certificate.extensions["sia"] = objects.access(
        (objects.CA_REPOSITORY, ca.uri("a/" * 1100)), (objects.RPKI_MANIFEST, ca.manifest_uri))


EXCESSES = {
    "nesting": (lambda ca: ca.files.update({"x.roa": nested(500_000)}), "x.roa", "cms.syntax"),
    "claimed length": (lambda ca: ca.files.update({"x.cer": b"\x30\x84\x7f\xff\xff\xff"}), "x.cer",
                       "cert.syntax"),
    "addresses": (too_many_addresses, "x.cer", "limit.items"),
    "prefixes": (too_many_prefixes, "x.roa", "limit.items"),
    "providers": (lambda ca: ca.aspa("x", 2, list(range(3, 10_004))), "x.asa", "limit.items"),
    "manifest entries": (too_many_files, "holder2.mft", "limit.items"),
    "CRL entries": (too_many_revocations, "holder2.crl", "limit.items"),
    "extensions": (lambda ca: setattr(ca.child("x", "AS2").certificate, "extra_extensions",
                                      der.extension("1.2", b"") * 500_000), "x.cer", "limit.items"),
    "router keys": (too_many_router_keys, "x.cer", "limit.items"),
    "URI": (too_long_a_uri, "x.cer", "cert.uri"),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_past_a_limit(tree, anchor, excess):
    change, file_name, rule = EXCESSES[excess]
    add_holder(anchor, 1)
    change(add_holder(anchor, 2))
    tree.publish()
    result = capped(tree)
    assert rule in result.rules(file_name) and 1 in result.origins


@pytest.mark.parametrize("profile", ["rfc", "draft"])
def test_an_oversized_file_is_not_read(tree, anchor, profile):
    add_holder(anchor, 1)
    holder = add_holder(anchor, 2)
    tree.publish()
    with tree.path(holder.uri("route.roa")).open("r+b") as file:
        file.truncate(4 << 30)
    result = capped(tree, "--profile", profile)
    assert result.origins == {1} and "32000000" in str(result.problems()).replace(",", "")


def test_a_manifest_of_absent_files_gives_a_short_report(tree, isp):
    isp.edit_listing = lambda files: files + [(f"{n}.roa", bytes(32)) for n in range(20_000)]
    tree.publish()
    result = capped(tree)
    assert "manifest.file-missing" in result.rules("isp.mft")
    assert len(result.problems("isp.mft")) < 50 and len(result.stderr.splitlines()) < 50


def scattered(count):
    return ", ".join(f"2001:{number >> 15:x}:{number << 1 & 0xFFFF:x}::/48"
                     for number in range(count))


def large_sets(anchor, count):
    prefixes = scattered(count)
    anchor.child("large", prefixes).roa("route", 1, prefixes)
    return count


def long_crl(anchor, count):
    anchor.crl.revoked = {number * 7919 % 1_000_003 + 10**6: anchor.crl.start
                          for number in range(count)}
    return many_roas(anchor, count // 200)


def many_roas(anchor, count):
    for number in range(count):
        anchor.roa(f"route{number}", number, "10.0.0.0/8", key=anchor.children[0].key)
    return count


def long_manifest(anchor, count):
    anchor.files.update({f"file{number}.xyz": b"%d" % number for number in range(count)})
    return 0


@pytest.mark.parametrize("build, usual", [(large_sets, 7000), (long_crl, 10_000),
                                          (long_manifest, 2000)])
def test_growth(tmp_path, build, usual):
    def cost(count):
        tree = Tree(tmp_path / str(count))
        tree.anchor().child("spare", "AS1")
        payloads = build(tree.anchors[0], count)
        tree.publish()
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        assert len(capped(tree).payloads) == payloads
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    small, large = cost(usual), cost(10 * usual)
    print(f"\n{build.__name__}: {small:.3f} s of CPU for {usual}, {large:.3f} s for {10 * usual}")
    assert large < 25 * small  # n log n gives about 12, and a square 100
