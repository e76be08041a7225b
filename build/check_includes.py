"""Checks that the includes in the given files point one way, from a layer to those below it."""

import re
import sys
from pathlib import Path
from typing import Iterator

# What each layer may include besides itself.
BELOW = {
    "lib": set(),
    "validator": {"lib"},
    "store": {"lib"},
    "protocol": {"lib"},
    "ca": {"protocol", "store", "lib"},
    "cli": {"ca", "protocol", "store", "lib"},
    "httpd": {"ca", "protocol", "store", "lib"},
}

# System headers that only one layer may see.
CONFINED = {
    r"db\.h": "store",
    r"(httpd|http_\w+|ap_\w+|mod_\w+)\.h": "httpd",
    r"curl/.*": "cli",
    r"libxml/.*": "protocol",
}

INCLUDE = re.compile(r'\s*#\s*include\s*(["<])(.+?)[">]')


def layer_of(path: str) -> str:
    return path.removeprefix("mod_rpki_updown/").split("/")[0]


def may_include(layer: str, header: str, ours: bool) -> bool:
    if ours:
        return layer_of(header) in {layer} | BELOW[layer]
    return all(layer == owner for name, owner in CONFINED.items() if re.fullmatch(name, header))


def faults(path: str) -> Iterator[str]:
    layer = layer_of(path)
    for number, line in enumerate(Path(path).read_text().splitlines(), 1):
        include = INCLUDE.match(line)
        if include and not may_include(layer, include[2], ours=include[1] == '"'):
            yield f"{path}:{number}: {layer}/ may not include {include[2]}"


if __name__ == "__main__":
    sys.exit("\n".join(fault for path in sys.argv[1:] for fault in faults(path)) or 0)
