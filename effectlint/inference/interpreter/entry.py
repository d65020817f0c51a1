"""One pass over one function, from its parameters to its interface."""

from __future__ import annotations

from effectlint.algebra.locations import ITEMS, KEYS, parameter
from effectlint.inference.events import Record
from effectlint.inference.interpreter import assumed, memory, statements
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.interpreter.export import export
from effectlint.inference.link import Link
from effectlint.inference.program.program import Program
from effectlint.inference.program.stores import receiver_name
from effectlint.inference.solver import Pass
from effectlint.inference.values import NO_TYPE, Value, join, located
from effectlint.ir import nodes as ir


def interpret(program: Program, link: Link, is_hopeless: bool) -> tuple[Pass, Record]:
    run = Activation(program, link, is_hopeless)
    function, functions = link.function, program.functions
    if functions.performers:
        for effect in program.layers.performed_by(function):
            run.label(effect)
    arguments = {param.name: _argument(run, function, param) for param in function.params}
    if contract := program.contracts.assumed(function):
        assumed.run_contract(run, contract, arguments)
    elif function.kind == "def" and run.unit.source.path.suffix == ".pyi":
        assumed.run_unseen(run, arguments)
    else:
        statements.run_function(run, arguments)
    for value in run.values.values() if run.is_vague else ():
        memory.share(run, value)
    interface = export(run)
    run.record.finish()
    link.close()
    return Pass(interface, run.is_hopeless, len(run.events), tuple(run.record.inlined)), run.record


def _argument(run: Activation, function: ir.Function, param: ir.Param) -> Value:
    program, builtins, location = run.program, run.builtins, parameter(param.name)
    declared = program.annotations.of_signature(param.annotation, function)
    if param.kind == "*":
        return ((builtins.tuple.type(args=() if declared == NO_TYPE else (declared,)), location),)
    if param.kind == "**":
        # The dict is the function's own.
        run.at = param
        made = memory.new(run, builtins.dict.exact, located(declared, location.child(ITEMS)))
        run.heap.add(made[0][1] or location, KEYS, builtins.str.value)
        return made
    if function.owner is not None and param is function.params[0] and receiver_name(function):
        cls = program.hierarchy.of(function.owner)
        if program.functions.takes_class(function):
            return program.class_value(cls, exact=cls.is_final)
        if declared == NO_TYPE or declared == (cls.declared,):
            return ((cls.type(exact=cls.is_final), location),)
    value = located(declared, location)
    is_optional = isinstance(param.default, ir.Const) and param.default.value is None and declared != NO_TYPE
    return join(value, builtins.none.value) if is_optional else value
