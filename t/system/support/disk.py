"""A simulated disk under one folder, for any process that has the tripwire loaded.

Contents last only once their file is synced, and names only once their directory is. It does not
matter how they were written. disk.c keeps the record.
"""

import ctypes
import os
import random
import shutil
import stat
from pathlib import Path
from typing import NamedTuple

import pytest

from support.issuer import Issuer
from support.tripwire import Tripwire

SECTOR, PAGE = 512, 4096
WHOLE_PAGES = {"ca.db"}  # Berkeley DB needs the disk to write its pages whole or not at all
AT_FDCWD = -100


class _Entry(NamedTuple):
    id: str
    mode: int
    owner: int
    group: int
    modified: int
    target: str


class Disk:
    """All that `root` holds at the start counts as synced."""

    def __init__(self, root: Path, wire: Tripwire) -> None:
        self.root = root.resolve()
        self._image = self.root.with_name(f"{root.name}.image")
        self._library = ctypes.CDLL(wire.library)
        if not self._identify(self.root):
            pytest.skip("the simulated disk needs a file system that keeps times of birth")
        self._settings = wire.disk
        self._settings.root, self._settings.image = bytes(self.root), bytes(self._image)
        self._start_afresh()

    @classmethod
    def under(cls, issuer: Issuer) -> "Disk":
        """Moves an idle issuer's directory onto a new disk."""
        root = issuer.folder / "disk"
        root.mkdir(exist_ok=True)
        issuer.directory = issuer.httpd.ca_directory = issuer.directory.rename(root / "ca")
        return cls(root, issuer.tripwire)

    def evict_on_advice(self, evicts: bool) -> None:
        """Whether pages that a failed sync dropped leave the cache when a process asks for it."""
        self._settings.evicts = evicts

    def cut_power(self, chance: random.Random | None = None) -> None:
        """Leaves what was synced and, given `chance`, some of the other sectors and names.

        Kill the processes that use the disk first.
        """
        self._chance = chance or random.Random(0)
        self._share = chance.choice([0, 0.1, 0.5, 0.9]) if chance else 0
        self._live = {self._identify(path): path for path in [self.root, *self._below(self.root)]}
        after = self.root.with_name(f"{self.root.name}.after")
        after.mkdir()
        self._rebuild(self._identify(self.root), after)
        shutil.rmtree(self.root)
        after.rename(self.root)
        self._start_afresh()

    def _start_afresh(self) -> None:
        shutil.rmtree(self._image, ignore_errors=True)
        self._image.mkdir()
        self._image.chmod(0o777)
        self._library.disk_sync_all(ctypes.byref(self._settings))

    @staticmethod
    def _below(folder: Path) -> list[Path]:
        return [Path(above, name) for above, folders, files in os.walk(folder)
                for name in folders + files]

    def _identify(self, path: Path) -> str:
        found = ctypes.create_string_buffer(64)
        self._library.disk_identify(AT_FDCWD, bytes(path), found)
        return found.value.decode()

    def _recorded(self, name: str) -> bytes:
        path = self._image / name
        return path.read_bytes() if path.exists() else b""

    def _survives(self) -> bool:
        return self._chance.random() < self._share

    def _synced_names(self, folder: str) -> dict[str, _Entry]:
        whole = [each for each in self._recorded(f"{folder}.names").decode().split("\f")
                 if each.endswith("\n.")]
        rows = [line.split("\t") for line in (whole or [""])[-1].split("\n") if "\t" in line]
        return {name: _Entry(id_, *map(int, numbers), target)
                for id_, *numbers, name, target in rows}

    def _live_entry(self, path: Path) -> _Entry:
        status = path.lstat()
        return _Entry(self._identify(path), status.st_mode, status.st_uid, status.st_gid,
                      int(status.st_mtime), os.readlink(path) if path.is_symlink() else "")

    def _contents(self, file: str, unit: int) -> bytes:
        synced = self._recorded(file)
        if not self._share or file not in self._live:
            return synced
        cached, lost = self._live[file].read_bytes(), self._recorded(f"{file}.lost")
        size = len(cached if self._survives() else synced)
        result = bytearray(synced[:size].ljust(size, b"\0"))
        for start in range(0, min(size, len(cached)), unit):
            piece = cached[start:min(start + unit, size)]
            if not result.startswith(piece, start) and self._survives() and \
                    lost[start // PAGE:start // PAGE + 1] != b"\1":
                result[start:start + len(piece)] = piece
        return result

    def _rebuild(self, folder: str, place: Path) -> None:
        synced = live = self._synced_names(folder)
        if folder in self._live:
            live = {path.name: self._live_entry(path) for path in self._live[folder].iterdir()}
        for name in sorted(synced | live):
            entry, path = (live if self._survives() else synced).get(name), place / name
            if not entry:
                continue
            if stat.S_ISLNK(entry.mode):
                path.symlink_to(entry.target)
            elif stat.S_ISDIR(entry.mode):
                path.mkdir()
                self._rebuild(entry.id, path)
            else:
                path.write_bytes(self._contents(entry.id, PAGE if name in WHOLE_PAGES else SECTOR))
            if not stat.S_ISLNK(entry.mode):
                path.chmod(stat.S_IMODE(entry.mode))
            os.lchown(path, entry.owner, entry.group)
            os.utime(path, (entry.modified, entry.modified), follow_symlinks=False)
