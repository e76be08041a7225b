"""Measures rpki-validator beside rpki-client and FORT, at one scale and at a tenth of it.

Every run is a new process on the same two cores, with the files in the page cache and no state from
an earlier run. Times are the best of the runs. Memory is the peak of a program's largest process.
"""

import argparse
import dataclasses
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

from global_rpki import Repository, generate
from support import paths, peers, process

CORES = 2
OURS = "rpki-validator"


@dataclasses.dataclass
class Contestant:
    name: str
    command: list[object]
    user: str | None = peers.USER


@dataclasses.dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


def prepare(repository: Repository, work: Path) -> list[Contestant]:
    """Each writes work/csv. rpki-client prunes its cache, so it gets one of hard links."""
    mirror = repository.directory / "mirror"
    tals = sorted(repository.directory.glob("*.tal"))
    (work / "tals").mkdir()
    process.run("cp", "--recursive", "--link", mirror, work / "cache", timeout=None)
    for tal in tals:
        shutil.copy(tal, work / "tals")
        anchor = work / "cache" / "ta" / tal.stem
        anchor.mkdir(parents=True)
        shutil.copy(mirror / tal.read_text().split()[0].removeprefix("rsync://"), anchor)
    process.give_to(peers.USER, work)
    tal_options = [word for tal in tals for word in ("-t", tal)]
    return [
        Contestant(OURS, [paths.RPKI_VALIDATOR, "run", "--tal", work / "tals", "--repository",
                          mirror, "--jobs", CORES, "--output", work / "csv"], user=None),
        Contestant("rpki-client", [*peers.command("rpki-client"), "-n", "-c", "-d", work / "cache",
                                   *tal_options, work]),
        Contestant("FORT", [*peers.command("fort"), "--mode=standalone", "--work-offline",
                            f"--tal={work}/tals", f"--local-repository={mirror}",
                            f"--output.roa={work}/csv", "--log.output=console"]),
    ]


def run_once(contestant: Contestant, work: Path) -> Cost:
    """GNU time starts the program, because a child of Python would inherit Python's peak."""
    (work / "csv").unlink(missing_ok=True)
    timed = ["/usr/bin/time", "--format=%U %S %M", *contestant.command]
    start = time.perf_counter()
    result = process.run(*timed, user=contestant.user, timeout=None)
    wall = time.perf_counter() - start
    user, system, kilobytes = map(float, result.stderr.splitlines()[-1].split())
    return Cost(wall, user + system, kilobytes * 1024 / 1e6)


def measure(repository: Repository, runs: int) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory(dir=repository.directory) as work:
        return measure_in(Path(work), repository, runs)


def measure_in(work: Path, repository: Repository, runs: int) -> dict[str, Cost]:
    contestants = prepare(repository, work)
    run_once(contestants[0], work)  # fills the page cache
    expected = peers.read_payloads((work / "csv").read_text())
    if len(expected) != repository.payloads:
        sys.exit(f"{OURS} gave {len(expected)} payloads of {repository.payloads}")

    print(f"\n{repository.files:,} files, {repository.payloads:,} payloads, best of {runs}")
    print(f"{'':16}{'wall s':>10}{'CPU s':>10}{'peak MB':>10}")
    costs = {}
    for contestant in contestants:
        samples = [run_once(contestant, work) for _ in range(runs)]
        if peers.read_payloads((work / "csv").read_text()) != expected:
            sys.exit(f"{contestant.name} disagrees on the payloads")
        costs[contestant.name] = cost = Cost(min(sample.wall for sample in samples),
                                             min(sample.cpu for sample in samples),
                                             max(sample.megabytes for sample in samples))
        print(f"{contestant.name:16}{cost.wall:10.2f}{cost.cpu:10.2f}{cost.megabytes:10.1f}",
              flush=True)
    return costs


def verifications_per_second() -> float:
    result = process.run("openssl", "speed", "-mr", "-seconds", "2", "rsa2048")
    return float(re.findall(r"^\+F2:\d+:2048:[\d.]+:([\d.]+)", result.stdout, re.MULTILINE)[0])


def describe_machine() -> None:
    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{len(os.sched_getaffinity(0))} cores of {model[0] if model else os.uname().machine}")
    print(process.run("openssl", "version").stdout.strip())
    for name, option in (("rpki-client", "-V"), ("fort", "--version")):
        result = peers.run(name, option, status=None)
        print((result.stdout + result.stderr).strip().splitlines()[-1])


def judge(repository: Repository, costs: dict[str, Cost], tenth: Cost) -> None:
    ours = costs[OURS]
    others = [cost for name, cost in costs.items() if name != OURS]
    wall = min(cost.wall for cost in others) / ours.wall
    cpu = min(cost.cpu for cost in others) / ours.cpu
    memory = min(150, *(cost.megabytes for cost in others))
    growth = ours.wall / tenth.wall
    print()
    for met, text in (
        (wall >= 8, f"wall time: {wall:.1f} times faster than the better peer (target 8)"),
        (cpu >= 4.5, f"CPU time: {cpu:.1f} times less than the better peer (target 4.5)"),
        (ours.megabytes < memory, f"peak memory: {ours.megabytes:.0f} MB (target under "
                                  f"{memory:.0f}, the least of 150 and the peers, at scale 1)"),
        (growth <= 11, f"ten times the files: {growth:.1f} times the time (target 11 at most)"),
    ):
        print(f"{'met' if met else 'MISSED':8}{text}")
    floor = repository.signatures / verifications_per_second()
    print(f"{repository.signatures:,} RSA verifications alone take {floor:.2f} s of CPU; "
          f"we take {ours.cpu / floor:.2f} times that")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", type=Path, required=True,
                        help="keeps the generated repositories; the user nobody must reach it")
    parser.add_argument("--scale", type=float, default=0.1, help="1 is the global RPKI")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()

    os.umask(0o022)
    directory = arguments.directory.resolve()
    directory.mkdir(parents=True, exist_ok=True)
    if directory.stat().st_uid != os.geteuid():
        sys.exit(f"{directory} belongs to another user: choose another with BENCH_DIRECTORY")
    small, large = (generate(directory, scale) for scale in (arguments.scale / 10, arguments.scale))
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    describe_machine()
    tenth = measure(small, arguments.runs)[OURS]
    judge(large, measure(large, arguments.runs), tenth)


if __name__ == "__main__":
    main()
