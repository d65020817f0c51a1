"""Which comments are prose, and which are addressed to tools."""

from __future__ import annotations

import re
from collections.abc import Iterator

from effectlint.frontend.scan import tokens

# At the end of a line these are about that line. On a line of their own they would mean more, or nothing.
_PRAGMA = re.compile(
    r"#\s*(?:(?i:noqa|nosec|nosonar)\b|pragma\b|effectlint:(?!\s*ignore-file)|fmt:\s*skip|isort:\s*skip\b"
    r"|(?:type|pylint|pyright|pytype|pyrefly|ty|ruff):|pyre-(?:ignore|fixme))"
)
_SUPPRESSION = re.compile(r"#\s*effectlint:\s*ignore")
_FORMATTER_SWITCH = re.compile(r"#\s*(?:fmt:\s*(off|on)|yapf:\s*(disable|enable))\s*$")
_REGIONAL = re.compile(r"#\s*(?:(?:fmt|yapf|isort|pylint|ruff|flake8|mypy|pyright):|(?:end)?region\b)")
_PART = re.compile(r"#+[^#]*")


def comments(text: str) -> Iterator[tuple[str, bool]]:
    """Each comment, and whether it follows code on its line."""
    if "#" not in text:
        return
    for kind, start, end in tokens(text):
        if kind == "comment":
            yield text[start:end], bool(text[text.rfind("\n", 0, start) + 1 : start].strip())


def without_comments(text: str) -> str:
    """A comment goes with the space before it, and with its line if it has that to itself."""
    pieces, at = [], 0
    for kind, start, end in tokens(text) if "#" in text else ():
        if kind == "comment":
            pieces.append(text[at:start].rstrip(" \t\f").removesuffix("\n"))
            at = end
    return "".join([*pieces, text[at:]])


def surviving(text: str) -> list[str]:
    """The comments that stay when `text` is deleted: all but the pragmas that follow its code."""
    kept = (_without_pragmas(comment) if trails else comment for comment, trails in comments(text))
    return [comment for comment in kept if comment]


def parts(comment: str) -> list[str]:
    """The pieces of `# one  # two`, less our own suppressions, which `unused-ignore` may remove."""
    return [part.rstrip() for part in _PART.findall(comment) if not _SUPPRESSION.match(part)]


def turns_formatter_off(comment: str) -> bool | None:
    """True for `# fmt: off`, False for `# fmt: on`, and None for any other comment."""
    match = _FORMATTER_SWITCH.match(comment)
    return None if match is None else (match[1] or match[2]) in ("off", "disable")


def is_regional(comment: str) -> bool:
    """Whether the comment is about all that follows it, and not about the next statement."""
    return _REGIONAL.match(comment) is not None


def _without_pragmas(comment: str) -> str:
    kept = "".join(part for part in _PART.findall(comment) if not _PRAGMA.match(part))
    return comment if kept == comment else kept.rstrip()
