"""Input past a limit is refused at small cost, and below it cost grows no faster than n log n.

Cost is the workers' CPU time, so that a busy machine does not fail these tests.
"""

import random

import pytest

from support import der, keys, paths
from support.client.child import element
from support.issuer import EVERYTHING

MAX_REQUEST_SIZE = 2560 * 1024
MAX_SET_LENGTH = 512000
MEMORY_CAP = 128 << 20
CPU_CAP = 5 if paths.SANITIZE else 1


@pytest.fixture
def capped(stocked):
    issuer = stocked("RPKIPublishInterval 0", mpm="prefork")
    if not paths.SANITIZE:
        issuer.httpd.launcher = ["prlimit", f"--data={MEMORY_CAP}"]
    issuer.httpd.start()
    return issuer


def costed(issuer, child, body):
    before = issuer.httpd.cpu_seconds()
    reply = child.post(body)
    return reply, issuer.httpd.cpu_seconds() - before


def nested_sequences(depth):
    headers, size = [], 0
    for _ in range(depth):
        headers.append(b"\x30\x84" + size.to_bytes(4, "big"))
        size += 6
    return b"".join(reversed(headers))


def issue(child, **sets):
    return child.sign(child.issue_message("main", keys.fresh(), **sets))


# Each row makes a request, and gives the outcomes that would do and a word of the logged cause.
EXCESSIVE = {
    "XML depth": (lambda c: c.sign(c.message("list", "<a>" * 200000 + "</a>" * 200000)),
                  {400}, "limit|more than|deep"),
    "XML elements": (lambda c: c.sign(c.message("list", "<a/>" * 500000)),
                     {400}, "limit|more than"),
    "XML attributes": (lambda c: c.sign(c.message(**{f"a{n}": "" for n in range(200000)})),
                       {400}, "limit|more than"),
    "XML namespaces": (lambda c: c.sign(c.message(**{f"xmlns:a{n}": "b:" for n in range(100000)})),
                       {400}, "limit|more than"),
    "DER depth": (lambda c: nested_sequences(400000), {400}, "CMS"),
    "BER depth": (lambda c: b"\x30\x80" * 1000000, {400}, "CMS"),
    "DER depth in the PKCS#10": (
        lambda c: c.sign(c.issue_message("main", nested_sequences(60000))), {1203}, "PKCS"),
    "DER length": (lambda c: b"\x30\x84\x7f\xff\xff\xff" + c.sign()[4:], {400}, "CMS"),
    "certificates": (lambda c: c.sign(certificates=[c.signer.certificate] * 2500),
                     {400}, "limit|more than"),
    "signed attributes": (lambda c: c.sign(edit_attributes=lambda usual: sorted(
        usual + [der.attribute(f"2.999.{n}", der.NULL) for n in range(150000)])),
        {400}, "limit|more than"),
    "set length": (lambda c: issue(c, asn="1," * (MAX_SET_LENGTH // 2) + "1"),
                   {1103, 1203}, "512000"),
    "items in a set": (lambda c: issue(c, asn="1," * 250000 + "1"), {1103, 1203}, "200000"),
    "class name": (lambda c: c.sign(c.message("revoke", element(
        "key", class_name="x" * 2000000, ski="A" * 27))), {1103, 1301}, "1024"),
}


@pytest.mark.parametrize("case", EXCESSIVE)
def test_excess_is_refused_quickly_and_clearly(capped, case):
    make, outcomes, cause = EXCESSIVE[case]
    child, log = capped.holder(), capped.httpd.watch_log()
    reply, cost = costed(capped, child, make(child))
    assert reply.outcome in outcomes and cost < CPU_CAP
    assert any(word in log.text() for word in cause.split("|")), log.text()
    assert child.list().outcome == "list_response"


def test_oversized_request_gives_413_before_its_body_is_sent(capped):
    child = capped.holder()
    with child.connect() as connection:
        connection.socket.sendall(connection.head("POST", "/updown", {
            "Content-Type": child.dialect.value, "Content-Length": str(MAX_REQUEST_SIZE + 1),
            "Expect": "100-continue"}))
        assert connection.socket.recv(4096).startswith(b"HTTP/1.1 413 ")
    assert "RPKIMaxRequestSize" in capped.httpd.log()
    assert child.post(bytes(MAX_REQUEST_SIZE)).outcome == 400


def test_chunks_count_towards_the_request_size(capped):
    child = capped.holder()
    with child.connect() as connection:
        connection.socket.sendall(connection.head("POST", "/updown", {
            "Content-Type": child.dialect.value, "Transfer-Encoding": "chunked"}))
        for chunk in bytes(MAX_REQUEST_SIZE), b"\0", b"":
            connection.socket.sendall(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        assert connection.receive().status == 413


def test_slow_sender_holds_no_lock(capped):
    child = capped.holder()
    body = child.sign(signing_time=child.now() + 600)
    with child.connect() as slow:
        slow.socket.sendall(slow.head("POST", "/updown", {
            "Content-Type": child.dialect.value, "Content-Length": str(len(body))}) + body[:-1])
        assert child.issue("main", keys.fresh()).outcome == "issue_response"
        capped.ca("publish")
        slow.socket.sendall(body[-1:])
        assert child.read(slow.receive()).outcome == "list_response"


@pytest.mark.parametrize("family, usual, item", [
    ("asn", 6799, lambda n: str(100000 + 2 * n)),
    ("ipv6", 3200, lambda n: f"2a00:{2 * n + 1:x}::/32")])
def test_ten_times_the_items_cost_little_more_than_ten_times_as_much(capped, family, usual, item):
    """The larger set is close to the most that the schema admits."""
    def cost_of(count):
        items = [item(number) for number in range(count)]
        shuffled = ",".join(random.Random(count).sample(items, count))
        costs = []
        for _ in range(2):
            child = capped.holder(**EVERYTHING)
            reply, cost = costed(capped, child, issue(child, **{family: shuffled}))
            costs.append(cost)
        assert ",".join(items) in reply.certificate.sets
        return min(costs)

    small, large = cost_of(usual), cost_of(10 * usual)
    print(f"{family}: {usual} items {1000 * small:.0f} ms, ten times as many {1000 * large:.0f} ms")
    assert large < 20 * small, "n log n would be 13 times, and n squared 100"


def test_allocation_too_large_for_the_schema_never_gives_a_short_list(capped):
    child = capped.enrol()
    rows = "".join(f"{child.handle},main,2a00:{n:x}:1::/48\n" for n in range(40000))
    result = capped.ca("import", capped.file("child,class,resource\n" + rows), status=None)
    if result.returncode == 0:
        assert child.list().outcome == 2001
    assert "512000" in result.stderr + capped.httpd.log()
