"""Runs rpki-validator on a generated tree and reads what it says."""

import dataclasses
import functools
import json
import time
from pathlib import Path
from typing import Any

from support import objects, paths, peers, process
from support.tree import Authority, Tree

Row = dict[str, Any]


@dataclasses.dataclass
class Run:
    stdout: str
    stderr: str
    rows: list[Row]

    @functools.cached_property
    def payloads(self) -> set[peers.Payload]:
        return peers.read_payloads(self.stdout)

    @property
    def origins(self) -> set[int]:
        return {asn for asn, _, _ in self.payloads}

    def row(self, file_name: str) -> Row:
        rows = [row for row in self.rows if (row["uri"] or "").endswith("/" + file_name)]
        assert len(rows) == 1, f"{len(rows)} rows for {file_name}\n{self.stderr}"
        return rows[0]

    def problems(self, file_name: str = "") -> list[Row]:
        """Of one file, or of all."""
        rows = [self.row(file_name)] if file_name else self.rows
        return [problem for row in rows for problem in row["problems"]]

    def rules(self, file_name: str = "", severity: str = "error") -> set[str]:
        return {problem["rule"] for problem in self.problems(file_name)
                if problem["severity"] == severity}

    def message(self, file_name: str, rule: str) -> str:
        messages = [each["message"] for each in self.problems(file_name) if each["rule"] == rule]
        assert messages, f"{file_name} does not break {rule}\n{self.stderr}"
        return "\n".join(messages)


def timestamp(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def inputs(tree: Tree) -> list[object]:
    tals = [word for anchor in tree.anchors for word in ("--tal", tree.tal(anchor))]
    return [*tals, "--repository", tree.mirror]


def run(*arguments: object, status: int | None = 0, under: tuple[object, ...] = (),
        report: Path | None = None, **options: Any) -> Run:
    """`rpki-validator run` with a report. `under` is a command, such as prlimit, to start it."""
    with paths.temporary_folder() as folder:
        report = report or folder / "report"
        result = process.run(*under, paths.RPKI_VALIDATOR, "run", "--report", report, *arguments,
                             status=status, **options)
        lines = report.read_text().splitlines() if report.exists() else []
    return Run(result.stdout, result.stderr, [json.loads(line) for line in lines])


def validate(tree: Tree, *arguments: object, **options: Any) -> Run:
    """Validates the mirror as it stands."""
    return run(*inputs(tree), *arguments, **options)


def publish_and_validate(tree: Tree, *arguments: object, **options: Any) -> Run:
    tree.publish()
    return validate(tree, *arguments, **options)


def check(tree: Tree, file: Path, *arguments: object, status: int | None = 0) -> str:
    """What `rpki-validator check` prints."""
    result = process.run(paths.RPKI_VALIDATOR, "check", *inputs(tree), *arguments, file,
                         status=status)
    return result.stdout + result.stderr


def sync(tree: Tree, *arguments: object, allow: tuple[str, ...] = ("--allow-private-hosts",),
         **options: Any) -> Run:
    """Fetches into the folder `copy` beside the tree's own mirror, and validates that."""
    return run("--tal", tree.directory, "--repository", tree.directory / "copy", "--sync", *allow,
               *arguments, **options)


def copy_of(tree: Tree, uri: str) -> Path:
    return tree.directory / "copy" / uri.removeprefix("rsync://")


def impersonate(issuer: Authority, victim: Authority, name: str,
                resources: str) -> objects.Certificate:
    """Certifies the victim's key, name and publication point. No secret is needed for that."""
    certificate = issuer.certify(victim.key, resources)
    for extension in ("basic_constraints", "key_usage", "sia"):
        certificate.extensions[extension] = victim.certificate.extensions[extension]
    issuer.files[f"{name}.cer"] = certificate
    return certificate


def add_holder(parent: Authority, number: int, base: str = "") -> Authority:
    """A CA holderN with AS N and 10.N.0.0/16, and route.roa for them."""
    holder = parent.child(f"holder{number}", f"AS{number}, 10.{number}.0.0/16", base)
    holder.roa("route", number, f"10.{number}.0.0/16")
    return holder
