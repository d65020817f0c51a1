"""Writes the body of a pure function: the original's text, with its state passed along."""

from __future__ import annotations

import re

from effectlint.frontend.scan import tokens
from effectlint.ir import nodes as ir
from effectlint.ir.walk import statements
from effectlint.purify.failures import Failures
from effectlint.purify.hoisting import Hoister
from effectlint.purify.layout import next_bracket
from effectlint.purify.naming import name_state
from effectlint.purify.ordering import Ordering
from effectlint.purify.patch import Patch
from effectlint.purify.plan import Plan
from effectlint.purify.tree import Tree, has_docstring
from effectlint.rewrite.lines import Role
from effectlint.rewrite.outline import outline_of

_TYPE_COMMENT = re.compile(r"[ \t]*# type: *\(.*\n")
_NEEDS_NO_PARENTHESES = (ir.Name, ir.Call, ir.Attribute, ir.Subscript, ir.Const, ir.Display)


def body_span(tree: Tree, function: ir.Function) -> tuple[int, int]:
    """The text that moves to the pure function: all of the body after the docstring."""
    outline = outline_of(tree.unit)
    first = function.body[has_docstring(function)]
    start, _ = outline.row(first.start)
    if outline.text[start : first.start].strip():
        start = first.start
    else:
        start = outline.row(function.body[0].start if has_docstring(function) else function.header)[1]
        comment = _TYPE_COMMENT.match(outline.text, start)
        start = comment.end() if comment else start
    return start, outline.rows(tree.statement_of(tree.maker[function]))[1]


