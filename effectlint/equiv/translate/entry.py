"""Translates a whole function."""

from __future__ import annotations

from collections.abc import Sequence

from effectlint.equiv.code import Code, Kind, Move, Note, Traits, UnsupportedError
from effectlint.equiv.headers import ordered_params
from effectlint.equiv.terms import NONE
from effectlint.equiv.translate import names, statements
from effectlint.equiv.translate.builder import Builder, Notes, Strategy, Variable
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.rules.support.frames import frame_of

# A variable of an enclosing function: its owner and name, and how the code around the closure holds it.
Captured = tuple[ir.Function, str, Variable]


def translate(
    facts: Facts,
    function: ir.Function,
    strategy: Strategy,
    notes: Notes,
    captured: Sequence[Captured] = (),
    depth: int = 0,
) -> Code:
    if function.kind == "module":
        raise UnsupportedError("a module's top level")
    builder = Builder(facts, function, strategy, notes, depth)
    captures = [builder.register() for _ in captured]
    for register, (owner, name, variable) in zip(captures, captured, strict=True):
        builder.variables[owner, name] = (
            variable._replace(register=None) if variable.cell else Variable(register)
        )
    parameters = [builder.register() for _ in function.params]
    for register, param in zip(parameters, ordered_params(function), strict=True):
        names.store_variable(builder, builder.variables[function, param.name], register, param)
    if frame_of(facts, function).is_exposed:
        # `locals()` lists them in the order in which the text has them, whether that code runs or not.
        order = tuple([one for one in function.bindings if "@" not in one])
        builder.op(
            ("frame", order), [], Traits(Kind.ACTION), function, "shows the locals of `{}`", is_detail=True
        )
    statements.block(builder, function.body)
    builder.emit(Note(builder.origin(ir.Node(function.end - 1, function.end - 1), "reaches its end")))
    builder.emit(Move(builder.context.result, NONE))
    return builder.finish(parameters, captures)
