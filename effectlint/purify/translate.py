"""Puts the pure functions and the wrapper into their file."""

from __future__ import annotations

import ast
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import product

from effectlint.algebra.findings import Step
from effectlint.frontend.comments import comments
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.source import Source, Unit
from effectlint.project.versions import DEFAULT_TARGET, Version
from effectlint.purify.body import body_span
from effectlint.purify.containers import SET
from effectlint.purify.definition import pure_definition
from effectlint.purify.patch import Patch
from effectlint.purify.plan import Plan
from effectlint.purify.planner import Planner
from effectlint.purify.reflection import check_new_name
from effectlint.purify.refusal import Refused
from effectlint.purify.tree import Tree, has_docstring
from effectlint.purify.variables import is_target
from effectlint.purify.wrapper import wrapper_body
from effectlint.rewrite.lines import Declined, Line, joined, shifted, split
from effectlint.rewrite.outline import Outline, outline_of
from effectlint.rewrite.reflow import parse
from effectlint.rewrite.render import Revision
from effectlint.rewrite.splice import to_bytes
from effectlint.rewrite.verify import verify


@dataclass(frozen=True, slots=True)
class Translation:
    # The qualified name of the pure function.
    qualname: str
    # The pure functions, callees first, without the indentation of their place in the file.
    definitions: tuple[str, ...]
    # The whole file, with them and the wrapper.
    data: bytes
    assumptions: tuple[Step, ...]
    # The original file, less a body whose comments an existing pure function has already.
    kept: Source

    def problem_with(self, after: Unit) -> str | None:
        """Why the new file must not be written. Names move on purpose, so scopes are not compared."""
        return verify(Unit(after.name, self.kept, after.module), after)


def translate(facts: Facts, function: ir.Function, version: Version = DEFAULT_TARGET) -> Translation:
    """Raises `Refused`, with the reason, unless the result behaves as the original does."""
    try:
        return _translate(Planner(facts, function), version)
    except Declined as error:
        raise Refused(str(error)) from None


def _translate(planner: Planner, version: Version) -> Translation:
    tree, target = planner.tree, planner.target
    outline, source = outline_of(tree.unit), tree.unit.source
    patch, kept, definitions = Patch(outline.text), source, []
    start, end = body_span(tree, target.function)
    if _is_wrapper(tree, target):
        raise Refused(f"it is a wrapper of `{target.pure_name}` already")
    first = target.function.body[0]
    if has_docstring(target.function) and outline.header(first):
        patch.replace(len(outline.text[: first.start].rstrip()), first.start, f"\n{outline.indent(first)}")
    if outline.row(start)[0] == start:
        patch.replace(start, end, wrapper_body(tree, target))
    else:
        patch.replace(len(outline.text[:start].rstrip(" \t;")), end, "\n" + wrapper_body(tree, target))
    for plan in planner.plans:
        existing = _existing(tree, plan)
        if existing is not None and _is_wrapper(tree, plan):
            definitions.append(_text_of(tree, existing))
            continue
        definitions.append(pure_definition(tree, plan, planner.failures, version))
        if existing is None:
            planner.assumptions += check_new_name(tree, plan, planner.callers)
            _insert(tree, patch, plan, definitions[-1])
        elif _essence(_text_of(tree, existing)) != _essence(definitions[-1]):
            reason = (
                f"`{plan.pure_name}` exists already, and is not what `{plan.function.name}` translates to"
            )
            raise tree.refusal(reason, existing, f"defines `{plan.pure_name}`")
        elif plan is target and _comments_in(source.text[start:end]) <= _comments_in(
            _text_of(tree, existing)
        ):
            kept = replace(source, text=f"{source.text[:start]}\n{source.text[end:]}")
    return Translation(
        f"{target.function.qualname}_pure",
        tuple(map(_dedented, definitions)),
        _encoded(outline, patch.read_all(0, len(outline.text))),
        tuple(planner.assumptions),
        kept,
    )


def _is_wrapper(tree: Tree, plan: Plan) -> bool:
    start, end = body_span(tree, plan.function)
    header = "def wrapper():\n"
    margin = outline_of(tree.unit).indent(plan.function.body[0])
    actual = _essence(header + margin + tree.unit.source.text[start:end].lstrip())
    # A wrapper writes back a set alike whether members come or go, so it does not tell that only one is done.
    sets = [variable for variable, one in plan.containers.items() if one.class_name == SET]
    for growing in product((True, False), repeat=len(sets)):
        varied = {
            one: replace(plan.containers[one], may_grow=grows)
            for one, grows in zip(sets, growing, strict=True)
        }
        if actual == _essence(
            header + wrapper_body(tree, replace(plan, containers=plan.containers | varied))
        ):
            return True
    return False


