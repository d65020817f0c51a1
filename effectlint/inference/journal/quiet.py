"""Edits after which `Program` answers other files as it did, so that its answers need no testing.

Whatever `inference/program` reads of a function's body has to be ruled out here, or be one of `READ_BODIES`.
"""

from __future__ import annotations

from effectlint.inference.journal.alignment import Alignment, whole
from effectlint.inference.program.contracts import has_directive
from effectlint.inference.program.functions import may_be_stub
from effectlint.inference.program.program import Program
from effectlint.ir import nodes as ir

# The topics that are tested after any edit.
READ_BODIES = frozenset({"text", "program.yields_item_by_item", "layers.lent_by"})


def is_quiet(old: ir.Module, new: ir.Module, alignment: Alignment) -> bool:
    if {one.module for one in old.imports} != {one.module for one in new.imports}:
        return False
    earlier = {one for one, other in alignment.counterparts.items() if other in alignment.changed}
    return all(
        not has_directive(module)
        and not any(whole(one) in changed for one in module.classes)
        and all(_keeps_to_itself(one) for one in module.functions if whole(one) in changed)
        for module, changed in ((old, earlier), (new, alignment.changed))
    )


def _keeps_to_itself(function: ir.Function) -> bool:
    if function.kind == "module" or (function.kind == "def" and whole(function) is not function):
        return False
    return not (function.attribute_stores or function.rebound_globals or may_be_stub(function))


def read_off_all_bodies(program: Program) -> list[object]:
    """What the program finds by a search of the whole project. If it has changed, no edit is quiet."""
    return [*program.openings.listed(), list(program.hooks()), sorted(program.names.modules.skipped)]
