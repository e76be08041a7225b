"""Sequential operation: updown-2007 section 3 and RFC 6492 section 3.

A request is kept under way by holding its thread where it signs the reply.
"""

import contextlib
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import keys, process
from support.client.dialect import Dialect
from support.httpd import MPMS
from support.tripwire import Action, Call


@pytest.fixture(params=MPMS)
def server(request, serve):
    return serve(mpm=request.param, tripwire=True)


@contextlib.contextmanager
def under_way(issuer, child, connection):
    """Gives the id of the process that is answering, and lets it go on afterwards."""
    with issuer.tripwire.set(Action.HOLD, Call.SIGN):
        child.begin(connection, child.sign())
        yield issuer.tripwire.wait_for_victim()


def test_second_request_gets_1101_and_others_are_not_held_up(server):
    child, sibling = server.holder(), server.holder()
    with child.connect() as first:
        with under_way(server, child, first):
            for _ in range(8):
                assert child.list().outcome == 1101
            assert child.issue("main", keys.fresh()).outcome == 1101
            assert sibling.issue("main", keys.fresh()).outcome == "issue_response"
        assert child.read(first.receive()).outcome == "list_response"
    assert child.list().classes["main"].certificates == []


def test_lock_holds_across_processes_and_a_graceful_restart(server):
    child = server.holder()
    with child.connect() as first:
        with under_way(server, child, first):
            old = server.httpd.workers()
            server.httpd.graceful(drain=False)
            process.wait_for(lambda: server.httpd.workers() - old, "new workers")
            for _ in range(8):
                assert child.list().outcome == 1101
        assert child.read(first.receive()).outcome == "list_response"
    assert child.list().outcome == "list_response"


def test_dead_workers_lock_is_reclaimed(server):
    child = server.holder()
    with child.connect() as first, under_way(server, child, first) as worker:
        assert child.list().outcome == 1101
        os.kill(worker, signal.SIGKILL)
        process.wait_for(lambda: worker not in server.httpd.workers(), "httpd to notice")
    assert child.list().outcome == "list_response"


def test_client_that_waits_for_each_reply_never_sees_1101(server):
    """Each request is ready to go on another connection the moment that a reply ends."""
    def converse(child):
        body = child.sign()
        with child.connect() as one, child.connect() as two:
            responses = []
            for connection in [one, two] * 75:
                child.begin(connection, body)
                responses.append(connection.receive())
        return {child.read(response).outcome for response in responses}

    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(converse, [server.holder() for _ in range(2)]))
    assert outcomes == [{"list_response"}] * 2


def test_second_request_does_not_wait_for_the_first_ones_disk(serve):
    issuer = serve("RPKIPublishInterval 0", tripwire=True)
    child = issuer.holder()
    assert child.list().outcome == "list_response"
    with child.connect() as first:
        with issuer.tripwire.set(Action.HOLD, Call.SYNC, "/db/log."):
            child.begin(first, child.sign(child.issue_message("main", keys.fresh())))
            issuer.tripwire.wait_for_victim()
            assert child.list().outcome == 1101
        assert child.read(first.receive()).outcome == "issue_response"


def test_streams_of_one_http2_connection_are_separate_requests(registry, child):
    with child.connect(http2=True) as connection:
        with under_way(registry, child, connection):
            child.begin(connection, child.sign())
            assert child.read(connection.receive()).outcome == 1101
            assert child.list().outcome == 1101
        assert child.read(connection.receive()).outcome == "list_response"


def test_lock_is_the_senders_in_either_dialect(registry, child):
    with child.connect() as first, under_way(registry, child, first):
        child.dialect, child.tls = Dialect.DRAFT_2007, child.anchor.certify("another")
        assert child.list().outcome == 1101


def test_lock_comes_after_authentication(registry, child):
    """A forger is not told that the child is busy, so never reached the lock."""
    with child.connect() as first, under_way(registry, child, first):
        assert child.send(signing_key=keys.fresh()).outcome == 400
        assert child.list().outcome == 1101


def test_client_that_hangs_up_is_not_left_locked(registry, child):
    with child.connect() as first, under_way(registry, child, first):
        first.socket.close()
    process.wait_for(lambda: child.list().outcome == "list_response", "the lock to be released")


def test_racing_requests_issue_one_certificate(child, key):
    body = child.sign(child.issue_message("main", key))
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(child.connect()) for _ in range(6)]
        for connection in connections:
            child.begin(connection, body)
        replies = [child.read(connection.receive()) for connection in connections]
    issued = {reply.certificate for reply in replies if reply.outcome != 1101}
    assert len(issued) == 1
    assert child.list().classes["main"].certificates == list(issued)
