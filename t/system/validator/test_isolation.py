"""Whatever is added below one CA, the payloads of every CA outside that subtree stay the same.

A seed gives an honest tree, a stranger somewhere in it, and a few deeds of the stranger's. The
deeds that once did harm are also tried alone. RPKI_ISOLATION_SEEDS=N tries N seeds.
"""

import os
import random
from pathlib import Path

import pytest

from support import objects, paths, process, rfc3779
from support.relying_party import add_holder, impersonate, sync, validate
from support.rsyncd import Rsyncd, module
from support.tree import HOUR, Authority, Tree

SEEDS = int(os.environ.get("RPKI_ISOLATION_SEEDS", "2"))
HONEST = "AS1-99, 10.0.0.0/8"
STRANGE = "AS666, 192.0.2.0/24"
MAX_SIZE = 4 << 20
# A sanitizer reserves terabytes of addresses, so memory can be capped only without one.
CAPS = ("prlimit", "--cpu=30") if paths.SANITIZE else ("prlimit", "--cpu=5", f"--data={256 << 20}")


class World:
    """The stranger is at the end of a chain of modules, but nearer the anchor than its victims."""

    def __init__(self, directory: Path, seed: int) -> None:
        self.random = random.Random(seed)
        self.port = process.free_port()
        self.tree = Tree(directory, module(self.port))
        fork = self.tree.anchor()
        for level in range(self.random.choice([0, 5])):
            fork = fork.child(f"common{level}", f"{HONEST}, {STRANGE}", self.module(f"c{level}"))
        self.stranger = fork.child("a", STRANGE)
        while self.stranger.name.count("a") < 6 and fork is self.tree.anchors[0]:
            name = self.stranger.name + "a"
            self.stranger = self.stranger.child(name, STRANGE, self.module(name))
        for level in range(8):
            fork = fork.child(f"honest{level}", HONEST)
        self.parent = fork.child("parent", HONEST, self.module("parent"))
        self.parent.manifest.ee.extensions["aia"] = objects.access(
            (objects.CA_ISSUERS, fork.uri("outdated.cer")))
        heir = self.parent.child("heir", rfc3779.INHERIT, self.module("heir"))
        heir.roa("route", 1, "10.1.0.0/16")
        self.victims = [self.parent, heir]
        for number in range(2, 6):
            issuer = self.random.choice([heir, fork, self.parent])
            base = self.random.choice(["", self.module(f"holder{number}")])
            self.victims.append(add_holder(issuer, number, base))
        self.names = (f"x{number}" for number in range(10_000))

    def module(self, name: str) -> str:
        return module(self.port, name)

    def victim(self) -> Authority:
        return self.random.choice(self.victims)

    def certify(self, base: str = "", issuer: Authority | None = None) -> Authority:
        """A CA below the stranger that publishes nothing."""
        issuer = issuer or self.stranger
        child = issuer.child(next(self.names), STRANGE, base, key=self.stranger.key)
        issuer.children.remove(child)
        return child


def use_up_the_allowance(world: World) -> None:
    for _ in range(20):
        world.certify(world.module(next(world.names)))
    borrow_modules(world)


def name_modules_first(world: World) -> None:
    """The stranger asks first, and is refused only afterwards."""
    borrow_modules(world)
    use_up_the_allowance(world)


def be_refused_in_the_victims_name(world: World) -> None:
    use_up_the_allowance(world)
    for victim in world.victims:
        impersonate(world.stranger, victim, next(world.names), STRANGE)


def borrow_modules(world: World) -> None:
    for victim in world.victims:
        world.certify(victim.base)


def send_commands(world: World) -> None:
    for number in range(4):
        world.certify(world.module(f"#early_input={100 + number}"))


