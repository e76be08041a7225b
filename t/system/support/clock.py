"""A wall clock that a test can move, for the programs that run under libfaketime and for itself."""

import time
from pathlib import Path

from support import process


class Clock:
    """Runs at the real rate, at an offset that may change while the programs run."""

    def __init__(self, file: Path) -> None:
        self.library = str(process.faketime_library())
        self.environment = {"FAKETIME_TIMESTAMP_FILE": str(file), "FAKETIME_NO_CACHE": "1",
                            "FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"}
        self._file = file
        self._offset = 0
        self.advance(0)

    def now(self) -> float:
        return time.time() + self._offset

    def advance(self, seconds: int) -> None:
        """A negative number steps the clock back."""
        self._offset += seconds
        staged = self._file.with_suffix(".new")
        staged.write_text(f"{self._offset:+d}\n")
        staged.chmod(0o644)
        staged.replace(self._file)
