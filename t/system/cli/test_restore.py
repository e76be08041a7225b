"""restore --published: what was revoked after the backup stays revoked."""

import hashlib
import shutil
from types import SimpleNamespace

import pytest

from support import keys, paths, process
from support.client.bpki import DAY
from support.hierarchy import listing
from support.products import PublicationPoint


def back_up(issuer):
    return issuer.file(issuer.ca("backup", "-", text=False).stdout)


def set_aside(issuer):
    """Publishes, and returns where the CA's directory has gone."""
    issuer.ca("publish")
    issuer.httpd.stop()
    return issuer.directory.rename(issuer.folder / "old")


def restore(issuer, backup, tree, **expectation):
    return issuer.ca("restore", backup, "--published", tree, *issuer.user_option, **expectation)


def last_point(old):
    (manifest,) = old.glob("publish/current/main/*.mft")
    return PublicationPoint(manifest)


@pytest.fixture
def loss(serve):
    """A CA that revoked one certificate after its backup, and was then lost."""
    issuer = serve()
    child, key = issuer.holder(), keys.fresh()
    revoked = child.issue("main", key).certificate
    backup = back_up(issuer)
    child.revoke("main", key)
    return SimpleNamespace(issuer=issuer, backup=backup, revoked=revoked, old=set_aside(issuer))


def test_what_was_taken_away_stays_away_and_the_rest_is_kept(serve, clock):
    issuer = serve(clock=clock)
    steady, leaving, shrinking, growing = children = [issuer.holder() for _ in range(4)]
    held = {child: keys.fresh() for child in children}
    first = {child: child.issue("main", key).certificate for child, key in held.items()}
    for prefix in "198.51.100.0/24", "203.0.113.0/24":
        issuer.ca("roa", "add", "64496", prefix)
    backup = back_up(issuer)

    leaving.revoke("main", held[leaving])
    issuer.allocate(shrinking, ipv4="192.0.2.0/25")
    issuer.allocate(growing, ipv4="192.0.2.0/23")
    issuer.ca("roa", "remove", "64496", "203.0.113.0/24")
    old = set_aside(issuer)
    last = last_point(old)

    said = restore(issuer, backup, old / "publish" / "current")
    assert f"{keys.key_id(held[leaving]).hex().upper()} of {leaving.handle}" in said.stdout
    assert f"{shrinking.handle} in class main had lost 192.0.2.128/25" in said.stdout
    assert "203.0.113.0/24-24 stays withdrawn" in said.stdout and "warning" not in said.stderr
    issuer.httpd.start()
    for _ in range(2):
        point = issuer.point()
        assert point.revoked >= last.revoked | {last.signer.serial}
        assert {each.key_id: each.sets[1] for each in point.certificates} == {
            first[steady].key_id: "192.0.2.0/24", first[shrinking].key_id: "192.0.2.0/25",
            first[growing].key_id: "192.0.2.0/24"}
        assert first[steady] in point.certificates
        assert [name for name in point.files if name.endswith(".roa")] == \
            ["AS64496_198-51-100-0_24-24.roa"]
        assert leaving.list().classes["main"].certificates == []
        shrinking.list()
        issuer.validate()
        clock.advance(2)
        issuer.ca("publish", "--force")
    issuer.ca("verify")


def test_numbers_go_on_above_the_tree_whatever_the_clock_says(stocked, clock):
    issuer = stocked(clock=clock)
    backup = back_up(issuer)
    shutil.rmtree(issuer.directory)
    clock.advance(3600)
    issuer.ca("restore", backup, *issuer.user_option)
    old = set_aside(issuer)
    clock.advance(-3600)
    restore(issuer, backup, old)
    last, point = last_point(old), issuer.point()
    assert point.manifest_number > last.manifest_number and point.crl_number > last.crl_number
    assert point.this_update > last.this_update


def test_what_has_since_left_the_crl_is_not_renewed(stocked, clock):
    issuer = stocked(clock=clock)
    for prefix in "198.51.100.0/24", "203.0.113.0/24":
        issuer.ca("roa", "add", "64496", prefix)
    backup = back_up(issuer)
    issuer.ca("roa", "remove", "64496", "203.0.113.0/24")
    for days in 800, 1:
        clock.advance(days * DAY)
        issuer.ca("publish", "--force")
    restore(issuer, backup, set_aside(issuer))
    assert [roa["prefix"] for roa in listing(issuer, "roa", "list")] == ["198.51.100.0/24"]
    assert len([uri for uri in issuer.validate() if uri.endswith(".roa")]) == 1


def test_a_rollover_after_the_backup_costs_nobody_a_certificate(serve):
    issuer = serve()
    certificate = issuer.holder().issue("main", keys.fresh()).certificate
    backup = back_up(issuer)
    issuer.httpd.stop()
    issuer.ca("rollover", "start", "main")
    issuer.ca("rollover", "activate", "main", "--force")
    assert "cannot be checked" in restore(issuer, backup, set_aside(issuer)).stderr
    (renewed,) = issuer.point().certificates
    assert renewed.key_id == certificate.key_id and certificate.serial in issuer.point().revoked


