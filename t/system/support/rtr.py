"""A router for RTR, by the RFCs and draft-ietf-sidrops-8210bis-27. It checks all it gets."""

import dataclasses
import ipaddress
import socket
import struct

from support import process

(NOTIFY, SERIAL_QUERY, RESET_QUERY, RESPONSE, IPV4, _, IPV6, END, CACHE_RESET, KEY, ERROR,
 ASPA) = range(12)
(CORRUPT_DATA, _, NO_DATA, INVALID_REQUEST, UNSUPPORTED_VERSION, UNSUPPORTED_TYPE, _, _,
 UNEXPECTED_VERSION) = range(9)


def encode(version: int, kind: int, field: int = 0, body: bytes = b"",
           length: int | None = None) -> bytes:
    return struct.pack("!BBHI", version, kind, field,
                       8 + len(body) if length is None else length) + body


@dataclasses.dataclass
class Pdu:
    version: int
    kind: int
    field: int
    body: bytes

    def report(self) -> tuple[bytes, str]:
        """The PDU that an Error Report quotes, and its text."""
        assert self.kind == ERROR
        end = 4 + int.from_bytes(self.body[:4], "big")
        assert int.from_bytes(self.body[end:end + 4], "big") == len(self.body) - end - 4
        return self.body[4:end], self.body[end + 4:].decode()


class Router:
    def __init__(self, port: int, version: int = 2, buffer: int = 0) -> None:
        self.socket = socket.socket()
        if buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
        self.socket.settimeout(process.PATIENCE)
        self.socket.connect(("127.0.0.1", port))
        self.stream = self.socket.makefile("rb")
        self.version = version
        self.session = self.serial = 0
        self.intervals: tuple[int, ...] = ()
        self.notifies: list[int] = []
        self.changes = 0  # in the last answer
        self.vrps: set[tuple[int, str, int]] = set()
        self.keys: set[tuple[int, bytes, bytes]] = set()
        self.aspas: dict[int, list[int]] = {}

    def close(self) -> None:
        self.stream.close()
        self.socket.close()

    def read(self) -> Pdu | None:
        """None at the end of the connection."""
        if not (header := self.stream.read(8)):
            return None
        version, kind, field, length = struct.unpack("!BBHI", header)
        body = self.stream.read(length - 8)
        assert len(body) == length - 8
        return Pdu(version, kind, field, body)

    def ask(self, query: bytes) -> Pdu:
        """The first PDU of the answer. If that is a Cache Response, the rest has been applied."""
        self.socket.sendall(query)
        while (pdu := self.read()) and pdu.kind == NOTIFY:
            self.notifies.append(int.from_bytes(pdu.body, "big"))
        assert pdu, "the cache has closed the connection"
        if pdu.kind == RESPONSE:
            self.take_data(pdu)
        return pdu

    def reset(self) -> Pdu:
        self.vrps, self.keys, self.aspas = set(), set(), {}
        return self.ask(encode(self.version, RESET_QUERY))

    def update(self) -> Pdu:
        return self.ask(encode(self.version, SERIAL_QUERY, self.session,
                               self.serial.to_bytes(4, "big")))

    @property
    def origins(self) -> set[int]:
        return {asn for asn, _, _ in self.vrps}

    def take_data(self, response: Pdu) -> None:
        assert (response.version, response.body) == (self.version, b"")
        takers = {IPV4: self._take_prefix, IPV6: self._take_prefix, KEY: self._take_key,
                  ASPA: self._take_aspa}
        places = []
        while (pdu := self.read()) and pdu.kind != END:
            assert pdu.version == self.version >= {KEY: 1, ASPA: 2}.get(pdu.kind, 0)
            places.append((pdu.kind, *takers[pdu.kind](pdu)))
        assert pdu and (pdu.version, pdu.field) == (self.version, response.field)
        assert places == sorted(set(places)), "not in the order of section 11.2"
        self.session, self.changes = pdu.field, len(places)
        self.serial, *intervals = struct.unpack("!IIII" if self.version else "!I", pdu.body)
        self.intervals = tuple(intervals)

    @staticmethod
    def _change(records: set, record: tuple, flags: int) -> None:
        assert flags in (0, 1)
        assert (record in records) != flags, f"duplicate or unknown: {record}"
        records ^= {record}

    def _take_prefix(self, pdu: Pdu) -> tuple[int, ...]:
        size = 4 if pdu.kind == IPV4 else 16
        flags, length, longest, zero, address, asn = struct.unpack(f"!4B{size}sI", pdu.body)
        assert zero == pdu.field == 0
        self._change(self.vrps, (asn, str(ipaddress.ip_network((address, length))), longest), flags)
        order = (int.from_bytes(address, "big"), longest, length, asn)
        return -flags, *(-value if flags else value for value in order)

    def _take_key(self, pdu: Pdu) -> tuple[object, ...]:
        key_id, asn, key = pdu.body[:20], int.from_bytes(pdu.body[20:24], "big"), pdu.body[24:]
        self._change(self.keys, (asn, key_id, key), pdu.field / 256)
        return -pdu.field, key_id, len(key), key, asn

    def _take_aspa(self, pdu: Pdu) -> tuple[int, ...]:
        customer, *providers = struct.unpack(f"!{len(pdu.body) // 4}I", pdu.body)
        if pdu.field:
            assert pdu.field == 256 and providers == sorted(set(providers)) != []
            assert providers == [0] or 0 not in providers
            assert self.aspas.get(customer) != providers
            self.aspas[customer] = providers
        else:
            assert not providers
            del self.aspas[customer]
        return -pdu.field, customer
