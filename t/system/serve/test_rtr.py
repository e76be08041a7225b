"""The protocol, PDU by PDU. The router in support/rtr.py checks the order and every duplicate."""

import base64
import contextlib
import json
import os
import socket

import pytest

from support import process, rtr
from support.rtr import encode
from support.serving import write_slurm

SANITIZED = bool(os.environ.get("RPKI_SANITIZE"))
ROUTE = (64496, "10.0.0.0/24", 24)


def many(count, asn=1):
    return [(asn, f"2001:db8:{1 + number // 65535:x}:{1 + number % 65535:x}::/64", 64)
            for number in range(count)]


def test_each_version_gets_its_payloads_and_their_changes(tree, isp, start):
    isp.roa("nested", 64497, "10.0.0.0/16^24, 10.0.0.0/20, 2001:db8::/32^48",
            "10.0.0.0/16, 2001:db8::/32")
    isp.roa("none", 0, "10.0.0.0/24")
    isp.router("router", "AS64496-64497")
    isp.aspa("changing", 64496, [1, 2])
    isp.aspa("going", 64497, [0])
    isp.aspa("overridden", 64496, [0])
    server = start()
    routers = [server.router(version) for version in range(3)]

    def check(ask, aspas):
        published = json.loads(server.get("/json")[1])
        keys = {(key["asn"], bytes.fromhex(key["ski"]), base64.b64decode(key["pubkey"]))
                for key in published["bgpsec_keys"]}
        for router in routers:
            assert ask(router).kind == rtr.RESPONSE
            assert router.vrps == server.payloads
            assert router.keys == (keys if router.version >= 1 else set()) and keys
            assert router.aspas == (aspas if router.version == 2 else {})

    check(rtr.Router.reset, {64496: [1, 2], 64497: [0]})
    assert len(routers[0].vrps) == 5
    assert len({router.session for router in routers}) == 3
    assert [router.intervals for router in routers] == [(), (600, 60, 7200), (600, 60, 7200)]

    del isp.files["nested.roa"], isp.files["none.roa"], isp.files["going.asa"]
    isp.roa("new", 64498, "10.0.1.0/24, 2001:db8:1::/48")
    isp.router("router", "AS64498")
    isp.aspa("changing", 64496, [2, 3, 4])
    tree.publish()
    server.revalidate()
    check(rtr.Router.update, {64496: [2, 3, 4]})
    assert [router.changes for router in routers] == [6, 9, 11]


def test_serials_and_notifies(isp, start, slurm):
    server = start("--slurm", slurm)
    eager, lazy, silent = server.router(), server.router(), server.router()
    eager.reset()
    lazy.reset()
    first = eager.serial
    server.revalidate()
    eager.update()
    assert (eager.serial, eager.changes, eager.notifies) == (first, 0, [])

    for asn in (1, 2, 3):
        write_slurm(slurm, [(asn, "192.0.2.0/24", 24)])
        server.revalidate()
        eager.update()
        assert (eager.serial, eager.origins) == (first + asn, {64496, asn})
    assert eager.notifies == [first + 1], "at most one a minute"
    lazy.update()
    assert (lazy.changes, lazy.vrps) == (1, eager.vrps)
    silent.reset()
    assert silent.notifies == [], "none before the version is known"

    for unknown in (first - 1, first + 4):
        lazy.serial = unknown
        assert lazy.update().kind == rtr.CACHE_RESET
    assert lazy.reset().kind == rtr.RESPONSE


def test_a_notify_that_is_held_back_comes_a_minute_later(isp, start, slurm, clock):
    server = start("--slurm", slurm, env=clock.env)
    router = server.router()
    router.reset()
    for asn in (1, 2):
        write_slurm(slurm, [(asn, "192.0.2.0/24", 24)])
        server.revalidate()
    clock.advance(60)
    assert [(pdu.kind, pdu.field, int.from_bytes(pdu.body, "big") - router.serial)
            for pdu in (router.read(), router.read())] == [
        (rtr.NOTIFY, router.session, 1), (rtr.NOTIFY, router.session, 2)]


def test_another_session_id_is_a_reset_at_first_and_an_error_later(isp, start):
    server = start()
    old, new = server.router(), server.router()
    old.reset()
    new.serial = old.serial
    new.session = old.session = old.session ^ 0x100
    assert new.update().kind == rtr.CACHE_RESET
    answer = old.update()
    assert (answer.kind, answer.field, old.read()) == (rtr.ERROR, rtr.CORRUPT_DATA, None)


def test_error_reports(isp, start):
    server = start()
    for first, pdu, version, code in [
        (None, encode(3, rtr.RESET_QUERY), 2, rtr.UNSUPPORTED_VERSION),
        (None, b"GET / HTTP/1.1\r\n\r\n", 2, rtr.UNSUPPORTED_VERSION),
        (1, encode(2, rtr.RESET_QUERY), 1, rtr.UNEXPECTED_VERSION),
        (2, encode(9, rtr.RESET_QUERY), 2, rtr.UNEXPECTED_VERSION),
        (0, encode(1, rtr.RESET_QUERY), 0, rtr.UNSUPPORTED_VERSION),  # it has no code 8
        (None, encode(1, 5), 1, rtr.UNSUPPORTED_TYPE),
        (None, encode(2, 255), 2, rtr.UNSUPPORTED_TYPE),
        (None, encode(0, rtr.KEY, 256, bytes(115)), 0, rtr.UNSUPPORTED_TYPE),
        (None, encode(1, rtr.ASPA, 0, bytes(4)), 1, rtr.UNSUPPORTED_TYPE),
        (None, encode(2, rtr.ASPA, 0, bytes(4)), 2, rtr.INVALID_REQUEST),
        (1, encode(1, rtr.IPV4, 0, bytes(12)), 1, rtr.INVALID_REQUEST),
        (None, encode(1, rtr.RESET_QUERY, 0, bytes(4)), 1, rtr.CORRUPT_DATA),
        (None, encode(1, rtr.SERIAL_QUERY), 1, rtr.CORRUPT_DATA),
        (None, encode(1, rtr.RESET_QUERY, length=0), 1, rtr.CORRUPT_DATA),
        (None, encode(1, rtr.RESET_QUERY, length=2**32 - 1), 1, rtr.CORRUPT_DATA),
    ]:
        router = server.router(first or 0)
        if first is not None:
            router.reset()
        answer = router.ask(pdu)
        assert (answer.version, answer.kind, answer.field) == (version, rtr.ERROR, code), pdu
        quoted, text = answer.report()
        assert quoted == pdu and text
        assert router.read() is None


