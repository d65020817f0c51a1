"""String formatting, which cannot fail where the template and the operands are simple enough."""

from __future__ import annotations

import re
from functools import partial, reduce
from string import Formatter

from effectlint.algebra import hazards
from effectlint.algebra.exceptions import Guard
from effectlint.inference.interface import Arguments
from effectlint.inference.interpreter import attributes, latents, members, memory, protocols, subscripts
from effectlint.inference.interpreter.activation import Activation
from effectlint.inference.values import Constant, Length, Type, Value, constants
from effectlint.ir import nodes as ir

_CONVERSION = re.compile(r"%(?:[-+ 0#]*\d*(?:\.\d+)?([srad%])|)")
# The format specifications that no value of the type can make fail.
_SAFE_SPECS = {
    "builtins.str": re.compile(r"(?:.?[<>^])?(?:[1-9]\d*)?(?:\.\d+)?s?"),
    "builtins.int": re.compile(r"(?:.?[<>^=])?[-+ ]?0?\d*(?:,?d?|[xXob]|,?(?:\.\d+)?[efg%])"),
    "builtins.float": re.compile(r"(?:.?[<>^=])?[-+ ]?0?\d*,?(?:(?:\.\d+)?[efg%])?"),
}


def field(run: Activation, value: Value, spec: Value | None) -> None:
    """One field of an f-string or a template."""
    protocols.apply(run, "text", value)
    if spec is not None and not _fits(value, constants(spec)):
        run.may_fail()


def is_any_text(run: Activation, spec: ir.Expr) -> bool:
    """Whether what may be any string, rather than a mere width, goes into a format specification."""
    fields = spec.operands if type(spec) is ir.Op and spec.op == "fstring" else [spec]
    values = (run.values.get(one.operands[0], ()) for one in fields if type(one) is ir.Op)
    return any(
        one.cls in (run.builtins.str, None) and one.detail is None for value in values for one, _ in value
    )


def _fits(value: Value, specs: list[object] | None) -> bool:
    patterns = [_SAFE_SPECS.get(one.cls.name) for one, _ in value if one.cls is not None]
    return specs is not None and all(
        not spec or (pattern is not None and pattern.fullmatch(str(spec)))
        for spec in specs
        for pattern in patterns
    )


def percent(run: Activation, template: Type, operands: Value) -> None:
    protocols.apply(run, "text", operands)
    text = template.detail.value if type(template.detail) is Constant else None
    if may_name_keys(template):
        look_up(run, operands)
    conversions = [one for one in _CONVERSION.findall(text) if one != "%"] if isinstance(text, str) else [""]
    for operand in operands:
        one = operand[0]
        if type(one.detail) is Length and one.detail.count <= memory.MAX_POSITIONS:
            parts = [memory.load(run, operand, memory.position(index)) for index in range(one.detail.count)]
        else:
            parts = [(operand,)] if one.cls is None or "builtins.tuple" not in one.cls.ancestry else []
        if len(parts) != len(conversions) or not all(map(_converts, conversions, parts)):
            run.may_fail()


def may_name_keys(template: Type) -> bool:
    """Whether `%` with this template may look up keys."""
    return type(template.detail) is not Constant or "%(" in str(template.detail.value)


def look_up(run: Activation, mappings: Value) -> None:
    """Fetches and formats items by keys that are not followed. A missing one may be made."""
    outer = run.enter((Guard(((run.program.exception("LookupError"), True),)),))
    for mapping in mappings:
        one, location = mapping
        if one.cls is None:
            latents.defer(run, "lookup", location)
        elif one.cls.is_mapping or members.defines(run, one.cls, one.exact, "__getitem__"):
            protocols.apply(run, "text", subscripts.load(run, (mapping,), run.builtins.str.value))
        if one.cls is not None and one.cls.library is None:
            # A template may name its attributes too.
            run.hazard(hazards.PLAIN_OPERANDS)
    run.context = outer


def _converts(conversion: str, value: Value) -> bool:
    if conversion == "d":
        return all(one.cls is None or one.cls.name in ("builtins.int", "builtins.bool") for one, _ in value)
    return bool(conversion)


def format_method(run: Activation, template: Type, arguments: Arguments) -> bool:
    """`str.format`. False if the template is not known, or does more than name its arguments."""
    text = template.detail.value if type(template.detail) is Constant else None
    if not isinstance(text, str) or arguments.star is not None or arguments.double is not None:
        return False
    try:
        named = [(name, spec, to) for _, name, spec, to in Formatter().parse(text) if name is not None]
    except ValueError:
        return False
    given = dict(arguments.keywords) | {str(index): value for index, value in enumerate(arguments.positional)}
    automatic = [name for name, _, _ in named if not name]
    if automatic and any(name[:1].isdigit() for name, _, _ in named):
        return False
    numbers = iter(range(len(automatic)))
    fields = [(name or str(next(numbers)), spec, to) for name, spec, to in named]
    for name, _, _ in fields:
        head, *path = name.split(".")
        if path and head in given and all(map(str.isidentifier, path)):
            given[name] = reduce(partial(attributes.access, run), path, given[head])
    if any(
        name not in given or to not in (None, "r", "s", "a") or "{" in (spec or "")
        for name, spec, to in fields
    ):
        return False
    for name, spec, to in fields:
        protocols.apply(run, "text", given[name])
        if not _fits(run.builtins.str.value if to else given[name], [spec]):
            run.may_fail()
    return True