def grow_a_shared_module(world: World) -> None:
    lodger = world.stranger.child("0" + next(world.names), STRANGE, world.victim().base)
    lodger.files.update({f"filler{number}.bin": bytes(MAX_SIZE // 2) for number in range(3)})


def crowd_the_paths(world: World) -> None:
    for number in range(100):
        claim = impersonate(world.stranger, world.parent, next(world.names), f"192.0.2.{number}/32")
        claim.end = world.tree.now + HOUR


def borrow_keys(world: World) -> None:
    for _ in range(10):
        impersonate(world.stranger, world.victim(), next(world.names),
                    world.random.choice([STRANGE, rfc3779.INHERIT]))
    world.stranger.child(next(world.names), STRANGE, key=world.victim().key)


def borrow_names_and_uris(world: World) -> None:
    for _ in range(5):
        victim = world.victim()
        world.certify().certificate.extensions["sia"] = victim.certificate.extensions["sia"]
        world.certify().certificate.subject = victim.subject
        impersonate(world.stranger, victim, next(world.names), STRANGE).extensions["sia"] = (
            objects.access((objects.CA_REPOSITORY, victim.repository),
                           (objects.RPKI_MANIFEST, victim.uri("other.mft"))))


def claim_resources(world: World) -> None:
    world.stranger.roa(next(world.names), 666, "10.1.0.0/16")
    world.stranger.child(next(world.names), HONEST).roa("route", 666, "10.2.0.0/16")


DEEDS = [use_up_the_allowance, name_modules_first, be_refused_in_the_victims_name, send_commands,
         grow_a_shared_module, crowd_the_paths, borrow_keys, borrow_names_and_uris, claim_resources]


def assert_isolated(world: World, deeds: list, thorough: bool) -> None:
    tree, cache = world.tree, ("--cache", world.tree.directory / "cache")
    tree.publish()
    expected = validate(tree, *cache)
    assert expected.origins == {1, 2, 3, 4, 5}
    for deed in deeds:
        deed(world)
    world.stranger.manifest_number += 1
    world.stranger.this_update += 1
    for authority in world.stranger.family():
        authority.publish()
    modules = {path.name: path for path in tree.mirror.glob("*/*")}
    fetching = "--sync-max-size", MAX_SIZE, "--sync-deadline", 60, "--sync-jobs", 8
    attempts = [(validate, cache), (sync, fetching), (validate, ()), (sync, (*fetching, *cache))]
    with Rsyncd(tree.directory, modules, world.port):
        for attempt, options in attempts if thorough else attempts[:2]:
            result = attempt(tree, "--jobs", 2, *options, under=CAPS)
            assert result.stdout == expected.stdout, result.stderr


@pytest.mark.parametrize("deed", DEEDS[:6], ids=lambda deed: deed.__name__)
def test_one_deed(tmp_path, deed):
    assert_isolated(World(tmp_path, DEEDS.index(deed)), [deed], thorough=False)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_deeds(tmp_path, seed):
    world = World(tmp_path, seed)
    assert_isolated(world, world.random.sample(DEEDS, 5), thorough=True)


def crowded(tree: Tree, claims: int, wanted: int) -> None:
    """A stranger's paths each hold a part of what the victim wants, but never enough."""
    anchor = tree.anchor()
    victim = anchor.child("b", HONEST).child("c", HONEST).child("victim", HONEST)
    victim.manifest.ee.extensions["aia"] = objects.access((objects.CA_ISSUERS, anchor.uri("x.cer")))
    for number in range(wanted):
        victim.roa(f"route{number}", 1, "10.0.0.0/8", key=anchor.key)
    stranger = anchor.child("a", "10.0.0.0/16")
    for number in range(claims):
        impersonate(stranger, victim, f"claim{number}", f"10.0.{number >> 8}.{number & 255}/32")


def test_paths_that_hold_too_little_do_not_crowd_out_one_that_holds_enough(tree):
    crowded(tree, 40, 1)
    tree.publish()
    assert validate(tree).origins == {1}


def test_the_limit_on_paths_is_reported(tree):
    crowded(tree, 1100, 1000)
    tree.anchors[0].children[0].children[0].children[0].certificate.hold("10.1.0.0/16")
    tree.publish()
    assert "limit.paths" in validate(tree, under=CAPS).rules("route0.roa", "warning")
