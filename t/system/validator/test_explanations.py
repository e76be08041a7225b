"""Saying why: the values in each problem, the report, the summary, `check` and `show`."""

import json
import os
import pty
import re
import ssl
import subprocess

import pytest

from support import der, keys, paths, process
from support.relying_party import add_holder, check, inputs, publish_and_validate, timestamp
from support.tree import DAY, HOUR, Tree


def test_an_overclaim_names_exactly_what_the_issuer_lacks(tree, isp):
    isp.child("greedy", "AS64500-64513, 10.0.0.0/15, 2001:db8::/48")
    message = publish_and_validate(tree).message("greedy.cer", "path.overclaim")
    assert "64512-64513" in message.replace("AS", "") and "10.1.0.0/16" in message
    assert "64500" not in message and "10.0.0.0" not in message and "2001:" not in message


def test_an_expiry_gives_the_date(tree, isp):
    isp.files["route.roa"].ee.end = tree.now - HOUR
    message = publish_and_validate(tree).message("route.roa", "path.expired")
    assert timestamp(tree.now - HOUR) in message


def test_a_revocation_gives_the_serial_and_the_crl(tree, isp):
    isp.files["route.roa"].ee.serial = 0xC0FFEE
    isp.revoke(isp.files["route.roa"].ee)
    message = publish_and_validate(tree).message("route.roa", "path.revoked")
    assert "C0FFEE" in message and isp.crl_uri in message


def test_the_report_has_a_row_for_each_object(tree, isp):
    isp.aspa("providers", 64496, [1])
    isp.ghostbusters("contact")
    isp.router("router", "AS64496")
    rows = publish_and_validate(tree).rows
    assert {row["uri"].rsplit("/", 1)[1]: row["type"] for row in rows} == {
        "ta.cer": "certificate", "ta.mft": "manifest", "ta.crl": "crl", "isp.cer": "certificate",
        "isp.mft": "manifest", "isp.crl": "crl", "route.roa": "roa", "providers.asa": "aspa",
        "contact.gbr": "ghostbusters", "router.cer": "router-certificate"}
    for row in rows:
        assert (row["file"], row["status"], row["problems"]) == (
            str(tree.path(row["uri"])), "valid", [])


def test_one_fault_is_not_a_line_for_each_object(tree, isp):
    for number in range(100):
        isp.roa(f"old{number}", number, "10.0.0.0/24", key=isp.key).ee.end = tree.now - HOUR
    result = publish_and_validate(tree)
    lines = result.stderr.splitlines()
    assert len(lines) < 30
    assert any("path.expired" in line and "100" in line for line in lines)
    assert any(line.split()[:3] == ["roa", "1", "100"] for line in lines)
    assert sum(row["status"] == "invalid" for row in result.rows) == 100


def test_a_strangers_text_stays_text(tree, isp):
    hostile = 'x"\x1b[2J\n\\'
    isp.files["route.roa"].ee.issuer = der.name(hostile, der.UTF8_STRING)
    tree.publish()
    with open(os.fsencode(tree.path(isp.uri(hostile))) + b"\xff.roa", "wb"):
        pass
    file = tree.path(isp.uri("route.roa"))
    for profile in ("rfc", "draft"):
        result = publish_and_validate(tree, "--profile", profile)
        assert "path.issuer" in result.rules("route.roa") and "\x1b" not in result.stderr
    assert "\x1b" not in check(tree, file, status=1)
    assert "\x1b" not in process.run(paths.RPKI_VALIDATOR, "show", file).stdout


def test_check_prints_each_step_of_the_path(tree, anchor, isp):
    tree.publish()
    said = check(tree, tree.path(isp.uri("route.roa")))
    for expected in (anchor.certificate_uri, isp.certificate_uri, "route.roa", "10.0.0.0/16",
                     "2001:db8::/32", "10.0.0.0/24", timestamp(tree.now + 365 * DAY)):
        assert expected in said


def test_check_marks_the_step_that_fails(tree, anchor, isp):
    anchor.revoke(isp.certificate)
    tree.publish()
    said = check(tree, tree.path(isp.uri("route.roa")), status=1)
    step = said[said.index(isp.certificate_uri):]
    assert "path.revoked" in step[:step.index("route.roa")]


def test_check_takes_a_file_from_outside_the_mirror(tree, isp):
    tree.publish()
    copy = tree.directory / "saved.pem"
    copy.write_text(ssl.DER_cert_to_PEM_cert(isp.certificate.encode()))
    assert isp.certificate_uri in check(tree, copy)


def test_check_of_several_files_fails_if_one_does(tree, anchor):
    good, bad = (add_holder(anchor, number) for number in (1, 2))
    anchor.revoke(bad.certificate)
    tree.publish()
    check(tree, tree.path(good.crl_uri), tree.path(good.manifest_uri))
    check(tree, tree.path(good.crl_uri), tree.path(bad.crl_uri), status=1)
    check(tree, tree.directory / "absent.roa", status=2)


@pytest.mark.parametrize("form", ["DER", "PEM"])
def test_show_decodes_whatever_the_name(tree, isp, form):
    file = tree.directory / "object"
    for contents, expected in ((isp.certificate, "2001:db8::/32"),
                               (isp.files["route.roa"], "64496"),
                               (isp.crl, timestamp(isp.crl.end))):
        encoded = contents.encode()
        file.write_bytes(encoded if form == "DER" else ssl.DER_cert_to_PEM_cert(encoded).encode())
        text = process.run(paths.RPKI_VALIDATOR, "show", file).stdout
        document = json.loads(process.run(paths.RPKI_VALIDATOR, "show", "--json", file).stdout)
        for shown in (text, str(document)):
            assert expected in shown and keys.key_id(isp.key).hex().upper() in shown


def test_a_long_run_on_a_terminal_shows_progress(tmp_path):
    """The run lasts as long as a stand-in for rsync waits to be told that progress was seen."""
    tree = Tree(tmp_path, f"rsync://127.0.0.1:{process.free_port()}/repo/")
    add_holder(tree.anchor(), 1, tree.base.replace("repo", "slow"))
    tree.publish()
    program = tmp_path / "stand-in"
    program.write_text(f'#!/bin/sh\ncase "$*" in *slow*) exec cat {tmp_path}/seen;; esac\n')
    program.chmod(0o755)
    os.mkfifo(tmp_path / "seen")
    terminal, device = pty.openpty()
    command = [paths.RPKI_VALIDATOR, "run", *inputs(tree), "--sync", "--allow-private-hosts",
               "--rsync-program", program, "--sync-timeout", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=device) as running:
        os.close(device)
        shown = os.read(terminal, 4096)
        assert running.poll() is None and b"\r" in shown and b"objects" in shown
        (tmp_path / "seen").write_text("")
        assert b"AS1," in running.communicate()[0]
    os.close(terminal)


def test_the_manual_page_has_every_option():
    manual = (paths.ROOT / "docs/man/rpki-validator.1").read_text().replace("\\-", "-")
    helps = [process.run(paths.RPKI_VALIDATOR, *command, "--help").stdout
             for command in ([], ["run"], ["serve"], ["validity"], ["check"], ["show"], ["rules"])]
    assert set(re.findall(r"--[a-z-]+", manual)) == set(re.findall(r"--[a-z-]+", "".join(helps)))