class Body:
    def __init__(self, tree: Tree, plan: Plan, failures: Failures) -> None:
        self._tree, self._plan = tree, plan
        self._outline = outline_of(tree.unit)
        self._patch = Patch(self._outline.text)
        self.local, names = name_state(tree, plan)
        self._outputs = [self.local[one] for one in plan.outputs]
        self.indent = self._outline.indent(plan.function.body[0])
        self.step = self.indent.removeprefix(self._outline.row_indent(plan.function.header))
        # From which offset to which the lines have moved in by a step, as an `elif` became `else` and `if`.
        self._deepened: list[tuple[int, int]] = []
        self._order = Ordering(tree, plan, failures, self._patch, self.local, names)
        self._hoister = Hoister(tree, plan, self._order, self.local, names, self.step)

    def text(self) -> str:
        plan, tree = self._plan, self._tree
        for node, variable in plan.mentions.items():
            if self.local.get(variable, variable.name) != variable.name:
                self._patch.replace(node.start, node.end, self.local[variable])
        for call in plan.sites:
            self._redirect(call)
        for statement in statements(plan.function.body):
            self._statement(statement)
        # A call in a `with` item, a `case` guard, an `except` clause or a loop's target has no place to go.
        if self._hoister.pending:
            raise self._order.immovable(next(iter(self._hoister.pending)))
        start, end = body_span(tree, plan.function)
        text = self._patch.read_all(start, end)
        if self._outline.row(start)[0] != start:
            text = self.indent + text
        text = re.sub(r"\A(?:[ \t]*\n)+", "", text)
        text = text.removesuffix("\n") + "\n" if text.strip() else ""
        last = [self._returning(None)] if plan.falls_through and plan.outputs else []
        return "".join([*map(self._line, self._copies()), text, *map(self._line, last)])

    def _line(self, statement: str) -> str:
        return f"{self.indent}{statement}\n"

    def _copies(self) -> list[str]:
        containers = ((self.local[one], self._plan.containers.get(one)) for one in self._plan.outputs)
        return [f"{name} = {name}.copy()" for name, one in containers if one and one.is_changed_here]

    def _redirect(self, call: ir.Call) -> None:
        callee = self._plan.sites[call].callee
        state = ", ".join(self.local[one] for one in callee.inputs)
        text, patch = self._outline.text, self._patch
        opening = next_bracket(text, call.func.end)
        patch.replace(call.func.start, call.func.end, callee.pure_name)
        if not state:
            return
        if call.args and call.args[0].start == opening:  # A generator expression shares the call's brackets.
            patch.replace(opening, opening + 1, f"({state}, (")
            patch.replace(call.end - 1, call.end, "))")
        elif call.args and text[opening + 1] == "\n":
            margin = self._outline.lines[self._outline.line_number(opening) + 1].margin
            patch.replace(opening, opening + 1, f"(\n{margin}{state},")
        else:
            patch.replace(opening, opening + 1, f"({state}{', ' * bool(call.args)}")

    # Statements

    def _statement(self, node: ir.Stmt) -> None:
        match node:
            case ir.Nop(kind="global" | "nonlocal"):
                self._declaration(node)
            case ir.If():
                for arm in node.arms:
                    self._arm(node, arm)
            case ir.While():
                self._while(node)
            case ir.For():
                self._before(node, self._hoister.extract(node.iterable, node.iterable))
            case ir.Match():
                self._before(node, self._hoister.extract(node.subject, node.subject))
            case ir.With() | ir.Try() | ir.DefineClass():
                pass
            case _:
                self._simple(node)

    def _margin(self, node: ir.Stmt) -> str:
        extra = sum(start <= node.start < end for start, end in self._deepened)
        return self._outline.indent(node) + self.step * extra

    def _before(self, node: ir.Stmt, lines: list[str]) -> None:
        is_first = not self._outline.text[self._outline.row(node.start)[0] : node.start].strip()
        if not is_first and any(line.endswith(":") for line in lines):
            raise self._order.immovable(node)
        joint = f"\n{self._margin(node)}" if is_first else "; "
        self._patch.insert(node.start, "".join(line + joint for line in lines))

    def _simple(self, node: ir.Stmt) -> None:
        plan, patch = self._plan, self._patch
        value = getattr(node, "value", None)
        site = plan.sites.get(value) if isinstance(value, ir.Call) else None
        result, is_direct = None, False
        if site is not None and site.callee.outputs:
            gives = site.callee.has_result
            match node:
                case ir.Eval():
                    is_direct = True
                case ir.Assign(targets=[ir.Name() as target], annotation=None) if gives:
                    result = patch.read(target.start, target.end)
                    is_direct = plan.mentions.get(target) not in site.written
                case ir.Return():
                    same = [site.in_caller(one) for one in site.callee.outputs] == plan.outputs
                    is_direct = same and gives == plan.has_result and site.callee.returned is None
        self._before(node, self._hoister.extract(node, node, value if is_direct else None))
        if is_direct and isinstance(value, ir.Call):
            if not isinstance(node, ir.Return):
                patch.replace(node.start, node.end, self._hoister.unpacking(value, result))
        elif isinstance(node, ir.Return) and plan.outputs:
            self._return(node)

    def _returning(self, value: str | None) -> str:
        return f"return {', '.join([value or 'None'] * self._plan.has_result + self._outputs)}"

    def _return(self, node: ir.Return) -> None:
        value, patch = node.value, self._patch
        if value is None or not self._plan.has_result:
            inner = self._outline.text[node.start : node.end]
            kept = "".join(f"  {one}" for one in re.findall("#.*", inner))
            patch.replace(node.start, node.end, self._returning(None) + kept)
            return
        if (
            isinstance(value, ir.Display)
            and value.kind == "tuple"
            and not _is_parenthesised(self._tree, value)
        ):
            patch.insert(value.start, "(")
            patch.insert(value.end, ")")
        patch.insert(node.end, f", {', '.join(self._outputs)}")

    def _arm(self, node: ir.If, arm: ir.Arm) -> None:
        lines = self._hoister.extract(arm.test, arm.test)
        if arm is node.arms[0] or not lines:
            self._before(node, lines)
            return
        outline = self._outline
        end = outline.rows(node)[1]
        self._deepened.append((arm.start, end))
        margin = outline.indent(node) + self.step * sum(a <= arm.start < b for a, b in self._deepened)
        self._patch.replace(arm.start, arm.start + len("elif"), f"\n{margin}".join(["else:", *lines, "if"]))
        for line in outline.lines_of(arm.start, end)[1:]:
            if line.role not in (Role.STRING, Role.BLANK):
                self._patch.insert(outline.offset(line.origin), self.step)

    def _while(self, node: ir.While) -> None:
        if not self._hoister.writes(node.test):
            return
        if node.orelse or self._outline.header(node.body[0]):
            raise self._order.immovable(node.test)
        lines = self._hoister.extract(node.test, node.test)
        test, patch = node.test, self._patch
        positive = test.operands[0] if isinstance(test, ir.Op) and test.op == "not" else None
        shown = positive or test
        text = patch.read(shown.start, shown.end)
        is_bare = (
            isinstance(shown, _NEEDS_NO_PARENTHESES)
            or text.isidentifier()
            or (positive and not isinstance(shown, ir.Bind))
        )
        text = text if is_bare and "\n" not in text else f"({text})"
        patch.replace(test.start, test.end, "True")
        margin = self._margin(node.body[0])
        lines += [f"if {'' if positive else 'not '}{text}:", f"{self.step}break"]
        # The line end of the header is replaced, so that these come before anything inserted in the body.
        at = self._outline.row(node.start)[1]
        patch.replace(at - 1, at, "\n" + "".join(f"{margin}{line}\n" for line in lines))

    def _declaration(self, node: ir.Nop) -> None:
        """Removes a `global` or `nonlocal` statement, but for names that an outer function would capture."""
        plan, outline, patch = self._plan, self._outline, self._patch
        state = {one.name for one in plan.variables}
        is_nested = plan.function.parent is not self._tree.unit.module.top
        if kept := [name for name in node.names if is_nested and node.kind == "global" and name not in state]:
            patch.replace(node.start, node.end, f"global {', '.join(kept)}")
            return
        block, _ = outline.place(node)
        is_top = block.statements is plan.function.body
        later = [one for one in outline.row_mates(node) if one.start > node.start]
        start, end = outline.row(node.start)
        if later:
            patch.replace(node.start, later[0].start, "")
        elif outline.shares_row(node) or (
            not is_top and all(isinstance(one, ir.Nop) for one in block.statements)
        ):
            patch.replace(node.start, node.end, "pass")
        elif "#" in (rest := outline.text[node.end : end]):
            patch.replace(node.start, node.end + rest.index("#"), "")
        else:
            patch.replace(start, end, "")


def _is_parenthesised(tree: Tree, value: ir.Display) -> bool:
    """Whether the brackets are the tuple's own, and not those of its first and last items."""
    text = tree.text(value)
    depth = 0
    for token in tokens(text):
        depth += (token.kind == "open") - (token.kind == "close")
        if depth == 0:
            return text[0] == "(" and token.end == len(text)
    return False
