"""Measures a first RRDP sync with its validation beside rpki-client's and FORT's, on loopback.

Every run is a new process with an empty folder, and the server shares its two cores. Nothing is
gzipped, since not all ask for that. The contestants take turns, as in bench_validator.py.
"""

import functools
import hashlib
import os
import shutil
import tempfile
import uuid
from pathlib import Path

import bench_validator
from bench_validator import CORES, PEERS, Contestant, Cost
from global_rpki import Repository, generate
from support import paths, peers, process
from support.rrdp_server import NAMESPACE, NO_PROXIES, Handler, Server, publish

OURS = "rpki-validator"
TARGET = 4


def send_file(path: Path, handler: Handler) -> None:
    handler.begin(200, {"Content-Length": path.stat().st_size})
    with path.open("rb") as file:
        shutil.copyfileobj(file, handler.wfile, 1 << 18)


def offer(host: Path, repository: Repository, server: Server, work: Path) -> int:
    """Serves one host's files as a snapshot, and returns its size."""
    attributes = f'xmlns="{NAMESPACE}" version="1" session_id="{uuid.uuid4()}" serial="1"'
    snapshot = work / f"{host.name}.xml"
    with snapshot.open("w") as file:
        print(f"<snapshot {attributes}>", file=file)
        for path in sorted(host.glob("*/*/*")):
            print(publish(f"rsync://{path.relative_to(host.parent)}", path.read_bytes()), file=file)
        print("</snapshot>", file=file)
    with snapshot.open("rb") as written:
        digest = hashlib.file_digest(written, "sha256").hexdigest()
    server.files[f"/{host.name}/snapshot.xml"] = functools.partial(send_file, snapshot)
    server.files[repository.notification_uri(host.name).removeprefix(server.origin)] = (
        f'<notification {attributes}>\n<snapshot uri="{server.origin}/{host.name}/snapshot.xml" '
        f'hash="{digest}"/>\n</notification>\n').encode()
    return snapshot.stat().st_size


def offer_anchors(repository: Repository, server: Server, tals: Path) -> None:
    tals.mkdir()
    for tal in repository.directory.glob("*.tal"):
        uri, key = tal.read_text().split("\n\n")
        certificate = repository.directory / "mirror" / uri.removeprefix("rsync://")
        server.files[f"/{certificate.name}"] = certificate.read_bytes()
        (tals / tal.name).write_text(f"{server.origin}/{certificate.name}\n\n{key}")


def prepare(server: Server, work: Path) -> list[Contestant]:
    """Each fetches into work/copy, with no rsync to turn to, and writes work/csv."""
    copy, tals = work / "copy", work / "tals"
    process.run("openssl", "rehash", server.tls_ca.parent)
    process.give_to(peers.USER, work)

    def empty() -> None:
        shutil.rmtree(copy, ignore_errors=True)
        copy.mkdir()
        process.give_to(peers.USER, copy)

    tal_options = [word for tal in sorted(tals.iterdir()) for word in ("-t", tal)]
    return [
        Contestant(OURS, [paths.RPKI_VALIDATOR, "run", "--tal", tals, "--repository", copy,
                          "--rrdp", "--tls-ca", server.tls_ca, "--allow-private-hosts", "--jobs",
                          CORES, "--output", work / "csv"], before=empty),
        Contestant("rpki-client", ["env", f"SSL_CERT_FILE={server.tls_ca}",
                                   *peers.command("rpki-client"), "-c", "-e", "/bin/false", "-d",
                                   copy, *tal_options, work], peers.USER, empty),
        Contestant("FORT", [*peers.command("fort"), "--mode=standalone", f"--tal={tals}",
                            f"--local-repository={copy}", "--rsync.enabled=false",
                            f"--http.ca-path={server.tls_ca.parent}", "--http.retry.count=0",
                            f"--output.roa={work}/csv", "--log.output=console"], peers.USER, empty),
    ]


def measure(repository: Repository, runs: int) -> dict[str, Cost]:
    with (tempfile.TemporaryDirectory(dir=repository.directory) as folder,
          Server(Path(folder), "localhost", repository.rrdp_port) as server):
        work = Path(folder)
        server.gzip = False
        sizes = [offer(host, repository, server, work) / 1e6
                 for host in (repository.directory / "mirror").iterdir()]
        print(f"\n{len(sizes)} snapshots of {sum(sizes):,.0f} MB, the largest {max(sizes):,.0f} MB")
        offer_anchors(repository, server, work / "tals")
        return bench_validator.compete(prepare(server, work), work, repository, runs)


def main() -> None:
    arguments = bench_validator.read_arguments(__doc__)
    os.environ.update(NO_PROXIES)
    # One that is found there keeps the port that its certificates name.
    repositories = [generate(arguments.directory / "rrdp", scale, process.free_port())
                    for scale in (arguments.scale / 10, arguments.scale)]
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    bench_validator.describe_machine()
    for repository in repositories:
        costs = measure(repository, arguments.runs)
        lead = min(costs[name].wall for name in PEERS) / costs[OURS].wall
        bench_validator.verdict(lead >= TARGET, f"first RRDP sync and validation: {lead:.1f} times "
                                                f"faster than the better peer (target {TARGET})")
        if repository.scale >= 1:
            peak = costs[OURS].megabytes
            bench_validator.verdict(peak < 200, f"peak memory: {peak:.0f} MB (target under 200)")


if __name__ == "__main__":
    main()
