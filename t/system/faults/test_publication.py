"""What relying parties see of the published tree."""

import pytest

from support import keys, peers, process, rfc3779
from support.client.bpki import CA_USAGE, IS_CA
from support.client.certificate_request import pkcs10, sia
from support.objects import CA_REPOSITORY, RPKI_MANIFEST
from support.products import PublicationPoint
from support.rsyncd import Rsyncd
from support.tree import Tree
from support.tripwire import Action, Call, Tripwire


@pytest.mark.skipif(not process.IS_ROOT, reason="rsyncd stays in one tree by a chroot, as root")
def test_rsync_under_way_sees_one_consistent_tree(serve, tmp_path):
    """The client is held once it has the list of files, and before it has asked for any."""
    issuer = serve("RPKIPublishInterval 0")
    child, kept, revoked = issuer.holder(), keys.fresh(), keys.fresh()
    for key in kept, revoked:
        child.issue("main", key)
    before = issuer.publish()

    wire, copy = Tripwire(tmp_path / "tripwire"), tmp_path / "copy"
    with Rsyncd(tmp_path, {"repository": issuer.current}) as server:
        with wire.set(Action.HOLD, Call.CREATE, "main"):
            client = process.Daemon(["rsync", "-rt", "--no-inc-recursive", server.uri(), copy],
                                    tmp_path / "rsync.log",
                                    {"LD_PRELOAD": wire.library, **wire.environment})
            wire.wait_for_victim()
            assert not (copy / "main").exists()
            child.issue("main", kept, ipv4="192.0.2.0/25")
            issuer.publish()
            child.revoke("main", revoked)
            after = issuer.publish()
        with client:
            assert client.process.wait(process.PATIENCE) == 0, client.log.read_text()
        (manifest,) = copy.glob("main/*.mft")
        assert PublicationPoint(manifest).files == before.files

        (manifest,) = server.fetch(tmp_path).glob("main/*.mft")
        assert PublicationPoint(manifest).files == after.files


def test_peers_accept_what_an_independent_child_builds_on_our_certificate(serve, tmp_path):
    issuer = serve()
    child, retired = issuer.holder(asn="64496", ipv4="192.0.2.0/24"), keys.fresh()
    tree = Tree(tmp_path, base="rsync://child.example/repository/")
    tree.keys = iter(keys.fresh, None)
    isp = tree.anchor("isp", rfc3779.EVERYTHING)
    access = sia((CA_REPOSITORY, isp.repository), (RPKI_MANIFEST, isp.manifest_uri))
    issued = child.issue("main", pkcs10(isp.key, [IS_CA, CA_USAGE, access])).issued
    child.issue("main", retired)
    child.revoke("main", retired)

    isp.subject = isp.crl.issuer = issued.certificate.x509.subject.public_bytes()
    isp.certificate_uri = issued.attributes["cert_url"]
    isp.roa("route", 64496, "192.0.2.0/24")
    isp.publish()
    issuer.publish()
    for peer in peers.rpki_client, peers.fort:
        validation = peer(issuer.tal(), issuer.mirror(tree.mirror))
        assert (validation.payloads, validation.warnings) == ({(64496, "192.0.2.0/24", 24)}, [])
