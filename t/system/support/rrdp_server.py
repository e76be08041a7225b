"""RRDP repositories on a loopback HTTPS server, and a proxy. They share no code with the product.

    with Server(folder) as server:
        repository = Repository(server)
        repository.host(authority)
        tree.publish()
        repository.update()
"""

import base64
import contextlib
import email.utils
import functools
import gzip
import hashlib
import http.server
import select
import socket
import ssl
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from cryptography.hazmat.primitives import serialization

from support import der, objects, paths, process
from support.client import bpki
from support.tree import Authority, Tree

NAMESPACE = "http://www.ripe.net/rpki/rrdp"
# Its first label is too long for the DNS, so looking it up fails without a query.
UNKNOWN_HOST = "x" * 64 + ".invalid"
NO_PROXIES = {name: "" for word in ("https_proxy", "all_proxy", "no_proxy")
              for name in (word, word.upper())}

Objects = Mapping[str, bytes]


@functools.cache
def tls_authority(name: str = "RRDP test authority") -> bpki.Entity:
    return bpki.self_signed(name)


@functools.cache
def _identity() -> bytes:
    names = der.sequence(der.primitive(2, b"localhost"), der.primitive(2, UNKNOWN_HOST.encode()),
                         der.primitive(7, bytes([127, 0, 0, 1])))
    server = tls_authority().certify("server", extensions=[der.extension("2.5.29.17", names)])
    return pem(server) + server.key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def pem(entity: bpki.Entity) -> bytes:
    return ssl.DER_cert_to_PEM_cert(entity.certificate).encode()


def sha256(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


class Request(NamedTuple):
    path: str
    status: int
    headers: Mapping[str, str]
    client: int  # the port that it came from


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "Server"

    def log_message(self, *_: object) -> None:
        pass

    def begin(self, status: int, headers: Mapping[str, object]) -> None:
        self.server.requests.append(
            Request(self.path, status, dict(self.headers), self.client_address[1]))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def reply(self, status: int, body: bytes = b"", headers: Mapping[str, object] = {}) -> None:
        self.begin(status, {**headers, **({} if status == 304 else {"Content-Length": len(body)})})
        self.wfile.write(body)

    def stream(self, pieces: Iterable[bytes], headers: Mapping[str, object] = {}) -> None:
        """With no length, for as long as the client listens and the server lives."""
        self.begin(200, {**headers, "Connection": "close"})
        for piece in pieces:
            if self.server.closing.is_set():
                return
            self.wfile.write(piece)

    def reply_with_file(self, body: bytes) -> None:
        tag, date = f'"{sha256(body)[:16]}"', self.server.date_of(self.path, body)
        name, value, condition = (("ETag", tag, "If-None-Match") if self.server.etags
                                  else ("Last-Modified", date, "If-Modified-Since"))
        if self.headers[condition] == value:
            self.reply(304)
        elif self.server.gzip and "gzip" in self.headers.get("Accept-Encoding", ""):
            self.reply(200, gzip.compress(body, 1), {name: value, "Content-Encoding": "gzip"})
        else:
            self.reply(200, body, {name: value})

    def do_GET(self) -> None:
        route = self.server.faults.get(self.path, self.server.files.get(self.path, 404))
        if isinstance(route, int):
            self.reply(route)
        elif isinstance(route, bytes):
            self.reply_with_file(route)
        else:
            route(self)


Route = bytes | int | Callable[[Handler], None]  # a file, an HTTP status, or anything else


class _Loopback(http.server.ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, handler: type, port: int = 0) -> None:
        self.port = port or process.free_port()
        self.closing = threading.Event()
        super().__init__(("127.0.0.1", self.port), handler)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, *_: object) -> None:
        """Clients hang up on purpose."""

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()


class Server(_Loopback):
    """Serves `files` by path, unless `faults` has the same path. `tls_ca` is the file to trust."""

    def __init__(self, folder: Path, host: str = "127.0.0.1", port: int = 0) -> None:
        self.files: dict[str, Route] = {}
        self.faults: dict[str, Route] = {}
        self.requests: list[Request] = []
        self.gzip = True
        self.etags = True  # or else dates
        self._dates: dict[str, tuple[bytes, int]] = {}
        self.tls_ca = folder / "authorities" / "ca.pem"
        self.tls_ca.parent.mkdir(exist_ok=True)
        self.tls_ca.write_bytes(pem(tls_authority()))
        (folder / "server.pem").write_bytes(_identity())
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._tls.load_cert_chain(folder / "server.pem")
        super().__init__(Handler, port)
        self.origin = f"https://{host}:{self.port}"

    def finish_request(self, request: socket.socket, address: object) -> None:
        with self._tls.wrap_socket(request, server_side=True) as secured:
            super().finish_request(secured, address)

    def date_of(self, path: str, body: bytes) -> str:
        """It rises with every change, however quickly they follow each other."""
        before, second = self._dates.get(path, (b"", int(time.time()) - 10_000))
        self._dates[path] = body, second + (body != before)
        return email.utils.formatdate(self._dates[path][1], usegmt=True)

    def take_requests(self) -> list[str]:
        """The file names of those since the last call, each with its status unless that is 200."""
        requests, self.requests = self.requests, []
        return [request.path.rpartition("/")[2] + f" {request.status}" * (request.status != 200)
                for request in requests]

    def serve_anchors(self, tree: Tree, rsync: bool = False) -> None:
        """After tree.publish(), points each TAL here. With `rsync`, that URI stays, and first."""
        for anchor in tree.anchors:
            self.files[f"/{anchor.name}.cer"] = tree.path(anchor.certificate_uri).read_bytes()
            key = base64.encodebytes(anchor.certificate.public_key).decode()
            tree.tal(anchor).write_text(f"{anchor.certificate_uri}\n" * rsync
                                        + f"{self.origin}/{anchor.name}.cer\n\n{key}")


