"""A DER writer that checks nothing, so that tests can build wrong objects as easily as right ones.

Every function returns encoded bytes, and takes encoded bytes for the parts that it contains.
"""

import functools
import time as clock

NULL = b"\x05\x00"
TRUE = b"\x01\x01\xff"
FALSE = b"\x01\x01\x00"

SEQUENCE = 0x30
SET = 0x31
UTF8_STRING = 0x0C
PRINTABLE_STRING = 0x13


def element(tag: int, *parts: bytes) -> bytes:
    content = b"".join(parts)
    size = len(content)
    if size < 0x80:
        return bytes([tag, size]) + content
    length = size.to_bytes((size.bit_length() + 7) // 8, "big")
    return bytes([tag, 0x80 | len(length)]) + length + content


def indefinite(tag: int, *parts: bytes) -> bytes:
    """The BER form of a constructed element, which DER forbids."""
    return bytes([tag, 0x80]) + b"".join(parts) + b"\0\0"


def sequence(*parts: bytes) -> bytes:
    return element(SEQUENCE, *parts)


def set_of(*parts: bytes) -> bytes:
    return element(SET, *sorted(parts))


def tagged(number: int, *parts: bytes) -> bytes:
    """A constructed context-specific element."""
    return element(0xA0 | number, *parts)


def primitive(number: int, content: bytes) -> bytes:
    """A primitive context-specific element."""
    return element(0x80 | number, content)


def retag(tag: int, encoded: bytes) -> bytes:
    """IMPLICIT tagging: the same length and content under another tag."""
    return bytes([tag]) + encoded[1:]


def integer(value: int) -> bytes:
    size = (value if value >= 0 else ~value).bit_length() // 8 + 1
    return element(0x02, value.to_bytes(size, "big", signed=True))


def bit_string(content: bytes, unused: int = 0) -> bytes:
    return element(0x03, bytes([unused]), content)


def octet_string(content: bytes) -> bytes:
    return element(0x04, content)


@functools.cache
def oid(dotted: str) -> bytes:
    first, second, *rest = (int(arc) for arc in dotted.split("."))
    content = bytearray()
    for arc in (first * 40 + second, *rest):
        shifts = range(max(arc.bit_length() - 1, 0) // 7 * 7, -1, -7)
        content.extend((arc >> shift & 0x7F) | (0x80 if shift else 0) for shift in shifts)
    return element(0x06, bytes(content))


def generalized_time(seconds: float) -> bytes:
    return element(0x18, clock.strftime("%Y%m%d%H%M%SZ", clock.gmtime(seconds)).encode())


def time(seconds: float) -> bytes:
    """UTCTime until 2049 and GeneralizedTime after (RFC 5280 section 4.1.2.5)."""
    moment = clock.gmtime(seconds)
    if moment.tm_year >= 2050:
        return generalized_time(seconds)
    return element(0x17, clock.strftime("%y%m%d%H%M%SZ", moment).encode())


def algorithm(dotted: str, parameters: bytes = NULL) -> bytes:
    return sequence(oid(dotted), parameters)


def attribute(dotted: str, *values: bytes) -> bytes:
    return sequence(oid(dotted), set_of(*values))


def name(common_name: str, tag: int = PRINTABLE_STRING) -> bytes:
    return sequence(set_of(sequence(oid("2.5.4.3"), element(tag, common_name.encode()))))


def uri(text: str) -> bytes:
    """A GeneralName that holds a URI."""
    return primitive(6, text.encode())


def extension(dotted: str, value: bytes, critical: bool = False) -> bytes:
    return sequence(oid(dotted), TRUE if critical else b"", octet_string(value))
