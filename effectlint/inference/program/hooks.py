"""The project's code that built-in operations may run, anywhere, once the project has set it up."""

from __future__ import annotations

from typing import NamedTuple

from effectlint.inference.program.hierarchy import Hierarchy
from effectlint.inference.program.openness.mentions import Mentions
from effectlint.ir import nodes as ir


class Hooks(NamedTuple):
    # It makes dicts that answer for a key without adding it, as a `Counter` does.
    makes_up_items: bool
    # It has a dict that runs code of its own for a missing key, apart from a `defaultdict`'s factory.
    on_missing_key: bool
    # Freeing an object may run the callback of a weak reference.
    on_release: bool
    # Encoding or decoding text may run a codec or an error handler of its own.
    on_coding: bool
    # It registers virtual subclasses, and so changes what `isinstance` says.
    registers_classes: bool
    # A time may have a zone whose methods are its own.
    on_time_zone: bool


def find_hooks(hierarchy: Hierarchy, mentions: Mentions) -> Hooks:
    def calls(*dotted: str, arguments: int = 0) -> bool:
        found = mentions.calls(*(one.rpartition(".")[2] for one in dotted))
        wanted = {hierarchy.names.library.resolve(one) or one for one in dotted}
        return any(
            len(call.args) >= arguments and mentions.resolve(site.at(call.func)) in wanted
            for call, site in found
        )

    has_missing = any(hierarchy.binds(one, "__missing__") for one in hierarchy.classes)
    return Hooks(
        has_missing or calls("collections.Counter"),
        has_missing or any("collections.defaultdict" in one.ancestry for one in hierarchy.classes),
        calls("weakref.finalize", "weakref.ref", "weakref.proxy", "weakref.WeakMethod", arguments=2),
        calls("codecs.register", "codecs.register_error"),
        any(
            type(call.func) is ir.Attribute and hierarchy.class_of(mentions.resolve(site.at(call.func.value)))
            for call, site in mentions.calls("register")
        ),
        any("datetime.tzinfo" in one.ancestry for one in hierarchy.classes),
    )
