"""Prints docs/rules.md from the rule table of the rpki-validator that is given as the argument."""

import json
import subprocess
import sys
from typing import Any, Iterator

INTRODUCTION = """\
# Rules

Every problem that `rpki-validator` reports has one of these ids. `rpki-ca` and the module hold all
that they sign to the same rules, as under `--strict`. `rpki-validator rules` prints this list, and
`make rules-page` writes this page from the table in `lib/rules/rules.c`.

A rule has a level in each profile (`--profile rfc`, the default, or `--profile draft`):

| Level | By default | With `--strict` | With `--allow RULE` |
|---|---|---|---|
| fixed | error | error | refused |
| error | error | error | warning |
| strict | warning | error | warning |
| warning | warning | warning | warning |
| off | not checked | not checked | not checked |

An error makes an object invalid. On a manifest's row it fails the whole publication point, except
that the draft profile needs only a valid CRL. A file that is unlisted or superseded is not used, so
its row is invalid although its problem is a warning.

A rule that no standard lays down has "our own rule" in place of a reference."""

# By the part of a rule's id before the dot.
HEADINGS = {
    "cert": "Certificates",
    "x509": "Certificates and CRLs alike",
    "ta": "Trust anchors",
    "router": "BGPsec router certificates",
    "crl": "CRLs",
    "cms": "Signed objects",
    "manifest": "Manifests",
    "roa": "ROAs",
    "ghostbusters": "Ghostbusters records",
    "aspa": "ASPAs",
    "path": "Certification paths",
    "mirror": "The mirror",
    "cache": "The cache",
    "limit": "Limits",
}


def row(rule: dict[str, Any]) -> str:
    rfc, draft = rule["rfc"], rule["draft"]
    references = "; ".join(dict.fromkeys((rfc["reference"], draft["reference"])))
    cells = f"`{rule['rule']}`", rfc["level"], draft["level"], rule["requirement"], references
    return f"| {' | '.join(cells)} |"


def page(rules: list[dict[str, Any]]) -> Iterator[str]:
    yield INTRODUCTION
    previous = ""
    for rule in rules:
        heading = HEADINGS[rule["rule"].partition(".")[0]]
        if heading != previous:
            yield f"\n## {heading}\n\n| Rule | rfc | draft | Requirement | Reference |"
            yield "|---|---|---|---|---|"
        previous = heading
        yield row(rule)


if __name__ == "__main__":
    listing = subprocess.check_output([sys.argv[1], "rules", "--json"], text=True)
    print("\n".join(page([json.loads(line) for line in listing.splitlines()])))
