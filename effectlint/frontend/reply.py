"""The outcome of lowering a text, as bytes: what a worker sends back, and what the cache holds."""

from __future__ import annotations

import json

from effectlint.frontend.errors import SourceError
from effectlint.ir import codec
from effectlint.ir import nodes as ir

_MODULE, _REFUSAL, _FAULT = b"M", b"R", b"F"


class Fault(Exception):
    """A fault of the front end's own. The message is its traceback."""


def of_module(module: ir.Module) -> bytes:
    return _MODULE + codec.encode(module)


def of_refusal(error: SourceError) -> bytes:
    return _REFUSAL + json.dumps([error.message, error.line, error.column, error.skipped]).encode()


def of_fault(traceback: str) -> bytes:
    return _FAULT + traceback.encode(errors="backslashreplace")


def read(reply: bytes) -> ir.Module | SourceError:
    """Raises Fault, or ValueError if the bytes are no reply."""
    tag, body = reply[:1], reply[1:]
    if tag == _MODULE:
        return codec.decode(body)
    if tag == _FAULT:
        raise Fault(body.decode(errors="replace"))
    match json.loads(body) if tag == _REFUSAL and body.count(b"[") < 100 else None:
        case [str(message), int(line), int(column), bool(skipped)]:
            return SourceError(message, line, column, skipped)
    raise ValueError("not a reply")
