"""The deltas, the snapshot and the rsync tree agree, through seeded kills and power cuts.

`make test` has a few rounds, and `make soak` many.
"""

import random

import pytest

from support.chores import CUTS, SEED
from support.client.publisher import blob
from support.disk import Disk
from support.rrdp_site import Follower, Site
from support.tripwire import Action, Call

NAMES = ["a.roa", "b.cer", "x.roa", "x/y.roa", "x/y/c.mft", "x/d.crl", "0/e.roa"]
PLACES = ["/ca/publish/trees", "/ca/publish/rrdp", "/ca/publish", "/ca/db"]
STEPS = Call.DISK & ~Call.WRITE


class Member:
    """A publisher, and the files that the server has acknowledged."""

    def __init__(self, issuer, chance):
        self.publisher, self.chance = issuer.enrol_publisher(), chance
        self.files = {}

    def change(self):
        name = self.chance.choice(NAMES)
        files = dict(self.files)
        if name in files and self.chance.random() < 0.4:
            del files[name]
        else:
            files[name] = blob(self.chance.randrange(100, 400))
        pdus = [self.publisher.withdraw(name, data) for name, data in self.files.items()
                if name not in files]
        pdus += [self.publisher.publish(name, data, self.files.get(name))
                 for name, data in files.items() if data != self.files.get(name)]
        assert self.publisher.query(*pdus).outcome == "success"
        self.files = files

    def part_of(self, objects):
        base = self.publisher.base
        return {uri.removeprefix(base): data for uri, data in objects.items()
                if uri.startswith(base)}


@pytest.mark.parametrize("fault", ["kill", "power cut", "failure"])
def test_deltas_snapshot_and_tree_tell_one_story(stocked, clock, fault):
    chance = random.Random(f"{SEED} {fault}")
    issuer = stocked("RPKIPublishInterval 0", tripwire=True, clock=clock)
    site, wire = Site(issuer).turn_on(), issuer.tripwire
    members = [Member(issuer, chance) for _ in range(2)]
    ballast = issuer.enrol_publisher()
    disk, follower = Disk.under(issuer), Follower(site)
    issuer.httpd.start()
    ballast.put("large.cer", size=100000)  # so that the snapshot outweighs many deltas
    trees = [site.tree()]

    def publish(*options):
        clock.advance(2)
        result = issuer.ca("publish", *options, status=None)
        assert result.returncode == 0 or wire.victim, result.stderr
        trees.append(site.tree())
        return result.returncode == 0

    def change():
        for _ in range(chance.randint(1, 4)):
            chance.choice(members).change()
        return ["--force"] if chance.random() < 0.3 else []

    def check_agreement():
        assert follower.follow() == site.tree()
        assert [each.part_of(site.tree()) for each in members] == [each.files for each in members]

    assert publish()
    check_agreement()
    counts = {}
    for place in PLACES:
        change()
        counts[place] = wire.count(STEPS, place, publish)
    rounds = max(4, CUTS // 3)
    for turn in range(rounds):
        options, place = change(), PLACES[turn % len(PLACES)]
        action = chance.choice([Action.IO_ERROR, Action.NO_SPACE]) if fault == "failure" \
            else Action.KILL
        with wire.set(action, STEPS, place, chance.randrange(counts[place])):
            done = publish(*options)
        assert follower.follow() in trees
        if fault == "power cut":
            issuer.httpd.kill()
            disk.cut_power(chance)
            issuer.httpd.start()
            # Relying parties may have seen a notification that did not last, but the store has it.
            assert site.tree() in trees and site.snapshot() in trees
        if done:
            check_agreement()
        if fault == "power cut" or chance.random() < 0.6:
            assert publish()
            check_agreement()
    assert publish(*change())
    if fault == "power cut":
        issuer.httpd.kill()
        disk.cut_power()
    check_agreement()
    issuer.ca("verify")
    assert follower.snapshots_taken == 1 and follower.deltas_applied > len(PLACES)
    print(f"seed {SEED}: {rounds} faults, {follower.deltas_applied} deltas")
