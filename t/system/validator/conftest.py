"""Small valid trees for the tests to change."""

import contextlib

import pytest

from support import process, rfc3779
from support.rsyncd import Rsyncd
from support.tree import Tree


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path)


@pytest.fixture
def port():
    return process.free_port()


@pytest.fixture
def serve(tree):
    """Publishes the tree, and serves every module that it has on a port."""
    with contextlib.ExitStack() as servers:
        def start(port):
            tree.publish()
            modules = {path.name: path for path in tree.mirror.glob(f"*:{port}/*")}
            return servers.enter_context(Rsyncd(tree.directory, modules, port))
        yield start


@pytest.fixture
def anchor(tree):
    return tree.anchor("ta", rfc3779.EVERYTHING)


@pytest.fixture
def isp(anchor):
    """A CA under the anchor, whose route.roa gives the tree's only payload, for AS64496."""
    authority = anchor.child("isp", "AS64496-64511, 10.0.0.0/16, 2001:db8::/32")
    authority.roa("route", 64496, "10.0.0.0/24")
    return authority
