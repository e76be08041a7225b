"""Issuers under one another, and what relying parties make of them."""

import json
from collections.abc import Sequence
from typing import Any

from support import paths, peers, process
from support.issuer import Issuer


def listing(issuer: Issuer, *command: object) -> Any:
    """What a command prints with --json."""
    return json.loads(issuer.ca(*command, "--json").stdout)


def attach(child: Issuer, parent: Issuer, **sets: str) -> None:
    """Exchanges the RFC 8183 files, and allocates in the class "main"."""
    request = parent.file(child.ca("parent", "request").stdout)
    response = child.file(parent.ca("child", "add", "--request", request).stdout)
    child.ca("parent", "add", "--response", response, "--tls-ca", parent.httpd.certificate_file)
    parent.allocate(child.handle, **sets)


def agreed_payloads(issuers: Sequence[Issuer]) -> set[peers.Payload]:
    """Validates from the first issuer's class "main" with our validator, rpki-client and FORT.

    None may have anything to complain of, and all must find the same payloads.
    """
    root = issuers[0]
    tal = root.tal()
    mirror = root.mirror()
    for issuer in issuers[1:]:
        issuer.mirror(mirror)

    report = root.folder / "report.jsonl"
    ours = process.run(paths.RPKI_VALIDATOR, "run", "--strict", "--tal", tal, "--repository",
                       mirror, "--report", report, env=root.environment)
    assert [row for row in map(json.loads, report.read_text().splitlines())
            if row["problems"]] == []
    payloads = peers.read_payloads(ours.stdout)

    clock = {**root.clock.environment, "LD_PRELOAD": root.clock.library} if root.clock else None
    for peer in peers.rpki_client, peers.fort:
        theirs = peer(tal, mirror, clock)
        assert (theirs.warnings, theirs.payloads) == ([], payloads), theirs.output
    return payloads
