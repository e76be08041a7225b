"""HTTP/1.1 and HTTP/2 to a loopback port, with sending and receiving as separate steps."""

import http.client
import socket
import ssl
import tempfile
from dataclasses import dataclass, field

import h2.connection
import h2.events

from support import keys
from support.client.bpki import Entity

HOST = "127.0.0.1"
TIMEOUT = 60


@dataclass
class Response:
    status: int = 0
    headers: dict[str, str] = field(default_factory=dict)  # names in lower case
    body: bytes = b""


def pem_certificate(certificate: bytes) -> str:
    return ssl.DER_cert_to_PEM_cert(certificate)


def tls_context(server_certificate: bytes, client: Entity | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(cadata=server_certificate)
    if client:
        with tempfile.NamedTemporaryFile() as file:
            file.write(keys.pem(client.key) + pem_certificate(client.certificate).encode())
            file.flush()
            context.load_cert_chain(file.name)
    return context


class Connection:
    """HTTP/1.1, kept alive until it is closed."""

    def __init__(self, port: int, context: ssl.SSLContext,
                 session: ssl.SSLSession | None = None) -> None:
        self.authority = f"{HOST}:{port}"
        plain = socket.create_connection((HOST, port), TIMEOUT)
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = context.wrap_socket(plain, server_hostname=HOST, session=session)

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def head(self, method: str, path: str, headers: dict[str, str]) -> bytes:
        lines = [f"{method} {path} HTTP/1.1", f"Host: {self.authority}",
                 *(f"{name}: {value}" for name, value in headers.items()), "", ""]
        return "\r\n".join(lines).encode()

    def send(self, method: str, path: str, headers: dict[str, str], body: bytes = b"") -> None:
        self.socket.sendall(self.head(method, path, {**headers, "Content-Length": str(len(body))})
                            + body)

    def receive(self) -> Response:
        with http.client.HTTPResponse(self.socket) as response:
            response.begin()
            headers = {name.lower(): value for name, value in response.getheaders()}
            return Response(response.status, headers, response.read())


class Http2Connection(Connection):
    """Several requests may be under way at once; `receive` gives whichever ends first."""

    def __init__(self, port: int, context: ssl.SSLContext) -> None:
        context.set_alpn_protocols(["h2"])
        super().__init__(port, context)
        context.set_alpn_protocols(["http/1.1"])
        assert self.socket.selected_alpn_protocol() == "h2"
        self._protocol = h2.connection.H2Connection()
        self._protocol.initiate_connection()
        self._arriving: dict[int, Response] = {}
        self._ended: list[Response] = []

    def send(self, method: str, path: str, headers: dict[str, str], body: bytes = b"") -> None:
        stream = self._protocol.get_next_available_stream_id()
        self._protocol.send_headers(stream, [
            (":method", method), (":scheme", "https"), (":authority", self.authority),
            (":path", path), *headers.items()])
        self._protocol.send_data(stream, body, end_stream=True)
        self._arriving[stream] = Response()
        self.socket.sendall(self._protocol.data_to_send())

    def receive(self) -> Response:
        while not self._ended:
            data = self.socket.recv(65536)
            if not data:
                raise ConnectionResetError("the server closed the HTTP/2 connection")
            for event in self._protocol.receive_data(data):
                self._handle(event)
            self.socket.sendall(self._protocol.data_to_send())
        return self._ended.pop(0)

    def _handle(self, event: h2.events.Event) -> None:
        if isinstance(event, h2.events.ResponseReceived):
            response = self._arriving[event.stream_id]
            response.headers = {name.decode(): value.decode() for name, value in event.headers}
            response.status = int(response.headers[":status"])
        elif isinstance(event, h2.events.DataReceived):
            self._arriving[event.stream_id].body += event.data
            self._protocol.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
        elif isinstance(event, h2.events.StreamEnded):
            self._ended.append(self._arriving.pop(event.stream_id))
