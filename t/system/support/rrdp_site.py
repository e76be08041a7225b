"""An issuer's RRDP files: served by the site in conf/, and read as RFC 8182 says."""

import base64
import hashlib
import http.client
import re
import shutil
import ssl
import uuid
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass
from pathlib import Path

from support import httpd, paths, peers, process
from support.client.connection import HOST
from support.issuer import Issuer

NAMESPACE = "{http://www.ripe.net/rpki/rrdp}"
Objects = dict[str, bytes]


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass
class Notification:
    session: str
    serial: int
    snapshot: dict[str, str]
    deltas: dict[int, dict[str, str]]


class Site:
    """Gives the issuer's httpd the RRDP site. `turn_on` has the CA use it."""

    def __init__(self, issuer: Issuer) -> None:
        self.issuer = issuer
        self.port = process.free_port()
        self.url = f"https://localhost:{self.port}/rrdp/"
        self.notification_url = self.url + "notification.xml"
        self.access_log = issuer.httpd.folder / "rpki-rrdp-access.log"
        issuer.httpd.main_directives += [
            *(f"LoadModule {name}_module {httpd.MODULES}/mod_{name}.so"
              for name in ("alias", "deflate", "headers")),
            f"Listen {HOST}:{self.port} https", "Define RPKI_RRDP_HOST localhost",
            f"Define RPKI_RRDP_PORT {self.port}",
            "Define RPKI_RRDP_TLS_CERTIFICATE ${RPKI_TLS_CERTIFICATE}",
            "Define RPKI_RRDP_TLS_KEY ${RPKI_TLS_KEY}", f"Include {paths.CONF}/rpki-rrdp.conf"]

    def turn_on(self) -> "Site":
        self.issuer.ca("set", "--rrdp-url", self.url)
        return self

    # The files

    @property
    def folder(self) -> Path:
        return self.issuer.directory / "publish" / "rrdp"

    def path(self, url: str) -> Path:
        assert url.startswith(self.url), url
        return self.folder / url.removeprefix(self.url)

    def _root(self, data: bytes, name: str) -> ElementTree.Element:
        root = ElementTree.fromstring(data.decode("ascii"))
        assert (root.tag, root.get("version")) == (NAMESPACE + name, "1")
        assert uuid.UUID(root.get("session_id")).version == 4
        return root

    def notification(self) -> Notification:
        root = self._root(self.path(self.notification_url).read_bytes(), "notification")
        snapshot, *deltas = root
        assert snapshot.tag == NAMESPACE + "snapshot"
        assert {each.tag for each in deltas} <= {NAMESPACE + "delta"}
        serial = int(root.get("serial"))
        assert sorted(int(each.get("serial")) for each in deltas) == \
            list(range(serial - len(deltas) + 1, serial + 1))
        size, *sizes = (self.path(each.get("uri")).stat().st_size for each in root)
        assert sum(sizes) <= size and serial > len(deltas)
        return Notification(root.get("session_id"), serial, snapshot.attrib,
                            {int(each.get("serial")): each.attrib for each in deltas})

    def _listed(self, notification: Notification, reference: dict[str, str],
                name: str) -> ElementTree.Element:
        data = self.path(reference["uri"]).read_bytes()
        assert sha256(data) == reference["hash"]
        root = self._root(data, name)
        assert (root.get("session_id"), root.get("serial")) == \
            (notification.session, reference.get("serial", str(notification.serial)))
        assert len({each.get("uri") for each in root}) == len(root)
        return root

    def snapshot(self, notification: Notification | None = None) -> Objects:
        notification = notification or self.notification()
        root = self._listed(notification, notification.snapshot, "snapshot")
        assert all((each.tag, each.keys()) == (NAMESPACE + "publish", ["uri"]) for each in root)
        return {each.get("uri"): base64.b64decode(each.text, validate=True) for each in root}

    def apply_delta(self, notification: Notification, serial: int, objects: Objects) -> set[str]:
        """Returns the URIs in it. Each must be a real change."""
        root = self._listed(notification, notification.deltas[serial], "delta")
        assert len(root) > 0
        for each in root:
            old = objects.pop(each.get("uri"), None)
            assert each.get("hash") == (old and sha256(old))
            if each.tag == NAMESPACE + "publish":
                objects[each.get("uri")] = base64.b64decode(each.text, validate=True)
            else:
                assert each.tag == NAMESPACE + "withdraw"
            assert objects.get(each.get("uri")) != old
        return {each.get("uri") for each in root}

    def tree(self) -> Objects:
        """What rsync serves."""
        root = self.issuer.current.resolve()
        return {self.issuer.repository + str(path.relative_to(root)): path.read_bytes()
                for path in root.rglob("*") if path.is_file()}

    # The server

    def get(self, url: str, **headers: str) -> tuple[http.client.HTTPResponse, bytes]:
        context = ssl.create_default_context(cafile=self.issuer.httpd.certificate_file)
        connection = http.client.HTTPSConnection(HOST, self.port, context=context)
        try:
            connection.request("GET", url.removeprefix(f"https://localhost:{self.port}"), headers={
                name.replace("_", "-"): value for name, value in headers.items()})
            response = connection.getresponse()
            return response, response.read()
        finally:
            connection.close()

    def fetched(self) -> list[str]:
        """The names of the files that it has sent in full."""
        return re.findall(r'"GET \S*/([^/ ]+) HTTP[^"]*" 200 ', self.access_log.read_text())


