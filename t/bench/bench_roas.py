"""Times `roa import` beside `openssl genrsa`, and the commands that read a table of routes."""

import argparse
import gzip
import random
import time
from collections.abc import Callable

from support import paths, process
from support.hierarchy import agreed_payloads
from support.issuer import Issuer

Route = tuple[int, str]


def seconds_of(work: Callable[[], object]) -> float:
    start = time.monotonic()
    work()
    return time.monotonic() - start


def our_routes(count: int) -> list[Route]:
    return [(64496, f"10.{number >> 8}.{number & 255}.0/24") for number in range(count)]


def other_routes(count: int) -> list[Route]:
    """Four fifths are IPv4, as in the global table."""
    draw = random.Random(1).randrange
    return [(draw(1, 400000), f"{draw(11, 224)}.{draw(256)}.{draw(256)}.0/24" if number % 5
             else f"2a{draw(16):02x}:{draw(65536):x}:{draw(65536):x}::/48")
            for number in range(count)]


def measure_import(issuer: Issuer, routes: list[Route]) -> None:
    file = issuer.file("".join(f"{prefix} => {asn}\n" for asn, prefix in routes))
    keys = seconds_of(lambda: [process.run("openssl", "genrsa", "2048") for _ in routes])
    ours = seconds_of(lambda: issuer.ca("roa", "import", file, timeout=None))
    assert agreed_payloads([issuer]) == {(asn, prefix, 24) for asn, prefix in routes}
    print(f"{len(routes)} times openssl genrsa 2048: {keys:.1f} s")
    print(f"importing and publishing as many ROAs: {ours:.1f} s, {keys / ours:.1f} times faster; "
          "target: 4")

    issuer.ca("rollover", "start", "main")
    rollover = seconds_of(lambda: issuer.ca("rollover", "activate", "--force", "main",
                                            timeout=None))
    print(f"reissuing them in a rollover: {rollover:.1f} s", flush=True)


def route_files(routes: list[Route]) -> dict[str, bytes]:
    ris = "".join(f"{asn}\t{prefix}\t300\n" for asn, prefix in routes).encode()
    return {
        "RIS dump": ris,
        "RIS dump, gzipped": gzip.compress(ris, 6),
        "bgpdump -m": "".join(
            f"TABLE_DUMP2|1767225600|B|192.0.2.1|64500|{prefix}|64500 64501 64502 {asn}|IGP|"
            "192.0.2.1|0|0|64500:1 64500:2|NAG||\n" for asn, prefix in routes).encode(),
        "CSV": ("Origin,Prefix\n" + "".join(f"AS{asn},{prefix}\n"
                                            for asn, prefix in routes)).encode(),
    }


def measure_routes(issuer: Issuer, routes: list[Route], roas: int) -> None:
    print(f"{len(routes)} routes; target: under 3 s for a million")
    nothing = issuer.file("ASN,IP Prefix\n")
    for name, content in route_files(routes).items():
        file = issuer.file(content)
        for label, command, expected in [
                ("roa check", ["check"], f"Our routes: {roas} valid"),
                ("roa import --dry-run", ["import", "--dry-run", nothing], "valid -> not-found")]:
            result = process.run("/usr/bin/time", "--format=%e %M",
                                 *issuer.command("roa", *command, "--routes", file), timeout=None)
            assert expected in result.stdout
            seconds, kilobytes = map(float, result.stderr.splitlines()[-1].split())
            print(f"{name:18} {label:21} {seconds:5.2f} s {kilobytes * 1024 / 1e6:5.0f} MB",
                  flush=True)
        file.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--roas", type=int, default=200)
    parser.add_argument("--routes", type=int, default=1000000)
    arguments = parser.parse_args()
    ours = our_routes(arguments.roas)
    with paths.temporary_folder() as folder, Issuer(folder) as issuer:
        issuer.add_class(ipv4="10.0.0.0/8")
        measure_import(issuer, ours)
        measure_routes(issuer, other_routes(arguments.routes - len(ours)) + ours, len(ours))


if __name__ == "__main__":
    main()
