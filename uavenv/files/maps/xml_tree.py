"""XML as map files have it: parsed with no entities, within the limit on nesting, and with common slips mended."""

import io
import re
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from ..text import MAX_DEPTH, TOO_DEEP


def parse_xml(text: str) -> Element:
    """Return the document's root, with every tag in lower case and without its namespace."""
    depth = 0
    try:
        events = iterparse(io.BytesIO(_mended(text).encode(errors="replace")), events=("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise ValueError(TOO_DEEP)
            element.tag = element.tag.rpartition("}")[2].lower()
    except DefusedXmlException as error:
        raise ValueError("declares XML entities, which are never expanded: remove its DOCTYPE") from error
    except ParseError as error:
        raise ValueError(f"is not valid XML: {error}") from error
    return events.root


def _mended(text: str) -> str:
    """Remove prefixes, which exporters often forget to declare, and escape the ampersands that people leave bare."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # the encoding that it declares has been dealt with
    text = re.sub(r"(</?)[A-Za-z]\w{0,20}:(?=[A-Za-z])", r"\1", text)
    text = re.sub(r"(\s)xsi:(?=\w{1,30}=)", r"\1xsi_", text)
    pieces = re.split(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))", text, flags=re.DOTALL)
    pieces[::2] = [re.sub(r"&(?!#?\w{1,30};)", "&amp;", piece) for piece in pieces[::2]]  # those outside CDATA
    return "".join(pieces)
