"""Runs `rpki-validator serve` on loopback, and BIRD as its router."""

import contextlib
import http.client
import json
import os
import re
import signal
from pathlib import Path
from typing import Any, Mapping

from prometheus_client.parser import text_string_to_metric_families

from support import paths, peers, process, rtr


class Server(process.Daemon):
    def __init__(self, folder: Path, *arguments: object, rtr_port: int = 0,
                 env: Mapping[str, object] | None = None, under: tuple[object, ...] = ()) -> None:
        self.rtr_port, self.http_port = rtr_port or process.free_port(), process.free_port()
        self.routers: list[rtr.Router] = []
        super().__init__([*under, paths.RPKI_VALIDATOR, "serve", *arguments, "--rtr",
                          f"127.0.0.1:{self.rtr_port}", "--http", f"127.0.0.1:{self.http_port}"],
                         folder / f"serve-{self.http_port}.log", env)
        self.wait_for_port(self.http_port)

    def stop(self, signal_number: int = signal.SIGTERM) -> None:
        super().stop(signal_number)
        for router in self.routers:
            router.close()
        assert self.process.returncode == (-9 if signal_number == signal.SIGKILL else 0), self.said
        assert "Sanitizer" not in self.said and "runtime error" not in self.said, self.said

    @property
    def said(self) -> str:
        return self.log.read_text()

    def get(self, path: str, method: str = "GET", **headers: str) -> tuple[Any, str]:
        connection = http.client.HTTPConnection("127.0.0.1", self.http_port, process.PATIENCE)
        with contextlib.closing(connection):
            connection.request(method, path, headers={name.replace("_", "-"): value
                                                      for name, value in headers.items()})
            response = connection.getresponse()
            return response, response.read().decode()

    def metric(self, name: str, **labels: str) -> float:
        families = text_string_to_metric_families(self.get("/metrics")[1])
        (value,) = [sample.value for family in families for sample in family.samples
                    if sample.name == f"rpki_validator_{name}"
                    and labels.items() <= sample.labels.items()]
        return value

    def validity(self, asn: int, prefix: str) -> dict[str, Any]:
        response, text = self.get(f"/api/v1/validity/AS{asn}/{prefix}")
        assert response.status == 200, text
        return json.loads(text)["validated_route"]["validity"]

    @property
    def payloads(self) -> set[peers.Payload]:
        return peers.read_payloads(self.get("/csv")[1])

    def wait_for_runs(self, count: float = 1) -> None:
        process.wait_for(lambda: self.metric("runs_total") >= count, f"run {count:g}")

    def revalidate(self) -> None:
        """SIGHUP, and the end of the run that it starts."""
        process.wait_for(lambda: not self.metric("validating"), "the last run")
        runs = self.metric("runs_total")
        self.process.send_signal(signal.SIGHUP)
        self.wait_for_runs(runs + 1)

    def router(self, version: int = 2, **options: int) -> rtr.Router:
        self.routers.append(rtr.Router(self.rtr_port, version, **options))
        return self.routers[-1]

    def children(self) -> list[int]:
        return children_of(self.process.pid)

    def memory(self, field: str = "VmRSS") -> int:
        return memory_of(self.process.pid, field)


def children_of(pid: int) -> list[int]:
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{pid}\n" in status.read_text():
                found.append(int(status.parent.name))
    return found


def memory_of(pid: int, field: str) -> int:
    """In bytes."""
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(re.findall(rf"^{field}:\s*(\d+)", status, re.MULTILINE)[0])


def write_slurm(path: Path, assertions: Any = (), filtered_asns: Any = ()) -> Path:
    """Replaces a SLURM file. The assertions are payloads."""
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps({
        "slurmVersion": 1,
        "validationOutputFilters": {"prefixFilters": [{"asn": asn} for asn in filtered_asns],
                                    "bgpsecFilters": []},
        "locallyAddedAssertions": {
            "prefixAssertions": [{"asn": asn, "prefix": prefix, "maxPrefixLength": longest}
                                 for asn, prefix, longest in assertions],
            "bgpsecAssertions": []}}))
    os.replace(draft, path)
    return path


class Bird(contextlib.AbstractContextManager):
    """With the protocol that docs/serve.md gives, but for its port and a quick retry."""

    def __init__(self, folder: Path, port: int) -> None:
        self.folder = folder / "bird"
        self.folder.mkdir()
        manual = (paths.ROOT / "docs" / "serve.md").read_text()
        example = re.findall(r"^roa4 table .*?^}", manual, re.MULTILINE | re.DOTALL)[0]
        example = example.replace("port 3323", f"port {port}").replace("retry 30", "retry 1")
        (self.folder / "bird.conf").write_text(
            f"router id 192.0.2.1;\nlog stderr all;\n{example}\n")
        process.give_to(peers.USER, self.folder)
        self.daemon = peers.start("bird", "-f", "-c", self.folder / "bird.conf", "-s",
                                  self.folder / "control", log=folder / "bird.log")
        process.wait_for(lambda: "ready" in self.ask("show status"), "BIRD")

    def ask(self, command: str) -> str:
        return peers.run("birdcl", "-s", self.folder / "control", command, status=None).stdout

    @property
    def payloads(self) -> set[peers.Payload]:
        tables = self.ask("show route table ROAS4 table ROAS6")
        return {(int(asn), prefix, int(longest)) for prefix, longest, asn
                in re.findall(r"^(\S+/\d+)-(\d+) AS(\d+)", tables, re.MULTILINE)}

    def __exit__(self, *_: object) -> None:
        self.daemon.stop()
