"""Times `rpki-ca import` of ten rows for each child, when every child has a certificate."""

import argparse
import random
import re
from pathlib import Path

from bench_issuer import run_baseline, seeded
from support import paths, process
from support.client.child import Child
from support.hierarchy import listing
from support.issuer import Issuer

TARGET = "under 30 s and 500 MB for 500,000 rows"


def export(handles: list[str]) -> str:
    """Two AS numbers, five IPv4 and three IPv6 prefixes each, none adjacent, in random order."""
    rows = []
    for number, handle in enumerate(handles):
        resources = [f"AS{200000 + 4 * number + 2 * each}" for each in range(2)]
        resources += [f"{32 + 16 * each + (number >> 16)}.{number >> 8 & 255}.{number & 255}.0/24"
                      for each in range(5)]
        resources += [f"2c{each:02x}:{number >> 16:x}:{number & 65535:x}::/48" for each in range(3)]
        rows += [f"{handle},main,{resource}\n" for resource in resources]
    random.Random(1).shuffle(rows)
    return "child,class,resource\n" + "".join(rows)


def enrol_up_to(issuer: Issuer, children: int) -> list[str]:
    """The seeded CA leaves room for the children that the issuer's benchmark enrols itself."""
    handles = [row["handle"] for row in listing(issuer, "child", "list")]
    request = issuer.file(Child("any").child_request())
    while len(handles) < children:
        handles.append(f"late-{len(handles)}")
        issuer.ca("child", "add", "--request", request, "--handle", handles[-1])
    return handles


def measure(issuer: Issuer, label: str, *arguments: object) -> float:
    result = process.run("/usr/bin/time", "--format=%e %M", *issuer.command(*arguments),
                         timeout=None)
    seconds, kilobytes = map(float, result.stderr.splitlines()[-1].split())
    print(f"{label:24} {seconds:6.1f} s {kilobytes * 1024 / 1e6:5.0f} MB   "
          f"{result.stdout.splitlines()[-1]}", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", type=Path, required=True, help="where seeded CAs are kept")
    parser.add_argument("--children", type=int, default=50000)
    parser.add_argument("--baseline", type=Path, help="a checkout of the release to compare with")
    arguments = parser.parse_args()
    seed = seeded(arguments.directory, arguments.children)
    with paths.temporary_folder() as folder, Issuer(folder, copy_of=seed) as issuer:
        file = issuer.file(export(enrol_up_to(issuer, arguments.children)))
        print(f"{10 * arguments.children} rows for {arguments.children} children; target: {TARGET}")
        measure(issuer, "dry run", "import", "--dry-run", "--force", file)
        measure(issuer, "every allocation changes", "import", "--force", file)
        measure(issuer, "nothing changes", "import", file)
        seconds = measure(issuer, "reissuing afterwards", "publish")
    if arguments.baseline:
        text = run_baseline(arguments.baseline, "bench_import.py", arguments.directory,
                            arguments.children)
        before = float(re.search(r"reissuing afterwards +([\d.]+)", text)[1])
        print(f"reissuing: {before / seconds:.2f} times as fast as the baseline (target 2)")


if __name__ == "__main__":
    main()
