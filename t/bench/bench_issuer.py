"""Measures the issuer in real httpd (event), over mutual TLS, with durable commits."""

import argparse
import functools
import itertools
import os
import re
import statistics
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from support import httpd, keys, load, paths, process, softhsm
from support.client import bpki, certificate_request
from support.client.child import Child
from support.client.connection import Connection, tls_context
from support.issuer import Issuer

AT_ONCE = 64
ACTIVE = 6 * AT_ONCE
LISTS, NEW_CONNECTIONS, ISSUES = 32, 8, 16  # requests of each kind from each active child
PUBLICATIONS = 5
BYSTANDERS, BYSTANDER_PAUSE = 8, 0.04  # those who send list queries during a publication
SCRAPES = ("?metrics", "", "?q=10.0.1.0/24")
OPEN_STATUS = ["<Location /rpki-status>", "Require ip 127.0.0.1", "</Location>"]

SERVER = ["StartServers 2", "ThreadLimit 128", "ThreadsPerChild 128", "MaxRequestWorkers 256",
          "MinSpareThreads 128", "MaxSpareThreads 512", "KeepAliveTimeout 600",
          "LogLevel rpki_updown:warn"]


@dataclass
class Figures:
    rates: dict[str, load.Result]
    server_cpu: dict[str, float]  # seconds a request
    publications: list[float]
    slowest_answer: float
    scrapes: dict[str, tuple[float, float]]  # how long each takes, and the slowest answer meanwhile


def signatures_a_second() -> float:
    report = process.run("openssl", "speed", "-mr", "-seconds", 3, "rsa2048").stdout
    return float(report.split("+F2:")[1].split(":")[2])


def seeded(directory: Path, children: int) -> Path:
    """A CA in which each child has a published certificate. It is kept for the next run."""
    if children < ACTIVE:
        raise SystemExit(f"the benchmark needs at least {ACTIVE} children")
    folder = directory / f"issuer-{children}"
    if not (folder / "ready").exists():
        print(f"enrolling {children} children in {folder}", flush=True)
        process.run("rm", "-rf", folder)
        folder.mkdir(parents=True)
        issuer = Issuer(folder)
        issuer.add_class()
        process.run(paths.OUT / "t" / "seed_issuer", issuer.directory, children - ACTIVE,
                    issuer.file(bpki.self_signed("member").certificate),
                    issuer.file(certificate_request.pkcs10(keys.fresh())), timeout=None)
        issuer.ca("publish", timeout=None)
        (folder / "ready").touch()
    return folder / "ca"


def enrol_active(issuer: Issuer) -> list[Child]:
    children = []
    for number in range(ACTIVE):
        child = issuer.holder(asn=str(64512 + number), ipv6=f"2001:db8:{number:x}::/48",
                              ipv4=f"10.{number // 256}.{number % 256}.0/24")
        child.service = urlsplit(f"{issuer.httpd.url}/updown")
        children.append(child)
    return children


def lists(children: list[Child], count: int) -> list[load.Script]:
    return [load.script(child, [child.message()] * count) for child in children]


def issues(children: list[Child], count: int) -> list[load.Script]:
    return [load.script(child, [child.issue_message("main", keys.fresh()) for _ in range(count)])
            for child in children]


def beside_lists(children: list[Child], task: Callable[[], object]) -> tuple[float, float]:
    """How long the task takes, and the slowest answer meanwhile."""
    scripts = lists(children[:BYSTANDERS], 250)
    begun, done = threading.Event(), threading.Event()
    answers = itertools.count()

    def is_over() -> bool:
        begun.set()
        return next(answers) >= BYSTANDERS and done.is_set()

    with ThreadPoolExecutor() as pool:
        traffic = pool.submit(load.run, scripts, "list_response", at_once=BYSTANDERS,
                              pause=BYSTANDER_PAUSE, until=is_over)
        begun.wait(process.PATIENCE)
        start = time.perf_counter()
        try:
            task()
        finally:
            done.set()
        seconds = time.perf_counter() - start
    return seconds, max(traffic.result().latencies)


def publish_one_change(issuer: Issuer, children: list[Child]) -> tuple[float, float]:
    issued = children[0].issue("main", keys.fresh()).issued
    figures = beside_lists(children[1:], lambda: issuer.ca("publish"))
    assert issuer.published(issued.attributes["cert_url"]).read_bytes() == issued.certificate.der
    return figures


def scrape(issuer: Issuer, query: str) -> None:
    context = tls_context(httpd.server_identity().certificate, None)
    with Connection(issuer.httpd.port, context) as connection:
        connection.send("GET", f"/rpki-status{query}", {})
        assert connection.receive().status == 200


def move_into_token(issuer: Issuer) -> None:
    token = softhsm.Token(issuer.folder / "token")
    issuer.environment |= token.environment
    issuer.httpd.environment |= token.environment
    issuer.ca("set", "--key-store", token.uri)
    for step in ("start",), ("activate", "--force"), ("finish",):
        issuer.ca("rollover", step[0], "main", *step[1:], timeout=None)


