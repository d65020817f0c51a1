"""A revision as bytes of the original file, and as line and column edits."""

from __future__ import annotations

import codecs
import re
from difflib import SequenceMatcher

from effectlint.algebra.findings import TextEdit
from effectlint.ir.source import Source
from effectlint.rewrite.lines import Declined, Line, joined
from effectlint.rewrite.outline import Outline
from effectlint.rewrite.render import Revision


def codec(source: Source) -> str:
    """The codec of the bytes after the BOM."""
    return codecs.lookup(source.encoding).name.removesuffix("-sig")


def bom(source: Source) -> bytes:
    return codecs.BOM_UTF8 if source.data.startswith(codecs.BOM_UTF8) else b""


def to_bytes(outline: Outline, revision: Revision) -> bytes:
    """Lines that stay are copied, not encoded again."""
    source, old = outline.source, outline.lines
    encoding = codec(source)
    raw = source.data.removeprefix(bom(source)).splitlines(keepends=True)
    if len(raw) != len(old):
        raise Declined("the encoding hides line ends")
    lines = old[: revision.start] + revision.lines + old[revision.end :]
    try:
        pieces = raw[: revision.start]
        for number, line in enumerate(revision.lines, revision.start):
            content = raw[line.origin].rstrip(b"\r\n")
            if line.text != old[line.origin].text:
                if old[line.origin].text.encode(encoding) != content:
                    raise Declined("the encoding does not give back the same bytes")
                content = line.text.encode(encoding)
            pieces.append(content + (b"" if _is_open_end(outline, lines, number) else _line_end(raw, line)))
        pieces += raw[revision.end :]
        for number in range(max(revision.start, 1), len(pieces)):
            if pieces[number] == b"\n" and pieces[number - 1].endswith(b"\r"):
                pieces[number] = b"\r"  # together they would be one line end
        data = b"".join(pieces)
        text = re.sub("\r\n?", "\n", data.decode(encoding))
    except UnicodeError as error:
        raise Declined(f"the new text cannot be written in {encoding}") from error
    # A stateful encoding may read the same bytes differently in their new place.
    if text.removesuffix("\n") != joined(lines).removesuffix("\n"):
        raise Declined("the bytes would not decode to the new text")
    return bom(source) + data


def _is_open_end(outline: Outline, lines: list[Line], number: int) -> bool:
    """Whether this line ends a file that has no final line end, as its origin did."""
    is_last = number == len(lines) - 1 and lines[number].origin == len(outline.lines) - 1
    return is_last and not outline.text.endswith("\n")


def _line_end(raw: list[bytes], line: Line) -> bytes:
    for content in (raw[line.origin], raw[line.origin - 1]):
        if end := content[len(content.rstrip(b"\r\n")) :]:
            return end
    return b"\n"


def to_text_edits(outline: Outline, revision: Revision) -> tuple[TextEdit, ...]:
    """Edits in order, which do not overlap. Their line ends are line feeds, as in `Source.text`."""
    old, new = outline.lines[revision.start : revision.end], revision.lines
    ends_open = revision.end == len(outline.lines) and bool(new) and _is_open_end(outline, new, len(new) - 1)
    old_texts, new_texts = _keys(old), _keys(new)
    if revision.end == len(outline.lines) and not outline.text.endswith("\n"):
        old_texts[-1] = old[-1].text, old[-1].origin
    if ends_open:
        new_texts[-1] = new[-1].text, new[-1].origin
    edits = []
    for tag, low, high, new_low, new_high in SequenceMatcher(None, old_texts, new_texts).get_opcodes():
        if tag == "equal":
            continue
        start, end = outline.offset(revision.start + low), outline.offset(revision.start + high)
        text = "".join(text for text, _ in new_texts[new_low:new_high])
        same = _common_length(outline.text[start:end], text)
        start, text = start + same, text[same:]
        same = _common_length(outline.text[start:end][::-1], text[::-1])
        end, text = end - same, text[: len(text) - same]
        if start < end or text:
            edits.append(TextEdit(*outline.source.position(start), *outline.source.position(end), text))
    return tuple(edits)


def _keys(lines: list[Line]) -> list[tuple[str, int]]:
    """With its origin each line is all but unique, so matching them takes linear time."""
    return [(line.text + "\n", line.origin) for line in lines]


def _common_length(one: str, other: str) -> int:
    differences = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))
