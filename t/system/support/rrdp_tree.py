"""A tree that is published by RRDP, and the validator that follows it."""

from pathlib import Path
from typing import Any

from support import relying_party, rrdp_server
from support.relying_party import Row, Run, add_holder
from support.rrdp_server import Repository, Server
from support.tree import Authority, Tree


def reissue(authority: Authority) -> None:
    authority.manifest_number += 1
    authority.this_update += 1
    authority.publish()


def repository_row(result: Run, uri: str) -> Row:
    row, = (row for row in result.rows[-1]["repositories"] if row["uri"] == uri)
    return row


def fetch(tree: Tree, server: Server, *arguments: object, env: dict[str, object] = {},
          allow: tuple[str, ...] = ("--allow-private-hosts",), **options: Any) -> Run:
    """Fetches into the folder `copy` beside the tree's own mirror, and validates that."""
    return relying_party.run(
        "--tal", tree.directory, "--repository", tree.directory / "copy", "--rrdp", "--tls-ca",
        server.tls_ca, *allow, *arguments, env={**rrdp_server.NO_PROXIES, **env}, **options)


class Site:
    """The anchor is in the repository `top`, and its holders 1 and 2 in `repository`."""

    def __init__(self, tree: Tree, server: Server, rsync: bool = False) -> None:
        self.tree, self.server = tree, server
        self.copy = tree.directory / "copy"
        self.anchor = tree.anchor()
        self.holder, self.neighbour = add_holder(self.anchor, 1), add_holder(self.anchor, 2)
        self.top, self.repository = Repository(server, "top"), Repository(server)
        self.top.host(self.anchor)
        self.repository.host(self.holder, self.neighbour)
        tree.publish()
        self.top.update()
        self.repository.update()
        server.serve_anchors(tree, rsync)

    def change(self, *origins: int) -> None:
        """For each origin, a new serial in which holder 1 has a ROA for that alone."""
        for origin in origins:
            self.holder.files = {name: file for name, file in self.holder.files.items()
                                 if not name.endswith(".roa")}
            self.holder.roa(f"route{origin}", origin, "10.1.0.0/16")
            reissue(self.holder)
            self.repository.update()

    def fetch(self, *arguments: object, **options: Any) -> Run:
        self.server.take_requests()
        return fetch(self.tree, self.server, *arguments, **options)

    def read(self, *arguments: object, **options: Any) -> Run:
        """A run that fetches nothing."""
        return relying_party.run("--tal", self.tree.directory, "--repository", self.copy,
                                 *arguments, **options)

    def requests(self) -> list[str]:
        """Those of the last fetch that concern the holders' repository."""
        self.server.requests = [each for each in self.server.requests
                                if each.path.startswith("/rrdp/")]
        return self.server.take_requests()

    def row(self, result: Run) -> Row:
        return repository_row(result, self.repository.uri)

    def stored(self, name: str) -> Path:
        path, = self.copy.glob(f".rrdp/*/*/{name}")
        return path