class Follower:
    """A strict relying party that reads the files in place, and forgets nothing that it saw."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.session, self.serial, self.objects = "", 0, {}
        self.deltas_applied = self.snapshots_taken = 0
        self._hashes: dict[object, str] = {}

    def follow(self) -> Objects:
        notification = self.site.notification()
        for serial, delta in notification.deltas.items():  # RFC 9697
            assert self._hashes.setdefault((notification.session, serial), delta["hash"]) == \
                delta["hash"]
        for each in notification.snapshot, *notification.deltas.values():
            assert self._hashes.setdefault(each["uri"], each["hash"]) == each["hash"]
        snapshot = self.site.snapshot(notification)
        needed = range(self.serial + 1, notification.serial + 1)
        same_session = notification.session == self.session
        assert not same_session or notification.serial >= self.serial
        if same_session and all(serial in notification.deltas for serial in needed):
            for serial in needed:
                self.site.apply_delta(notification, serial, self.objects)
                self.deltas_applied += 1
            assert self.objects == snapshot
        else:
            self.snapshots_taken += 1
        self.session, self.serial = notification.session, notification.serial
        self.objects = snapshot
        return dict(snapshot)


class Peers:
    """rpki-client and FORT, each with a cache that lasts, and with no rsync to turn to."""

    def __init__(self, folder: Path, tal: Path, tls_ca: Path) -> None:
        self.folder = folder
        for name in "authorities", "rpki-client", "fort", "out":
            (folder / name).mkdir(parents=True)
        https_alone = re.sub(r"^rsync://.*\n", "", tal.read_text(), flags=re.MULTILINE)
        assert https_alone.startswith("https://localhost:")
        (folder / "anchor.tal").write_text(https_alone)
        shutil.copy(tls_ca, folder / "authorities" / "ca.pem")
        process.run("openssl", "rehash", folder / "authorities")
        process.give_to(peers.USER, folder)
        self._environment = {"no_proxy": "*", "http_proxy": "", "https_proxy": ""}

    def _payloads(self) -> set[peers.Payload]:
        output = self.folder / "out" / "csv"
        payloads = peers.read_payloads(output.read_text())
        output.unlink()
        return payloads

    def rpki_client(self) -> set[peers.Payload]:
        folder = self.folder
        result = peers.run(
            "rpki-client", "-c", "-e", "/bin/false", "-t", folder / "anchor.tal", "-d",
            folder / "rpki-client", folder / "out",
            env={**self._environment, "SSL_CERT_FILE": folder / "authorities" / "ca.pem"})
        self.complaints = result.stderr.splitlines()
        return self._payloads()

    def fort(self) -> set[peers.Payload]:
        folder = self.folder
        peers.run("fort", "--mode=standalone", f"--tal={folder}/anchor.tal",
                  f"--local-repository={folder}/fort", "--rsync.enabled=false",
                  f"--http.ca-path={folder}/authorities", "--http.retry.count=0",
                  f"--output.roa={folder}/out/csv", "--log.output=console", env=self._environment)
        return self._payloads()