def test_a_routers_error_report_is_logged_and_never_answered(isp, start):
    server = start()
    text = b"twice\n\x1b[31m"
    for body in (bytes(4) + len(text).to_bytes(4, "big") + text, b"\xff" * 8, b""):
        router = server.router()
        router.socket.sendall(encode(2, rtr.ERROR, 7, body))
        assert router.read() is None
    assert r"error 7 (Duplicate Announcement Received): twice\x0a\x1b[31m" in server.said
    assert server.said.count("malformed Error Report") == 2


def test_queries_may_come_in_pieces_or_together(isp, start):
    server = start()
    router = server.router(1)
    router.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in encode(1, rtr.RESET_QUERY, 0xFFFF):  # what is reserved is ignored
        router.socket.sendall(bytes([byte]))
        server.get("/metrics")
    router.socket.sendall(encode(1, rtr.RESET_QUERY) * 2)
    router.socket.shutdown(socket.SHUT_WR)
    kinds = [pdu.kind for pdu in iter(router.read, None)]
    assert kinds == [rtr.RESPONSE, rtr.IPV4, rtr.END] * 3


def test_the_limit_on_routers(isp, start):
    server = start("--max-routers", 2)
    held = [server.router(), server.router()]
    for router in held:
        router.reset()
    refused = server.router(1)
    answer = refused.reset()
    assert (answer.version, answer.field) == (1, rtr.NO_DATA)
    assert "limit of 2 connections" in answer.report()[1] and refused.read() is None
    assert server.metric("rtr_refused_total") == 1
    assert server.router().read() is None, "a report is only ever an answer"

    held.pop().close()
    process.wait_for(lambda: server.metric("rtr_connections") == 1, "the router to leave")
    assert server.router().reset().kind == held[0].update().kind == rtr.RESPONSE


def test_an_aspa_that_outgrows_a_pdu_is_logged(tree, start):
    first, second = (tree.anchor(name).child(f"{name}-isp", "AS1") for name in "ab")
    first.aspa("providers", 1, list(range(2, 9002)))
    server = start()
    second.aspa("providers", 1, list(range(10000, 19000)))
    tree.publish()
    tree.path(first.manifest_uri).unlink()
    server.revalidate()
    assert "the 18000 providers of AS1 do not fit in a PDU" in server.said
    router = server.router()
    assert (router.reset().kind, router.changes) == (rtr.RESPONSE, 0)


def test_web_clients_cannot_use_up_the_routers_descriptors(isp, start):
    server = start("--max-routers", 5, under=("prlimit", "--nofile=400"))
    with contextlib.ExitStack() as clients:
        for _ in range(450):
            clients.enter_context(socket.create_connection(("127.0.0.1", server.http_port)))
        for _ in range(5):
            assert server.router().reset().kind == rtr.RESPONSE
    server.revalidate()
    assert server.metric("failed_runs_total") == 0


def test_stalled_and_flooding_routers_hold_little_and_delay_nobody(isp, start, slurm, clock):
    server = start("--slurm", write_slurm(slurm, many(20000)), env=clock.env)
    good = server.router(1)
    good.reset()
    before = server.memory()
    stalled = [server.router(1, buffer=4096) for _ in range(10)]
    for router in stalled:
        router.socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                router.socket.send(encode(1, rtr.RESET_QUERY) * 8192)
    garbage = server.router()
    garbage.socket.sendall(b"\xfe" * 1_000_000)
    assert garbage.read().kind == rtr.ERROR
    assert good.update().kind == rtr.RESPONSE
    assert server.memory() - before < 10 * 320_000 or SANITIZED, "the set has 640,000 bytes"

    write_slurm(slurm)
    server.revalidate()
    good.update()
    assert good.vrps == {ROUTE}
    stalled[0].socket.settimeout(process.PATIENCE)
    stalled[0].take_data(stalled[0].read())
    assert len(stalled[0].vrps) == 20001

    silent = server.router()
    process.wait_for(lambda: server.metric("rtr_connections") == 12, "the silent router")

    def only_the_good_one_is_left():
        clock.advance(180)
        return server.said.count("it has stopped reading") == 10

    process.wait_for(only_the_good_one_is_left, "the timeouts")
    assert silent.read() is None and good.update().kind == rtr.RESPONSE


@pytest.mark.parametrize("option, codes", [
    ((), []), (("--rtr-on-stop", "restart"), [12]), (("--rtr-on-stop", "shutdown"), [13])])
def test_what_routers_hear_at_a_stop(isp, start, option, codes):
    server = start(*option)
    old, new = server.router(1), server.router(2)
    old.reset()
    new.reset()
    server.process.terminate()
    assert [pdu.field for pdu in iter(new.read, None)] == codes
    assert old.read() is None
    assert server.process.wait(process.PATIENCE) == 0
