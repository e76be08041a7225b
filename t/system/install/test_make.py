"""make install, uninstall and dist, and how the products are linked."""

import re
import tarfile

import pytest

from support import paths, process

PRODUCTS = [paths.RPKI_CA, paths.RPKI_VALIDATOR, paths.MODULE]


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_uninstall_removes_what_install_made_and_nothing_else(make, tmp_path):
    stage = tmp_path / "a stage"
    apxs = tmp_path / "apxs"
    apxs.write_text("#!/bin/sh\necho /opt/httpd/modules\n")
    apxs.chmod(0o755)
    options = [f"DESTDIR={stage}", "PREFIX=/opt/rpki", f"APXS={apxs}"]

    make("install", *options)
    assert files_under(stage) >= {
        "opt/httpd/modules/mod_rpki_updown.so", "opt/rpki/bin/rpki-ca",
        "opt/rpki/bin/rpki-validator", "opt/rpki/share/man/man1/rpki-ca.1",
        "opt/rpki/share/man/man1/rpki-validator.1", "opt/rpki/share/rpki-ca/rpki-updown.conf"}
    unit = stage / "opt/rpki/lib/systemd/system/rpki-ca-sync.service"
    assert "ExecStart=/opt/rpki/bin/rpki-ca " in unit.read_text()

    (stage / "opt/rpki/share/rpki-ca/notes").touch()
    make("uninstall", *options)
    assert files_under(stage) == {"opt/rpki/share/rpki-ca/notes"}


def test_the_archive_holds_every_tracked_file_and_no_product(make, tmp_path):
    if not (paths.ROOT / ".git").exists():
        pytest.skip("this is not a clone")
    make("dist", f"OUT={tmp_path}")
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    tracked = process.run("git", "-c", "safe.directory=*", "ls-files", "-z", cwd=paths.ROOT).stdout
    assert set(filter(None, tracked.split("\0"))) - names == set()
    assert "build/out" not in names


def test_the_module_exports_only_its_record():
    symbols = process.run("nm", "--dynamic", "--defined-only", "-j", paths.MODULE).stdout
    assert symbols.split() == ["rpki_updown_module"]


def test_the_validator_needs_neither_httpd_nor_berkeley_db():
    dynamic = process.run("readelf", "--dynamic", "--dyn-syms", "-W", paths.RPKI_VALIDATOR).stdout
    assert "libcrypto" in dynamic
    assert not re.search(r"libdb| ap_", dynamic)


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda path: path.name)
def test_products_are_hardened(product):
    elf = process.run("readelf", "-W", "--file-header", "--segments", "--dynamic", "--dyn-syms",
                      product, env={"LC_ALL": "C"}).stdout
    for mark in (r"Type: +DYN", "GNU_RELRO", "BIND_NOW", r"GNU_STACK.* RW ", "__stack_chk_fail"):
        assert re.search(mark, elf), mark