def redirect(location: str, body: bytes = b"") -> Route:
    return lambda handler: handler.reply(302, body, {"Location": location})


def stall(handler: Handler) -> None:
    """Starts a reply that never goes on, until the client hangs up."""
    handler.begin(200, {"Connection": "close"})
    handler.connection.settimeout(process.PATIENCE)
    handler.connection.recv(1)


def publish(uri: str, contents: bytes, old: bytes | None = None) -> str:
    replaces = "" if old is None else f' hash="{sha256(old)}"'
    text = base64.b64encode(contents).decode()
    return f"<publish uri={quoteattr(uri)}{replaces}>{text}</publish>"


def withdraw(uri: str, old: bytes) -> str:
    return f'<withdraw uri={quoteattr(uri)} hash="{sha256(old)}"/>'


def name_notification(authority: Authority, uri: str) -> None:
    authority.certificate.extensions["sia"] = access_with(authority, uri)


def access_with(authority: Authority, uri: str) -> bytes:
    """The CA's SIA, with that notification URI."""
    return objects.access((objects.CA_REPOSITORY, authority.repository),
                          (objects.RPKI_MANIFEST, authority.manifest_uri),
                          (objects.RPKI_NOTIFY, uri))


def files_of(authority: Authority) -> dict[str, bytes]:
    """What it last published."""
    return {authority.uri(name): authority.tree.path(authority.uri(name)).read_bytes()
            for name in [*authority.files, f"{authority.name}.mft"]}


class Repository:
    """After changing `snapshot` or `deltas` by hand, call `announce`."""

    def __init__(self, server: Server, name: str = "rrdp") -> None:
        self.server, self.name = server, name
        self.path = f"/{name}/notification.xml"
        self.uri = server.origin + self.path
        self.authorities: list[Authority] = []
        self.objects: dict[str, bytes] = {}
        self.snapshot: list[str] = []
        self.start_session()

    def start_session(self, serial: int = 1) -> None:
        self.session, self.serial = str(uuid.uuid4()), serial - 1
        self.deltas: dict[int, list[str]] = {}
        self._is_new = True

    def host(self, *authorities: Authority) -> None:
        """Their certificates name this repository, and `update` takes their files."""
        for authority in authorities:
            name_notification(authority, self.uri)
        self.authorities += authorities

    def update(self, others: Objects = {}) -> None:
        """Goes on to the next serial."""
        old, self.objects = self.objects, dict(others)
        for authority in self.authorities:
            self.objects.update(files_of(authority))
        self.serial += 1
        self.snapshot = [publish(*each) for each in self.objects.items()]
        if not self._is_new:
            self.deltas[self.serial] = [
                *(publish(uri, new, old.get(uri)) for uri, new in self.objects.items()
                  if new != old.get(uri)),
                *(withdraw(uri, old[uri]) for uri in old if uri not in self.objects)]
        self._is_new = False
        self.announce()

    def path_of(self, kind: str, serial: int | None = None) -> str:
        return f"/{self.name}/{self.session}/{kind}-{self.serial if serial is None else serial}.xml"

    def document(self, kind: str, serial: int, elements: Iterable[str]) -> bytes:
        text = "\n".join([f'<{kind} xmlns="{NAMESPACE}" version="1" session_id="{self.session}" '
                          f'serial="{serial}">', *elements, f"</{kind}>\n"]).encode()
        if len(text) < 20_000:
            paths.keep_seed("rrdp", text)
        return text

    def announce(self, edit: Callable[[bytes], bytes] = bytes) -> None:
        """Writes all files anew. `edit` gets the snapshot and each delta before they are hashed."""
        def offer(kind: str, serial: int, elements: list[str]) -> str:
            path = self.path_of(kind, serial)
            self.server.files[path] = text = edit(self.document(kind, serial, elements))
            return f'uri="{self.server.origin}{path}" hash="{sha256(text)}"'

        self.server.files[self.path] = self.document("notification", self.serial, [
            f"<snapshot {offer('snapshot', self.serial, self.snapshot)}/>",
            *(f'<delta serial="{serial}" {offer("delta", serial, elements)}/>'
              for serial, elements in self.deltas.items())])


class _Tunnel(http.server.BaseHTTPRequestHandler):
    server: "Proxy"

    def log_message(self, *_: object) -> None:
        pass

    def do_CONNECT(self) -> None:
        self.server.targets.append(self.path)
        with socket.create_connection(("127.0.0.1", self.server.destination)) as far:
            self.send_response(200)
            self.end_headers()
            other = {far: self.connection, self.connection: far}
            with contextlib.suppress(OSError):
                while ready := select.select(list(other), [], [], process.PATIENCE)[0]:
                    if not (data := ready[0].recv(1 << 16)):
                        return
                    other[ready[0]].sendall(data)


class Proxy(_Loopback):
    """Notes the `targets` that it is asked for, but leads to the one server whatever they are."""

    def __init__(self, server: Server) -> None:
        self.destination = server.port
        self.targets: list[str] = []
        super().__init__(_Tunnel)
        self.url = f"http://127.0.0.1:{self.port}"
