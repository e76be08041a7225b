"""Every later version must go on from what format 1 wrote. Never make the archive anew.

It holds two whole CA directories, "registry" and its child "isp", a backup of the registry, and
what their listings printed then. Their private keys were made for it and protect nothing.
"""

import json
import time
from datetime import datetime
from pathlib import Path

import pytest

from support import httpd, process
from support.client.bpki import DAY
from support.hierarchy import agreed_payloads, listing

ARCHIVE = Path(__file__).with_name("format-1.tar.xz")
PAYLOADS = {(64496, "192.0.2.0/24", 25), (0, "2001:db8:ffff::/48", 48)}


@pytest.fixture
def kept(tmp_path, clock):
    """The unpacked archive, with the clock set to two days after it was made."""
    folder = tmp_path / "kept"
    folder.mkdir()
    process.run("tar", "--extract", "--file", ARCHIVE, "--directory", folder)
    for owned in *folder.glob("*/db"), *folder.glob("*/publish"):
        process.give_to(httpd.USER, owned)
    made = datetime.fromisoformat(listings(folder)["registry"]["log"][-1]["time"])
    clock.advance(int(made.timestamp() - time.time()) + 2 * DAY)
    return folder


def listings(kept):
    return json.loads((kept / "listings.json").read_text())


def assert_includes(now, then):
    """Objects may have gained members, and the audit trail entries."""
    if isinstance(then, dict):
        for name in then:
            assert_includes(now[name], then[name])
    elif isinstance(then, list):
        assert len(now) >= len(then)
        for pair in zip(now, then):
            assert_includes(*pair)
    else:
        assert now == then


def assert_as_it_was(issuer, kept):
    for command, printed in listings(kept)[issuer.handle].items():
        assert_includes(listing(issuer, *command.split()), printed)
    issuer.ca("verify")


def test_the_stores_open_and_go_on(kept, make_issuer, clock):
    registry, isp = levels = [make_issuer(handle, copy_of=kept / handle, clock=clock)
                              for handle in ("registry", "isp")]
    for issuer in levels:
        assert_as_it_was(issuer, kept)

    registry.httpd.start()
    stored_url = listing(registry, "status")["service_url"]
    response = registry.ca("child", "response", "isp").stdout
    response = response.replace(stored_url, f"{registry.httpd.url}/updown")
    isp.ca("parent", "set", "registry", "--response", isp.file(response), "--tls-ca",
           registry.httpd.certificate_file)
    registry.allocate("isp", ipv4="192.0.2.0/24")
    assert "certified the active key" in isp.ca("parent", "sync").stdout
    registry.ca("rollover", "activate", "old")

    revoked = {int(event["serial"], 16) for event in listings(kept)["registry"]["log"]
               if event["action"] == "revoke"}
    assert registry.point().revoked >= revoked != set()
    assert agreed_payloads(levels) == PAYLOADS


def test_the_backup_is_restored(kept, make_issuer, clock):
    registry = make_issuer(copy_of=kept / "registry", clock=clock)
    process.run("rm", "-r", registry.directory)
    registry.ca("restore", kept / "registry.backup", *registry.user_option)
    assert_as_it_was(registry, kept)
