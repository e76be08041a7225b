"""Every reply in these tests has passed RFC 6492 section 3.1.2 and its dialect's schema."""

import re

import pytest

from support import keys
from support.client.dialect import Dialect


@pytest.fixture
def child(registry):
    """A new child of the shared registry, with resources of all three kinds in the class main."""
    return registry.holder(asn="64496-64511", ipv4="192.0.2.0/24", ipv6="2001:db8::/32")


@pytest.fixture(params=Dialect, ids=lambda dialect: dialect.name)
def dialect(request, child):
    """Runs a test with `child` speaking each dialect."""
    child.dialect = request.param
    return request.param


@pytest.fixture
def key():
    return keys.fresh()


@pytest.fixture
def rejected(registry):
    """Checks that a request gets a bare 400, and that the log gives a cause that matches."""
    def check(child, body, cause):
        log = registry.httpd.watch_log()
        reply = child.post(body)
        assert reply.outcome == 400
        assert re.search(cause, log.text(), re.IGNORECASE), log.text()
        return reply

    return check