def run_baseline(checkout: Path, script: str, directory: Path, children: int) -> str:
    """What another release's own benchmark prints. It keeps seeded CAs of its own format."""
    process.run("make", "-C", checkout, f"-j{os.cpu_count()}", "all", "build/out/t/seed_issuer",
                env={"MAKEFLAGS": ""}, timeout=None)
    text = process.run(sys.executable, checkout / "t/bench" / script, "--directory",
                       directory / "baseline", "--children", children, timeout=None,
                       env={"PYTHONPATH": checkout / "t/system", "RPKI_OUT": "build/out"}).stdout
    print(f"\nthe baseline, {checkout}:\n{text}", flush=True)
    return text


def measure(issuer: Issuer) -> Figures:
    figures = Figures({}, {}, [], 0, {})

    def timed(name: str, scripts: list[load.Script], outcome: str, keep_alive: bool = True) -> None:
        process.run("sync", "--file-system", issuer.directory)
        before = issuer.httpd.cpu_seconds()
        result = load.run(scripts, outcome, at_once=AT_ONCE, keep_alive=keep_alive)
        figures.rates[name] = result
        figures.server_cpu[name] = (issuer.httpd.cpu_seconds() - before) / len(result.latencies)

    children = enrol_active(issuer)
    issuer.httpd.directives = ["RPKIPublishInterval 0", *OPEN_STATUS]
    issuer.httpd.start()
    load.run(issues(children, 1), "issue_response", at_once=AT_ONCE)
    issuer.ca("publish")
    process.run("sync", "--file-system", issuer.directory)
    figures.publications, answers = zip(*(publish_one_change(issuer, children[turn:])
                                          for turn in range(PUBLICATIONS)))
    figures.slowest_answer = max(answers)
    for query in SCRAPES:
        figures.scrapes[query] = beside_lists(children, functools.partial(scrape, issuer, query))

    # From here on the module publishes by itself, as it would in service.
    issuer.httpd.directives = []
    issuer.httpd.graceful()
    timed("list", lists(children, LISTS), "list_response")
    timed("list, new connection", lists(children, NEW_CONNECTIONS), "list_response", False)
    timed("issue", issues(children, ISSUES), "issue_response")
    return figures


def report(title: str, figures: Figures, signatures: float) -> None:
    print(f"\n{title:20} a second   of S   p50 ms   p99 ms   CPU ms: httpd  generator")
    for name, result in figures.rates.items():
        print(f"{name:22} {result.rate:6.0f} {result.rate / signatures:6.2f}"
              f" {1000 * result.percentile(50):8.1f} {1000 * result.percentile(99):8.1f}"
              f" {1000 * figures.server_cpu[name]:15.2f}"
              f" {1000 * result.own_cpu_seconds / len(result.latencies):10.2f}")
    print(f"publishing one change: median {statistics.median(figures.publications):.2f} s, worst"
          f" {max(figures.publications):.2f} s (target 3); slowest answer meanwhile"
          f" {1000 * figures.slowest_answer:.0f} ms (target 250)")
    for query, (seconds, slowest) in figures.scrapes.items():
        print(f"/rpki-status{query}: {seconds:.2f} s; slowest answer meanwhile"
              f" {1000 * slowest:.0f} ms", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", type=Path, required=True, help="where seeded CAs are kept")
    parser.add_argument("--children", type=int, nargs="+", default=[500, 50000])
    parser.add_argument("--baseline", type=Path, help="a checkout of the release to compare with")
    arguments = parser.parse_args()
    seeds = {children: seeded(arguments.directory, children) for children in arguments.children}

    signatures = signatures_a_second()
    print(f"S = {signatures:.0f} RSA-2048 signatures a second; targets: list 0.35 S, issue 0.17 S")
    results = []
    for children, seed in seeds.items():
        with paths.temporary_folder() as folder, \
                Issuer(folder, copy_of=seed, main_directives=SERVER) as issuer:
            results.append(measure(issuer))
        report(f"{children} children", results[-1], signatures)
    if len(results) > 1:
        ratios = (f"{name} {result.rate / results[0].rates[name].rate:.2f}"
                  for name, result in results[-1].rates.items())
        print(f"\nlargest against smallest (target 0.80): {'; '.join(ratios)}")

    if arguments.baseline:
        text = run_baseline(arguments.baseline, "bench_issuer.py", arguments.directory,
                            arguments.children[-1])
        for name, before in re.findall(r"^(list|issue) +(\d+)", text, re.MULTILINE):
            print(f"{name}: {results[-1].rates[name].rate / int(before):.2f} times the baseline's"
                  " rate (target 1.3)")

    with paths.temporary_folder() as folder, \
            Issuer(folder, copy_of=seeds[min(seeds)], main_directives=SERVER) as issuer:
        move_into_token(issuer)
        report(f"{min(seeds)}, in SoftHSM", measure(issuer), signatures)


if __name__ == "__main__":
    main()
