"""RRDP beside rpki-client on the same histories, and from our own issuer through httpd."""

import os
import random

import pytest

from support import paths, process, relying_party, rrdp_site
from support.rrdp_server import NO_PROXIES, Server, withdraw
from support.rrdp_tree import Site, reissue, repository_row
from support.tree import Tree

SEEDS = int(os.environ.get("RPKI_RRDP_SEEDS", "1"))


def lose_a_delta(site):
    site.repository.deltas.clear()
    site.change(100 + site.repository.serial)


def spoil_an_old_hash(site):
    site.repository.deltas[site.repository.serial].append(withdraw(site.neighbour.crl_uri, b""))
    site.repository.announce()


def spoil_a_file(site):
    site.server.files[site.repository.path_of("delta")] += b"\n"


def start_a_session(site):
    site.repository.start_session()
    site.repository.update()


def revoke_a_roa(site):
    site.holder.revoke(next(file for name, file in site.holder.files.items()
                            if name.endswith(".roa")).ee)
    reissue(site.holder)
    site.repository.update()


def add_a_ca(site):
    child = site.neighbour.child(f"child{site.repository.serial}", "10.2.0.0/17")
    child.roa("route", 70, "10.2.1.0/24")
    site.repository.host(child)
    child.publish()
    reissue(site.neighbour)
    site.repository.update()


# What follows each change, and how we then expect to catch up.
EVENTS = [(lambda site: None, "deltas"), (revoke_a_roa, "deltas"), (add_a_ca, "deltas"),
          (lose_a_delta, "snapshot"), (spoil_an_old_hash, "snapshot"), (spoil_a_file, "snapshot"),
          (start_a_session, "snapshot")]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_rpki_client_gives_the_same_payloads_on_the_same_history(tmp_path, port, seed):
    chance = random.Random(seed)
    with Server(tmp_path, "localhost") as server:
        server.etags = False
        site = Site(Tree(tmp_path, f"rsync://localhost:{port}/repo/"), server)
        peer = rrdp_site.Peers(tmp_path / "peer", site.tree.tal(site.anchor), server.tls_ca)
        payloads = site.fetch().payloads
        assert payloads == peer.rpki_client()
        for step, (event, update) in enumerate(chance.sample(EVENTS, len(EVENTS))):
            site.change(*range(10 + 3 * step, 10 + 3 * step + chance.randint(1, 3)))
            event(site)
            result = site.fetch()
            assert site.row(result)["update"] == update and result.payloads != payloads
            payloads = result.payloads
            assert payloads == peer.rpki_client(), peer.complaints


@pytest.mark.skipif(paths.SANITIZE == "thread", reason="only the validator is built for this")
def test_we_follow_our_own_issuer_through_httpd(make_issuer, tmp_path):
    issuer = make_issuer(directives=["RPKIRRDPInterval 0"])
    site = rrdp_site.Site(issuer).turn_on()
    issuer.add_class()
    # The deltas that it lists may not outweigh its snapshot.
    for number in range(1, 5):
        issuer.ca("roa", "add", number, f"10.{number}.0.0/16")
    issuer.ca("publish")
    issuer.httpd.start()
    tal = issuer.tal()

    def follow():
        result = relying_party.run(
            "--tal", tal, "--repository", tmp_path / "copy", "--rrdp", "--strict", "--tls-ca",
            issuer.httpd.certificate_file, "--allow-private-hosts", env=NO_PROXIES)
        assert not result.problems(), result.stderr
        return result.origins, repository_row(result, site.notification_url)["update"]

    assert follow() == ({1, 2, 3, 4}, "snapshot")
    assert follow() == ({1, 2, 3, 4}, "unchanged")
    process.wait_for(lambda: '" 304 ' in site.access_log.read_text(), "httpd to log its 304")
    for command, origins in (("add", 5), {1, 2, 3, 4, 5}), (("remove", 1), {2, 3, 4, 5}):
        issuer.ca("roa", *command, f"10.{command[1]}.0.0/16")
        issuer.ca("publish")
        assert follow() == (origins, "deltas")
