"""The two dialects, and their RELAX NG schemas, which libxml2 applies."""

import enum
import functools
import re
from pathlib import Path

import rnc2rng
from lxml import etree

from support import paths

NAMESPACE = "http://www.apnic.net/specs/rescerts/up-down/"
SPECIFICATION_2007 = paths.DATA.parent / "specs" / "updown-2007.txt"


class Dialect(enum.Enum):
    """The value is the media type."""

    RFC6492 = "application/rpki-updown"
    DRAFT_2007 = "application/x-rpki"


def _schema_in_specification() -> str:
    text = SPECIFICATION_2007.read_text()
    text = text[text.index("default namespace"):text.rindex("5. Security Considerations")]
    text = re.sub(r"(?m)^\s*(Huston, et al\.|Resource Certificate Profile ).*$", "", text)
    # The converter adds the outer grammar element itself.
    return text.replace("grammar {", "").rstrip().removesuffix("}")


@functools.cache
def schema(dialect: Dialect) -> etree.RelaxNG | None:
    """None if the text that holds the schema is not here."""
    if dialect is Dialect.RFC6492:
        compact = Path(__file__).with_name("rfc6492.rnc").read_text()
    elif SPECIFICATION_2007.exists():
        compact = _schema_in_specification()
    else:
        return None
    return etree.RelaxNG(etree.fromstring(rnc2rng.dumps(rnc2rng.loads(compact)).encode()))
