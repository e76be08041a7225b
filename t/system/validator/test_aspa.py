"""What the ASPA profile asks of one object, and of all those of one customer."""

import json

import pytest

from support import objects
from support.relying_party import check, impersonate, publish_and_validate


def providers(result):
    return {aspa["customer_asid"]: aspa["providers"] for aspa in json.loads(result.stdout)["aspas"]}


def test_as_0_stands_alone(tree, isp):
    isp.aspa("mixed", 64496, [0, 1])
    isp.aspa("alone", 64497, [0])
    isp.aspa("none", 64498, [0])
    isp.aspa("some", 64498, [1])
    result = publish_and_validate(tree, "--format", "json")
    assert providers(result) == {64497: [0], 64498: [1]}
    assert result.rules("mixed.asa") == result.rules() == {"aspa.providers"}


@pytest.mark.parametrize("held", ["AS64496-64497", "AS64496, AS64500"])
def test_the_certificate_holds_the_customer_alone(tree, isp, held):
    isp.add_signed("wide.asa", objects.aspa(64496, [1]), held)
    assert publish_and_validate(tree).rules("wide.asa") == {"aspa.resources"}


@pytest.mark.parametrize("lists, kept", [
    ([(1, 9000), (9001, 18000), (18001, 27000)], False), ([(1, 10_001), (1, 1)], False),
    ([(1, 9000), (1001, 10_000), (0, 0)], True)])
def test_a_union_past_the_limit_is_dropped_whole(tree, isp, lists, kept):
    for number, (first, last) in enumerate(lists):
        isp.aspa(f"part{number}", 64496, list(range(first, last + 1)))
    isp.aspa("other", 64497, [1])
    result = publish_and_validate(tree, "--format", "json")
    assert providers(result) == {64497: [1], **({64496: list(range(1, 10_001))} if kept else {})}
    assert result.rules("part1.asa") == (set() if kept else {"limit.items"})
    check(tree, tree.path(isp.uri("part1.asa")), status=0 if kept else 1)


def test_a_stranger_adds_nothing_to_a_union(tree, anchor, isp):
    isp.aspa("true", 64496, [1])
    stranger = anchor.child("a", "AS666")
    stranger.aspa("false", 64496, list(range(2, 10_005)))
    impersonate(stranger, isp, "claim", "AS666")
    assert providers(publish_and_validate(tree, "--format", "json")) == {64496: [1]}
