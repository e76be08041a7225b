"""Other implementations, which `make peers` unpacks. They run offline, and never as root."""

import atexit
import contextlib
import csv
import functools
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping

import pytest

from support import paths, process

USER = "nobody"
FORT_IS_OFFLINE = "Looking for the TA certificate at the local files."  # said on every such run

Payload = tuple[int, str, int]  # AS number, prefix, maximum length


@dataclass
class Validation:
    """`payloads` is None if the peer wrote no output. `warnings` are its lines of complaint."""

    payloads: set[Payload] | None
    warnings: list[str]
    status: int
    output: str


@functools.cache
def _stage() -> Path:
    """Peers run from a copy, because the checkout may be where their user cannot go."""
    cleanup = contextlib.ExitStack()
    atexit.register(cleanup.close)
    stage = cleanup.enter_context(paths.temporary_folder("rpki-peers-"))
    for pattern in ("lib/*/*.so*", "usr/lib/*/*.so*"):
        for library in paths.PEERS.glob(pattern):
            shutil.copy(library, stage)
    return stage


@functools.cache
def command(name: str) -> tuple[str, ...]:
    """The words that start a peer's program. Skips the test if there is no such program."""
    unpacked = shutil.which(name, path=f"{paths.PEERS}/usr/bin:{paths.PEERS}/usr/sbin")
    program = unpacked or shutil.which(name)
    if program is None:
        pytest.skip(f"{name} is absent; run `make peers`")
    return "env", f"LD_LIBRARY_PATH={_stage()}", shutil.copy(program, _stage())


def run(name: str, *arguments: object, **options: Any) -> subprocess.CompletedProcess[Any]:
    """process.run for fort, rpki-client, rtrclient, bird or bgpd."""
    return process.run(*command(name), *arguments, user=USER, **options)


def start(name: str, *arguments: object, log: Path) -> process.Daemon:
    return process.Daemon([*command(name), *arguments], log, user=USER)


def read_payloads(text: str) -> set[Payload]:
    """Reads the CSV that we, rpki-client and FORT all write."""
    rows = list(csv.reader(text.splitlines()))[1:]
    return {(int(row[0].removeprefix("AS")), row[1], int(row[2])) for row in rows}


def _copy_inputs(folder: Path, tal: Path, mirror: Path) -> None:
    """Peers prune or write to their mirror, so each run gets a copy."""
    shutil.copy(tal, folder / "anchor.tal")
    shutil.copytree(mirror, folder / "mirror", ignore_dangling_symlinks=True)
    (folder / "out").mkdir()


def _outcome(result: subprocess.CompletedProcess[str], output: Path,
             warnings: list[str]) -> Validation:
    payloads = read_payloads(output.read_text()) if output.exists() else None
    return Validation(payloads, warnings, result.returncode, result.stdout + result.stderr)


def rpki_client(tal: Path, mirror: Path, env: Mapping[str, object] | None = None) -> Validation:
    """Validates a mirror, in which rsync://HOST/PATH is HOST/PATH."""
    with paths.temporary_folder() as folder:
        _copy_inputs(folder, tal, mirror)
        anchors = folder / "mirror" / "ta" / "anchor"
        anchors.mkdir(parents=True)
        for location in re.findall(r"^rsync://(\S+)", tal.read_text(), re.MULTILINE):
            if (mirror / location).exists():
                shutil.copy(mirror / location, anchors)
        process.give_to(USER, folder)
        result = run("rpki-client", "-n", "-c", "-d", folder / "mirror", "-t",
                     folder / "anchor.tal", folder / "out", status=None, env=env)
        return _outcome(result, folder / "out" / "csv", result.stderr.splitlines())


def fort(tal: Path, mirror: Path, env: Mapping[str, object] | None = None) -> Validation:
    """Validates a mirror, in which rsync://HOST/PATH is HOST/PATH."""
    with paths.temporary_folder() as folder:
        _copy_inputs(folder, tal, mirror)
        process.give_to(USER, folder)
        result = run("fort", "--mode=standalone", "--work-offline", f"--tal={folder}/anchor.tal",
                     f"--local-repository={folder}/mirror", f"--output.roa={folder}/out/csv",
                     "--log.output=console", "--log.level=error", "--validation-log.enabled=true",
                     "--validation-log.output=console", "--validation-log.level=warning",
                     status=None, env=env)
        lines = (result.stdout + result.stderr).splitlines()
        warnings = [line for line in lines
                    if re.search(r"\b(WRN|ERR|CRT)\b", line) and FORT_IS_OFFLINE not in line]
        return _outcome(result, folder / "out" / "csv", warnings)
