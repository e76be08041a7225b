"""Small valid trees for the tests to change."""

import pytest

from support import rfc3779
from support.tree import Tree


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path)


@pytest.fixture
def anchor(tree):
    return tree.anchor("ta", rfc3779.EVERYTHING)


@pytest.fixture
def isp(anchor):
    """A CA under the anchor, whose route.roa gives the tree's only payload, for AS64496."""
    authority = anchor.child("isp", "AS64496-64511, 10.0.0.0/16, 2001:db8::/32")
    authority.roa("route", 64496, "10.0.0.0/24")
    return authority
