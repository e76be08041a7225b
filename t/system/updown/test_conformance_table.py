"""docs/conformance.md names only code and tests that exist, and leaves no file of tests out."""

import re
from pathlib import Path

from support import paths

HERE = Path(__file__).parent
REFERENCES = re.findall(r"`([\w/]+\.(?:c|py))(?:::(\w+))?`",
                        (paths.ROOT / "docs" / "conformance.md").read_text())


def locate(name):
    if name.startswith(("lib/", "t/")):
        return paths.ROOT / name
    return (HERE if name.endswith(".py") else paths.ROOT / "mod_rpki_updown") / name


def test_everything_that_is_named_exists():
    missing = [(name, test) for name, test in REFERENCES if not locate(name).exists()
               or (test and f"def {test}(" not in locate(name).read_text())]
    assert missing == []


def test_every_file_of_protocol_tests_is_named():
    named = {locate(name) for name, _ in REFERENCES}
    assert set(HERE.glob("test_*.py")) - named == {Path(__file__)}
