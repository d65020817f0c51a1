"""A default that is meant to vary, but is evaluated once."""

from __future__ import annotations

from collections.abc import Iterator

from effectlint.ir import nodes as ir
from effectlint.ir.walk import walk
from effectlint.rules.base import Context, Diagnostic, Rule
from effectlint.rules.support.spelling import argument_of, called_name, quote
from effectlint.rules.support.structure import structure_of
from effectlint.rules.support.varying import SOURCES, varying_cause

_FOR_PARAMETER = "every call gets the same value; default to `None`, and compute it in the body"
_FOR_FIELD = "every instance gets the same value; pass a function instead, such as a `default_factory`"
_FOR_COLUMN = "every row gets the same value; pass the function itself, without calling it"
_FIELD_MAKERS = ("field", "Field", "ib", "attrib")
_COLUMN_MAKERS = ("Field", "Column", "mapped_column")

# The function that evaluates a default, the default, whose it is, and what follows.
_Default = tuple[ir.Function, ir.Expr, str, str]


def check(context: Context) -> Iterator[Diagnostic]:
    facts, unit = context.facts, context.unit
    for host, default, name, consequence in (*_of_parameters(context), *_of_fields(context)):
        if not any(isinstance(one, ir.Call | ir.Attribute) for one in walk(default)):
            continue
        if found := varying_cause(facts, host, facts.events(host, default), is_result=False):
            message = (
                f"the default of `{name}`, {quote(unit, default)}, reads {SOURCES[found[0]]} "
                f"only once, so {consequence}"
            )
            yield Diagnostic(default.start, default.end, message, facts.steps(found[1]))


def _of_parameters(context: Context) -> Iterator[_Default]:
    hosts = set(context.functions)
    for function in context.unit.module.functions:
        host = function.parent
        for param in function.params if host in hosts else ():
            is_computed = not isinstance(param.default, ir.Const | ir.Name)
            if host and param.default and is_computed and not _is_captured(host, function, param):
                yield host, param.default, param.name, _FOR_PARAMETER


def _is_captured(host: ir.Function, function: ir.Function, param: ir.Param) -> bool:
    """Whether the default is the usual way to keep a value from the moment of the definition."""
    if param.name.startswith("_") or (function.kind == "lambda" and host.kind != "module"):
        return True
    structure = structure_of(host)
    return structure.places[structure.statement_of(function)].loop is not None


def _of_fields(context: Context) -> Iterator[_Default]:
    for cls in context.unit.module.classes:
        for statement in cls.body if cls.parent in context.functions else ():
            match statement:
                case ir.Assign(targets=[ir.Name(name=name)], value=ir.Expr() as value) if cls.parent:
                    is_field = _is_field(context, cls, statement)
                    for default, consequence in _defaults_in(value, is_field):
                        yield cls.parent, default, name, consequence


def _is_field(context: Context, cls: ir.Class, statement: ir.Assign) -> bool:
    program = context.facts.program
    if (annotation := statement.annotation) is None or cls.parent is None:
        return False
    is_record = any(base.record for base in program.hierarchy.of(cls).mro)
    return is_record and program.annotations.head(annotation, cls.parent, cls) != "typing.ClassVar"


def _defaults_in(value: ir.Expr, is_field: bool) -> Iterator[tuple[ir.Expr, str]]:
    maker = called_name(value)
    if isinstance(value, ir.Call) and maker in _FIELD_MAKERS:
        if default := argument_of(value, 0, "default"):
            yield default, _FOR_FIELD
    elif isinstance(value, ir.Call) and maker.endswith(_COLUMN_MAKERS):
        given = (argument_of(value, None, keyword) for keyword in ("default", "onupdate"))
        yield from ((default, _FOR_COLUMN) for default in given if default)
    elif is_field:
        yield value, _FOR_FIELD


RULE = Rule(
    name="frozen-default",
    summary="A default that reads the clock or randomness, but is evaluated once.",
    why="A default is evaluated when its function or class is defined, so every call gets the time at which "
    "the program started, or the same identifier. This covers parameters, the fields of dataclasses, "
    "attrs classes, named tuples and pydantic models, and the `default=` of a Django field or an SQLAlchemy "
    "column. A default that captures a value on purpose is left alone: in a loop, in a local lambda, or "
    "under a name that starts with `_`.",
    example="""\
import time


def entry(text: str, at: float = time.time()) -> str:
    return f"{at} {text}"
""",
    instead="""\
import time


def entry(text: str, at: float | None = None) -> str:
    return f"{time.time() if at is None else at} {text}"
""",
    check=check,
)
