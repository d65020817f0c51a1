"""The outcome of lowering a text, as bytes: what a worker sends back, and what the cache holds."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import TYPE_CHECKING

from effectlint.frontend.errors import SourceError
from effectlint.frontend.lower import lower

# Defining the IR's classes takes a while, so it waits until the workers have been started.
if TYPE_CHECKING:
    from effectlint.ir import nodes as ir

_MODULE, _REFUSAL, _FAULT = b"M", b"R", b"F"


class Fault(Exception):
    """A fault of the front end's own. The message is its traceback."""


def answer(text: str) -> bytes:
    from effectlint.ir import codec

    try:
        return _MODULE + codec.encode(lower(text))
    except SourceError as error:
        return _REFUSAL + json.dumps([error.message, error.line, error.column, error.skipped]).encode()
    except Exception:
        import traceback

        return _FAULT + traceback.format_exc().encode(errors="backslashreplace")


def read(reply: bytes) -> ir.Module | SourceError:
    """Raises Fault, or ValueError if the bytes are no reply."""
    from effectlint.ir import codec

    tag, body = reply[:1], reply[1:]
    if tag == _MODULE:
        return codec.decode(body)
    if tag == _FAULT:
        raise Fault(body.decode(errors="replace"))
    with suppress(RecursionError):
        match json.loads(body) if tag == _REFUSAL else None:
            case [str(message), int(line), int(column), bool(skipped)]:
                return SourceError(message, line, column, skipped)
    raise ValueError("not a reply")
