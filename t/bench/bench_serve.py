"""Measures `rpki-validator serve` beside StayRTR, which is given the same payloads as JSON.

The servers and the routers share two cores. Memory is the peak of the serving process.
"""

import argparse
import contextlib
import http.client
import ipaddress
import os
import random
import selectors
import socket
import statistics
import sys
import time
from pathlib import Path

from support import paths, peers, process, rtr
from support.issuer import Issuer
from support.relying_party import inputs
from support.rrdp_site import Site
from support.rsyncd import Rsyncd
from support.serving import Bird, Server, memory_of
from support.tree import Tree

CORES = 2
PREFIXES_PER_ROA = 500
REJECTED_ROAS = 20
IPV6_EVERY = 5
QUERIES = 5000
NEW_ROAS = 9
RESET_QUERY = rtr.encode(1, rtr.RESET_QUERY)


def prefix_of(number: int) -> str:
    if number % IPV6_EVERY == 0:
        return str(ipaddress.IPv6Network(((0x2A00 << 112) + (number << 80), 48)))
    return str(ipaddress.IPv4Network(((1 << 24) + (number << 8), 24)))


def publish(folder: Path, payloads: int) -> Tree:
    """With some expired ROAs beyond the payloads, for the validity route to look through."""
    tree = Tree(folder)
    isp = tree.anchor().child("isp", "0.0.0.0/0, ::/0")
    valid = [range(first, min(first + PREFIXES_PER_ROA, payloads))
             for first in range(0, payloads, PREFIXES_PER_ROA)]
    rejected = [range(first, first + PREFIXES_PER_ROA) for first in range(
        payloads, payloads + REJECTED_ROAS * PREFIXES_PER_ROA, PREFIXES_PER_ROA)]
    for numbers in valid + rejected:
        roa = isp.roa(str(numbers.start), 1 + numbers.start // PREFIXES_PER_ROA,
                      ", ".join(map(prefix_of, numbers)), "0.0.0.0/0, ::/0")
        if numbers.start >= payloads:
            roa.ee.end = tree.now - 1
        isp.flush()
    tree.publish()
    return tree


def fetch_pdus(port: int) -> list[bytes]:
    """The answer to a Reset Query, or nothing while there is no data."""
    with contextlib.closing(rtr.Router(port, 1)) as router:
        router.socket.sendall(RESET_QUERY)
        pdus = []
        while (pdu := router.read()) and pdu.kind != rtr.ERROR:
            pdus.append(rtr.encode(pdu.version, pdu.kind, pdu.field, pdu.body))
            if pdu.kind == rtr.END:
                return pdus
    return []


def transfer(port: int, routers: int, size: int) -> float:
    """Seconds until each router has the whole answer. They count bytes, and keep none."""
    buffer = bytearray(1 << 20)
    with contextlib.ExitStack() as stack, selectors.DefaultSelector() as selector:
        left = {stack.enter_context(socket.create_connection(("127.0.0.1", port))): size
                for _ in range(routers)}
        start = time.perf_counter()
        for router in left:
            router.sendall(RESET_QUERY)
            selector.register(router, selectors.EVENT_READ, router)
        while selector.get_map():
            ready = selector.select(process.PATIENCE)
            for key, _ in ready:
                count = key.data.recv_into(buffer)
                left[key.data] -= count
                if count == 0 or left[key.data] <= 0:
                    selector.unregister(key.data)
            if not ready:
                break
        if any(left.values()):
            sys.exit(f"the server on port {port} did not give every router {size} bytes")
        return time.perf_counter() - start


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(name: str, daemon: process.Daemon, port: int, size: int,
            arguments: argparse.Namespace) -> tuple[float, float]:
    before = cpu_seconds(daemon.process.pid)
    wall = transfer(port, arguments.routers, size)
    cpu = cpu_seconds(daemon.process.pid) - before
    megabytes = memory_of(daemon.process.pid, "VmHWM") / 1e6
    print(f"{name:16}{wall:10.2f}{cpu:10.2f}{megabytes:10.1f}", flush=True)
    return wall, megabytes