def test_without_a_tree_it_says_what_may_come_back(loss):
    said = loss.issuer.ca("restore", loss.backup, *loss.issuer.user_option).stderr
    assert "valid again, of the backup's 1 certificate" in said and "--published" in said
    assert listing(loss.issuer, "log")[-2]["time"] in said
    assert loss.issuer.point().certificates == {loss.revoked}


def test_a_tree_that_is_not_authentic_is_refused_before_anything_is_made(loss):
    issuer, tree = loss.issuer, loss.old / "publish" / "current"

    def refusal(place):
        said = restore(issuer, loss.backup, place, status=1).stderr
        assert not issuer.directory.exists()
        return said

    assert "No such file" in refusal(issuer.folder / "absent")
    assert "no CRL of any key" in refusal(tree / "main")
    (crl,), (manifest,) = tree.glob("main/*.crl"), tree.glob("main/*.mft")
    serial = loss.revoked.serial.to_bytes(16, "big")
    for file, part, fault in [(crl, serial, "is not the file that its manifest lists"),
                              (manifest, crl.name.encode(), "does not bear this CA's signature")]:
        sound = file.read_bytes()
        file.write_bytes(sound.replace(part, part[:9] + b"zz" + part[11:], 1))
        assert f"{file.name} {fault}" in refusal(tree)
        file.write_bytes(sound[:-1])
        assert file.name in refusal(tree)
        file.write_bytes(sound)
    manifest.unlink()
    assert manifest.name in refusal(tree)


@pytest.mark.parametrize("issuer_known", [True, False])
def test_a_stray_file_is_nobodys_successor(loss, issuer_known):
    issuer, point = loss.issuer, loss.old / "publish" / "current" / "main"
    (crl,) = point.glob("*.crl")
    named = bytes.fromhex(crl.stem)
    stray = loss.revoked.der if issuer_known else loss.revoked.der.replace(named, named[::-1])
    (point / f"{loss.revoked.key_id.hex().upper()}.cer").write_bytes(stray)
    restore(issuer, loss.backup, point.parent)
    assert issuer.point().certificates == set() and loss.revoked.serial in issuer.point().revoked


def test_it_names_what_only_the_tree_has_and_what_is_wrong_with_the_tree(serve):
    issuer = serve()
    early = shutil.copytree(issuer.current, issuer.folder / "early")
    issuer.ca("roa", "add", "64496", "203.0.113.0/24")
    backup = back_up(issuer)
    issuer.ca("roa", "add", "64497", "198.51.100.0/24")
    later = issuer.holder().issue("main", keys.fresh()).certificate
    point = set_aside(issuer) / "publish" / "current" / "main"
    (point / "AS64496_203-0-113-0_24-24.roa").unlink()

    said = restore(issuer, backup, point.parent).stderr
    assert "AS64497 198.51.100.0/24-24 is not in the backup" in said
    assert f"{later.key_id.hex().upper()}.cer is not in the backup" in said
    assert "AS64496_203-0-113-0_24-24.roa" in said and "older" not in said
    shutil.rmtree(issuer.directory)
    assert "older than the backup" in restore(issuer, backup, early).stderr
    shutil.rmtree(issuer.directory)
    shutil.copy(next(early.glob("main/*.crl")), point)
    assert "its manifest lists" in restore(issuer, backup, point.parent, status=1).stderr


def with_longer_history(backup, size):
    """Repeats the audit trail's entry for a large allocation, under new numbers."""
    at = backup.index(b"\n") + 1
    heading, link, frames = backup[:at], backup[at + 8:at + 40], []
    while at < len(backup):
        length = int.from_bytes(backup[at:at + 8], "big")
        frames.append(backup[at + 40:at + 8 + length])
        at += 8 + length
    (entry,) = (frame for frame in frames if b"4000019998" in frame)
    frames[-1:-1] = [entry[:6] + (1000 + number).to_bytes(8, "big") + entry[14:]
                     for number in range(size // len(entry) + 1)]
    parts = [heading]
    for frame in frames:
        parts += (len(link + frame).to_bytes(8, "big"), link, frame)
        link = hashlib.sha256(link + frame).digest()
    return b"".join(parts)


@pytest.mark.skipif(bool(paths.SANITIZE), reason="a sanitizer's own memory hides the program's")
def test_backup_and_restore_do_not_hold_the_file_in_memory(stocked):
    issuer = stocked()
    issuer.holder(asn=",".join(map(str, range(4_000_000_000, 4_000_020_000, 2))))
    large = issuer.file(with_longer_history(back_up(issuer).read_bytes(), 32 << 20))

    def peak_bytes(*arguments, **options):
        report = issuer.folder / "peak"
        result = process.run("/usr/bin/time", "-f", "%M", "-o", report,
                             *issuer.command(*arguments), text=False, **options)
        return 1024 * int(report.read_text()), result.stdout

    allowed = peak_bytes("class", "list")[0] + (16 << 20)
    for source, options in (large, {}), ("-", {"input": large.read_bytes()}):
        shutil.rmtree(issuer.directory)
        assert peak_bytes("restore", source, *issuer.user_option, **options)[0] < allowed
    peak, backup = peak_bytes("backup", "-")
    assert len(backup) > 32 << 20 and peak < allowed
    assert peak_bytes("backup", large)[0] < allowed
