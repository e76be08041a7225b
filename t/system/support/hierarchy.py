"""Issuers under one another, and what relying parties make of them."""

import json
import re
from collections.abc import Sequence
from typing import Any

from support import paths, peers, process
from support.issuer import Issuer

_TWIN = re.compile(r"\.cer: (RFC 6487: duplicate SKI|unable to get local issuer)")


def listing(issuer: Issuer, *command: object) -> Any:
    """What a command prints with --json."""
    return json.loads(issuer.ca(*command, "--json").stdout)


def attach(child: Issuer, parent: Issuer, **sets: str) -> None:
    """Exchanges the RFC 8183 files, and allocates in the class "main"."""
    request = parent.file(child.ca("parent", "request").stdout)
    response = child.file(parent.ca("child", "add", "--request", request).stdout)
    child.ca("parent", "add", "--response", response, "--tls-ca", parent.httpd.certificate_file)
    parent.allocate(child.handle, **sets)


def agreed_payloads(issuers: Sequence[Issuer], twins: bool = False) -> set[peers.Payload]:
    """Validates from the first issuer's class "main" with our validator, rpki-client and FORT.

    None may have anything to complain of, and all must find the same payloads. With `twins`, they
    may remark that a CA is certified twice.
    """
    root = issuers[0]
    tal = root.tal()
    tal.write_text(re.sub(r"^https://.*\n", "", tal.read_text()))  # a mirror is of rsync alone
    mirror = root.mirror()
    for issuer in issuers[1:]:
        issuer.mirror(mirror)

    report = root.folder / "report.jsonl"
    ours = process.run(paths.RPKI_VALIDATOR, "run", "--strict", "--tal", tal, "--repository",
                       mirror, "--report", report, env=root.environment)
    assert [row for row in map(json.loads, report.read_text().splitlines())
            if any(not (twins and each["rule"] == "path.repeated-key")
                   for each in row["problems"])] == []
    payloads = peers.read_payloads(ours.stdout)

    clock = {**root.clock.environment, "LD_PRELOAD": root.clock.library} if root.clock else None
    for peer in peers.rpki_client, peers.fort:
        theirs = peer(tal, mirror, clock)
        complaints = [line for line in theirs.warnings if not (twins and _TWIN.search(line))]
        assert (complaints, theirs.payloads) == ([], payloads), theirs.output
    return payloads
