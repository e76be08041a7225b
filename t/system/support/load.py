"""Sends requests that were signed beforehand, at little cost to the sender, and times each one."""

import dataclasses
import re
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from support.client.child import Child
from support.client.connection import Connection, Response

_LENGTH = re.compile(rb"Content-Length: (\d+)\r\n", re.IGNORECASE)


@dataclasses.dataclass
class Script:
    """The requests that one child will send, each after the answer to the last."""

    child: Child
    bodies: list[bytes]


@dataclasses.dataclass
class Result:
    seconds: float
    latencies: list[float]
    own_cpu_seconds: float

    @property
    def rate(self) -> float:
        return len(self.latencies) / self.seconds

    def percentile(self, rank: int) -> float:
        return statistics.quantiles(self.latencies, n=100, method="inclusive")[rank - 1]


def script(child: Child, messages: Iterable[bytes]) -> Script:
    """Each is signed a second after the last, so even a list query must be written to disk."""
    crls = [child.anchor.crl(child.around_now(after=86400))]
    bodies = []
    for message in messages:
        child.last_signed = max(child.last_signed, child.now()) + 1
        bodies.append(child.sign(message, crls=crls))
    return Script(child, bodies)


def _open(child: Child) -> Connection:
    """httpd keeps a thread waiting on a new connection until it has served a first request."""
    connection = child.connect()
    connection.send("OPTIONS", "*", {})
    connection.receive()
    return connection


def _exchange(child: Child, connection: Connection, body: bytes) -> bytes:
    """The body of the answer, read without the standard library's slow header parser."""
    child.begin(connection, body)
    received = b""
    while True:
        more = connection.socket.recv(65536)
        assert more, f"the connection closed after {received!r}"
        received += more
        head, _, answer = received.partition(b"\r\n\r\n")
        if answer and len(answer) == int(_LENGTH.search(head + b"\r\n")[1]):
            return answer


def run(scripts: Sequence[Script], outcome: str, *, at_once: int, keep_alive: bool = True,
        pause: float = 0, until: Callable[[], bool] = lambda: False) -> Result:
    """Keeps `at_once` requests under way. Every answer must be of the type `outcome`.

    A sender takes its children in turn, and waits for `pause` after each answer. The last answer to
    each child is checked in full, once the clock has stopped.
    """
    expected = scripts[0].child.mark_of(outcome)
    connections = {each.child: _open(each.child) for each in scripts} if keep_alive else {}
    last_answers: dict[Child, bytes] = {}

    def exchange(child: Child, body: bytes) -> bytes:
        if keep_alive:
            return _exchange(child, connections[child], body)
        with child.connect() as connection:
            return _exchange(child, connection, body)

    def send(share: Sequence[Script]) -> list[float]:
        latencies = []
        for turn in zip(*(each.bodies for each in share), strict=True):
            for each, body in zip(share, turn):
                if until():
                    return latencies
                start = time.perf_counter()
                answer = last_answers[each.child] = exchange(each.child, body)
                latencies.append(time.perf_counter() - start)
                assert expected in answer, answer
                if pause:
                    time.sleep(pause)
        return latencies

    for each in scripts:
        each.child.tls_context()
    start, cpu = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(at_once) as pool:
        shares = list(pool.map(send, [scripts[first::at_once] for first in range(at_once)]))
    result = Result(time.perf_counter() - start, sum(shares, []), time.process_time() - cpu)

    for connection in connections.values():
        connection.socket.close()
    for child, answer in last_answers.items():
        response = Response(200, {"content-type": child.media_type}, answer)
        reply = child.read(response)
        # The outcome of an error_response is its status.
        assert reply.outcome == outcome or reply.xml.get("type") == outcome
    return result
