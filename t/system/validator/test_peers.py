"""Our payloads against FORT's and rpki-client's. docs/validator.md explains each difference."""

import random

import pytest

from support import peers, rfc3779
from support.oddities import ODDITIES
from support.relying_party import add_holder, publish_and_validate

BOTH_ACCEPT = {"serial 0", "key of 3072 bits", "CRLDP names another CRL", "CRL Number 2^159",
               "no signing-time", "binary-signing-time", "file listed twice",
               "unknown extension twice"}

# The oddities whose payload the peer keeps although we drop it.
LENIENT = {
    peers.fort: BOTH_ACCEPT | {
        "EKU in a CA", "EKU in a ROA", "ROA with AS resources", "ROA inherits",
        "manifest with its own resources", "fractional second"},
    peers.rpki_client: BOTH_ACCEPT | {
        "version 2", "SHA-1", "SHA-384", "CRL with SHA-512", "key of 768 bits", "key of 1024 bits",
        "exponent 3", "name with an organization", "empty name", "manifest number 2^159",
        "manifest's SIA names another file"},
}

# Those whose payload it drops although we keep it.
SEVERE = {
    peers.fort: {"two rsync repositories", "second CRL", "long suffix"},
    peers.rpki_client: {"ASPA of AS 0"},
}

# Those on which it stops, with no output for any CA.
NO_ANSWER = {
    peers.fort: {"AKI without a key identifier"},
    peers.rpki_client: {
        "wrong SKI", "stale CRL", "premature CRL", "forged CRL", "critical CRL Number",
        "revoked manifest", "manifest with its own resources", "manifest inherits IPv4 only",
        "altered CRL", "CRL not listed", "empty file list", "file name with two dots",
        "fractional second"},
}

PEERS = pytest.mark.parametrize("peer", [peers.fort, peers.rpki_client])


@PEERS
def test_each_oddity(tree, anchor, peer):
    planted = {number: oddity for number, oddity in enumerate(ODDITIES, 1)
               if oddity.name not in NO_ANSWER[peer]}
    for number, oddity in planted.items():
        oddity.plant(anchor, number)
    ours = publish_and_validate(tree).payloads
    theirs = peer(tree.tal(anchor), tree.mirror)
    assert theirs.payloads is not None, theirs.output
    assert {planted[asn].name for asn, _, _ in theirs.payloads - ours} <= LENIENT[peer]
    assert {planted[asn].name for asn, _, _ in ours - theirs.payloads} <= SEVERE[peer]


@PEERS
@pytest.mark.parametrize("seed", range(3))
def test_seeded_faults_at_every_level(tree, anchor, peer, seed):
    chance = random.Random(seed)
    agreed = [oddity for oddity in ODDITIES
              if oddity.name not in NO_ANSWER[peer] | LENIENT[peer] | SEVERE[peer]]
    parents = [anchor]
    for number in range(1, 41):
        parent = chance.choice(parents)
        if chance.random() < 0.4:
            holder = chance.choice(agreed).plant(parent, number)
        else:
            holder = add_holder(parent, number)
        if chance.random() < 0.3:
            holder.certificate.hold("AS0-255, 10.0.0.0/8, 2000::/3")
            parents.append(holder)
        if chance.random() < 0.1:
            parent.revoke(holder.certificate)
    ours = publish_and_validate(tree).payloads
    assert 0 < len(ours) < 40
    assert peer(tree.tal(anchor), tree.mirror).payloads == ours


def test_inherit_agrees_with_fort(tree, anchor):
    """rpki-client 8.2 drops the second, which inherits a family that its issuer lacks."""
    twice = anchor.child("once", rfc3779.INHERIT).child("twice", rfc3779.INHERIT)
    add_holder(twice, 1)
    narrow = anchor.child("narrow", "AS2, 10.0.0.0/8")
    narrow.child("heir", rfc3779.INHERIT).roa("route", 2, "10.2.0.0/16")
    result = publish_and_validate(tree)
    assert result.origins == {1, 2}
    assert peers.fort(tree.tal(anchor), tree.mirror).payloads == result.payloads