def _text_of(tree: Tree, function: ir.Function) -> str:
    start, end = outline_of(tree.unit).rows(tree.statement_of(tree.maker[function]))
    return tree.unit.source.text[start:end].removesuffix("\n") + "\n"


def _comments_in(text: str) -> set[str]:
    return {comment for comment, _ in comments(text)}


def _essence(definition: str) -> str:
    """What a `def` does, whatever its layout and annotations. Inferred types change with each edit."""
    parsed = parse(_dedented(definition))
    if parsed is None:
        return definition
    for node in ast.walk(parsed):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
    return ast.dump(parsed)


def _existing(tree: Tree, plan: Plan) -> ir.Function | None:
    """The pure function of an earlier run. Any other use of its name is in the way."""
    function, name = plan.function, plan.pure_name
    scope = function.owner or function.parent
    bindings = scope.bindings.get(name, []) if scope else []
    first = bindings[0] if len(bindings) == 1 else None
    found = first.function if isinstance(first, ir.Define) else None
    clashes: list[ir.Node] = [] if found else list(bindings)
    for node in tree.parent:
        if isinstance(node, ir.Name) and node.name == name and function.owner is None:
            is_binding = not isinstance(tree.parent[node], ir.Call)
            if found is None or (is_binding and tree.parent[node] is not first):
                clashes.append(node)
    clashes += [param for one in tree.unit.module.functions for param in one.params if param.name == name]
    if clashes:
        raise tree.refusal(f"the name `{name}` is taken", clashes[0])
    if found is None:
        _check_unused_elsewhere(tree, plan)
    if function.owner is not None:
        hierarchy = tree.facts.program.hierarchy
        cls = hierarchy.of(function.owner)
        for other, node in (pair for one in hierarchy.family(cls) for pair in one.project_bases()):
            if other is not cls and name in node.bindings:
                raise Refused(f"`{other.name}` has a `{name}` too, and one would override the other")
    return found


def _check_unused_elsewhere(tree: Tree, plan: Plan) -> None:
    function, name, names = plan.function, plan.pure_name, tree.facts.program.names
    for other, node in tree.project_nodes(ir.Expr):
        is_stored = isinstance(node, ir.Attribute) and node.name == name and is_target(other, node)
        # A string may name it to `setattr` or in `__slots__`.
        if is_stored or (isinstance(node, ir.Const) and isinstance(node.value, str) and node.value == name):
            raise other.refusal(f"the name `{name}` is taken", node)
    is_global = function.owner is None and function.parent is tree.unit.module.top
    for unit in tree.facts.program.units if is_global else ():
        if names.star_imports(unit) and names.member(unit, function.name) and names.member(unit, name):
            raise Refused(f"the name `{name}` is taken in `{unit.name}`, which has a star import")


def _insert(tree: Tree, patch: Patch, plan: Plan, text: str) -> None:
    """After the original, where the old body then stays in place; before it, if a decorator might call it."""
    outline, function = outline_of(tree.unit), plan.function
    statement = tree.statement_of(tree.maker[function])
    gap = "\n" * (1 if outline.row_indent(function.header) else 2)
    if not function.decorators:
        end = outline.rows(statement)[1]
        is_open = not outline.text[:end].endswith("\n") and not patch.read_all(statement.start, end).endswith(
            "\n"
        )
        patch.insert(end, "\n" * is_open + gap + text)
        return
    # Overloads, and a property's getter and setter, must stay together.
    block, index = outline.place(statement)
    while (
        index and getattr(getattr(block.statements[index - 1], "function", None), "name", "") == function.name
    ):
        index -= 1
    patch.insert(outline.introduction(block.statements[index]), text + gap)


def _dedented(text: str) -> str:
    lines = split(text)
    return joined(shifted(lines, lines[0].indent, ""))


def _encoded(outline: Outline, text: str) -> bytes:
    """Lines that stay keep their bytes, and new ones get the line end of those that they stand among."""
    old, new = [line.text for line in outline.lines], split(text)
    lines: list[Line] = []
    matcher = SequenceMatcher(None, old, [line.text for line in new])
    for tag, low, _, new_low, new_high in matcher.get_opcodes():
        for step, line in enumerate(new[new_low:new_high]):
            lines.append(line._replace(origin=low + step if tag == "equal" else min(low, len(old) - 1)))
    if not outline.text.endswith("\n"):
        lines[-1] = lines[-1]._replace(origin=len(old) - 1)
    return to_bytes(outline, Revision(0, len(old), lines))
