"""Resources as text, such as "AS64496-64511, 10.0.0.0/8, ipv6:inherit", in RFC 3779's encoding.

Items are written in the order given and never merged, so that tests can break canonical form.
"""

import ipaddress

from support import der

EVERYTHING = "AS0-4294967295, 0.0.0.0/0, ::/0"
INHERIT = "as:inherit, ipv4:inherit, ipv6:inherit"
AFI = {"ipv4": b"\0\1", "ipv6": b"\0\2"}


def family_of(item: str) -> str:
    if item.endswith((":inherit", ":empty")):
        return item.split(":")[0]
    return "as" if item.startswith("AS") else "ipv6" if ":" in item else "ipv4"


def by_family(text: str) -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for item in text.replace(",", " ").split():
        families.setdefault(family_of(item), []).append(item)
    return families


def _bits(packed: bytes, length: int) -> bytes:
    unused = -length % 8
    value = int.from_bytes(packed, "big") >> (len(packed) * 8 - length) << unused
    return der.bit_string(value.to_bytes((length + 7) // 8, "big"), unused)


def prefix(text: str) -> bytes:
    address, length = text.split("/")
    return _bits(ipaddress.ip_address(address).packed, int(length))


def _bound(text: str, implied: str) -> bytes:
    address = ipaddress.ip_address(text)
    return _bits(address.packed, len(f"{int(address):0{address.max_prefixlen}b}".rstrip(implied)))


def _item(text: str) -> bytes:
    low, _, high = text.partition("-")
    if text.startswith("AS"):
        first = der.integer(int(low[2:]))
        return der.sequence(first, der.integer(int(high))) if high else first
    return der.sequence(_bound(low, "0"), _bound(high, "1")) if high else prefix(text)


def _choice(items: list[str]) -> bytes:
    if items[0].endswith(":inherit"):
        return der.NULL
    return der.sequence(*(_item(item) for item in items if not item.endswith(":empty")))


def extensions(text: str) -> dict[str, bytes]:
    """The values of the extensions "ip" and "as", each only if the text has such resources."""
    families = by_family(text)
    blocks = [der.sequence(der.octet_string(afi), _choice(families[family]))
              for family, afi in AFI.items() if family in families]
    values = {"ip": der.sequence(*blocks)} if blocks else {}
    if "as" in families:
        values["as"] = der.sequence(der.tagged(0, _choice(families["as"])))
    return values
