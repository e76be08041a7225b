"""What publishers send reaches the one rsync tree and the one RRDP session, and spoils neither."""

import pytest

from support import paths, process
from support.client.publisher import blob
from support.peers import read_payloads
from support.rrdp_site import Follower, Peers, Site

PAYLOADS = {(64496, "192.0.2.0/24", 24)}


@pytest.fixture
def site(stocked):
    site = Site(stocked("RPKIPublishInterval 0")).turn_on()
    site.issuer.ca("roa", "add", "64496", "192.0.2.0/24")
    site.issuer.httpd.start()
    return site


def published(site, follower, publisher):
    site.issuer.ca("publish")
    objects = follower.follow()
    assert objects == site.tree()
    return {uri.removeprefix(publisher.base): contents for uri, contents in objects.items()
            if uri.startswith(publisher.base)}


def test_changes_reach_the_tree_and_the_deltas_until_the_publisher_is_removed(site):
    issuer, follower = site.issuer, Follower(site)
    publisher = issuer.enrol_publisher("members/isp")
    assert publisher.response.get("rrdp_notification_uri") == site.notification_url
    files = publisher.put("file.roa", "folder/deep/x.roa", "kept.roa")
    assert published(site, follower, publisher) == files

    new = {"file/x.roa": blob(), "folder.roa": blob()}
    publisher.query(*map(publisher.publish, new, new.values()),
                    *(publisher.withdraw(name, files.pop(name)) for name in list(files)[:2]))
    assert published(site, follower, publisher) == files | new
    issuer.ca("verify")

    serial, passing = follower.serial, publisher.put("passing.roa")
    publisher.query(publisher.withdraw("passing.roa", passing["passing.roa"]))
    assert published(site, follower, publisher) == files | new and follower.serial == serial

    (issuer.current / "members/isp/kept.roa").write_bytes(blob())
    assert "members/isp/kept.roa was altered" in issuer.ca("verify", status=1).stdout
    issuer.ca("publish", "--force")
    assert published(site, follower, publisher) == files | new

    issuer.ca("publisher", "remove", publisher.handle, "--force")
    assert not (issuer.current / "members").exists()
    assert published(site, follower, publisher) == {}


def test_validators_take_the_oddest_that_is_admitted(site, tmp_path):
    issuer = site.issuer
    publisher = issuer.enrol_publisher("-")
    publisher.put("-_+=~,..roa", "a/~/-/x.", "a..b", "x.unknown", "X.MFT", "x.mft", "x.cer",
                  "x" * 251 + ".roa", "a/" * 16 + "x.crl", "y" * 255 + "/" + "y" * 238 + ".roa",
                  size=100)
    publisher.put("large.roa", size=3_999_999)  # the most that rpki-client 8.2 takes
    issuer.ca("publish")
    peers = Peers(tmp_path / "peers", issuer.tal(), issuer.httpd.certificate_file)
    assert peers.rpki_client() == PAYLOADS and peers.complaints == []
    ours = process.run(paths.RPKI_VALIDATOR, "run", "--rrdp", "--allow-private-hosts", "--tls-ca",
                       issuer.httpd.certificate_file, "--tal", issuer.tal(), "--repository",
                       tmp_path / "mirror", env={"no_proxy": "*"})
    assert peers.fort() == read_payloads(ours.stdout) == PAYLOADS, ours.stderr


def test_the_repository_cannot_move_from_under_a_publisher(stocked):
    issuer = stocked()
    issuer.ca("class", "remove", "main")
    issuer.enrol_publisher()
    result = issuer.ca("set", "--repository", "rsync://elsewhere.example/m/", status=1)
    assert "publisher" in result.stderr