def query_milliseconds(server: Server, payloads: int) -> float:
    """Half of the routes have the wrong AS, so that the reason is looked for."""
    chance = random.Random(1)
    connection = http.client.HTTPConnection("127.0.0.1", server.http_port)
    before = cpu_seconds(server.process.pid)
    for query in range(QUERIES):
        number, wrong = chance.randrange(payloads), query % 2
        asn = 1 + number // PREFIXES_PER_ROA + wrong
        connection.request("GET", f"/api/v1/validity/{asn}/{prefix_of(number)}")
        if (b'"invalid"' if wrong else b'"valid"') not in connection.getresponse().read():
            sys.exit(f"the wrong state for AS{asn} {prefix_of(number)}")
    connection.close()
    return 1000 * (cpu_seconds(server.process.pid) - before) / QUERIES


def compare(folder: Path, arguments: argparse.Namespace) -> list[tuple[bool, str]]:
    tree = publish(folder, arguments.payloads)
    port = process.free_port()
    print(f"{arguments.payloads:,} payloads to {arguments.routers} routers\n"
          f"{'':16}{'wall s':>10}{'CPU s':>10}{'peak MB':>10}")
    with Server(folder, *inputs(tree)) as server:
        server.wait_for_runs()
        expected = fetch_pdus(server.rtr_port)
        if len(expected) != arguments.payloads + 2:
            sys.exit(f"we serve {len(expected) - 2} payloads")
        size = sum(map(len, expected))
        server.revalidate()  # the peak includes a change of sets
        ours = measure("rpki-validator", server, server.rtr_port, size, arguments)
        query = query_milliseconds(server, arguments.payloads)
        (folder / "vrps.json").write_text(server.get("/json")[1])
    with peers.start("stayrtr", "-bind", f"127.0.0.1:{port}", "-metrics.addr", "", "-cache",
                     folder / "vrps.json", log=folder / "stayrtr.log") as stayrtr:
        stayrtr.wait_for_port(port)
        if set(process.wait_for(lambda: fetch_pdus(port), "data")[1:-1]) != set(expected[1:-1]):
            sys.exit("StayRTR sends other PDUs than we do")
        theirs = measure("StayRTR", stayrtr, port, size, arguments)
    return [
        (theirs[0] >= 2 * ours[0], f"transfers: {theirs[0] / ours[0]:.1f} times faster (target 2)"),
        (ours[1] < theirs[1], f"memory: {ours[1]:.0f} MB (target under {theirs[1]:.0f})"),
        (query < 1, f"a validity query: {query:.2f} ms of CPU (target under 1)")]


def follow_roas(folder: Path, count: int) -> tuple[bool, str]:
    """rsync gives only the trust anchor's certificate, so all else must come by RRDP."""
    port = process.free_port()
    with contextlib.ExitStack() as stack:
        issuer = stack.enter_context(Issuer(
            folder, repository=f"rsync://localhost:{port}/repository/",
            directives=["RPKIPublishInterval 1s", "RPKIRRDPInterval 1s"]))
        Site(issuer).turn_on()
        issuer.add_class()
        issuer.httpd.start()
        (folder / "anchor").mkdir()
        for certificate in issuer.current.glob("*.cer"):
            (folder / "anchor" / certificate.name).write_bytes(certificate.read_bytes())
        stack.enter_context(Rsyncd(folder, {"repository": folder / "anchor"}, port))
        server = stack.enter_context(Server(
            folder, "--tal", issuer.tal(), "--repository", folder / "mirror", "--rrdp", "--sync",
            "--tls-ca", issuer.httpd.certificate_file, "--allow-private-hosts", "--refresh", "1s"))
        bird = stack.enter_context(Bird(folder, server.rtr_port))
        times = []
        for asn in range(1, count + 1):
            start = time.perf_counter()
            issuer.ca("roa", "add", asn, "192.0.2.0/24")
            process.wait_for(lambda: (asn, "192.0.2.0/24", 24) in bird.payloads, "BIRD")
            times.append(time.perf_counter() - start)
    return max(times) < 10, (f"from `roa add` to BIRD by RRDP, {count} times: median "
                             f"{statistics.median(times):.1f} s, worst {max(times):.1f} s "
                             "(target under 10)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--payloads", type=int, default=800_000)
    parser.add_argument("--routers", type=int, default=100)
    arguments = parser.parse_args()

    os.umask(0o022)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    with paths.temporary_folder() as first, paths.temporary_folder() as second:
        results = [*compare(first, arguments), follow_roas(second, NEW_ROAS)]
    print()
    for met, text in results:
        print(f"{'met' if met else 'MISSED':8}{text}")


if __name__ == "__main__":
    main()
