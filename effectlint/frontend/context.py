"""What the lowering of every construct shares: the cursor, the current block, and dispatch."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

import libcst as cst

from effectlint.frontend.cursor import Cursor
from effectlint.frontend.errors import SourceError
from effectlint.frontend.limits import MAX_DEPTH
from effectlint.frontend.scopes import Block, Scopes
from effectlint.ir import nodes as ir

ABSENT = cst.MaybeSentinel.DEFAULT
# Every name starts as a global, until `Scopes.resolve` has run.
UNRESOLVED = ir.Scope.GLOBAL

_Handler = TypeVar("_Handler", bound=Callable[..., ir.Node])
_HANDLERS: dict[type, Callable[[Lowering, Any], Any]] = {}
_GAP = re.compile(r"(?:[\s=,:;\\]|#.*)*")
_OWNS_PARENTHESES = (cst.Tuple, cst.GeneratorExp)


def lowers(*kinds: type) -> Callable[[_Handler], _Handler]:
    """Registers the function that lowers these kinds of expression or statement."""

    def register(handler: _Handler) -> _Handler:
        _HANDLERS.update(dict.fromkeys(kinds, handler))
        return handler

    return register


class Lowering(Cursor):
    """The state of one module's lowering, which goes in source order."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.top = ir.Function(0, len(text), "module", "<module>", 0, [], [], None, [], False, False)
        self.scopes = Scopes(self.top)
        self.block = self.scopes.module
        self.imports: list[ir.Imported] = []
        # Where the expression last lowered starts, counting the parentheses around it.
        self.outer = 0
        self.nonlocals: list[tuple[Block, ir.Nop]] = []
        self._room = MAX_DEPTH

    def expr(self, node: Any) -> ir.Expr:
        room = self._room
        if not room:
            raise self._too_deep()
        self._room = room - 1
        if not node.lpar:
            result: ir.Expr = _HANDLERS[type(node)](self, node)
            self.outer, self._room = result.start, room
            return result
        groups = range(len(node.lpar) - isinstance(node, _OWNS_PARENTHESES))
        starts = [self.take("(") for _ in groups]
        inner: ir.Expr = _HANDLERS[type(node)](self, node)
        for _ in groups:
            self.take(")")
        self.outer, self._room = starts[0] if starts else inner.start, room
        return inner

    def _too_deep(self) -> SourceError:
        gap = _GAP.match(self.text, self.pos)
        place = SourceError.at("", self.text, gap.end() if gap else self.pos)
        why = f"an expression is nested too deeply, or is too long a chain: the limit is {MAX_DEPTH} levels"
        return SourceError.skip(why, place.line, place.column)

    def expr_in(self, block: Block, node: cst.BaseExpression) -> ir.Expr:
        """An expression that belongs to another block than the code around it."""
        current, self.block = self.block, block
        result = self.expr(node)
        self.block = current
        return result

    def take_header(self, keyword: str, is_async: bool) -> int:
        if not is_async:
            return self.take(keyword)
        start = self.take("async")
        self.take(keyword)
        return start

    def after(self, token: str, node: cst.BaseExpression | None) -> ir.Expr | None:
        """An optional expression, and the token that introduces it."""
        if node is None:
            return None
        self.take(token)
        return self.expr(node)

    def suite(self, node: Any) -> list[ir.Stmt]:
        body: list[ir.Stmt] = []
        for line in node.body:
            if type(line) is cst.SimpleStatementLine:
                for small in line.body:
                    body.append(_HANDLERS[type(small)](self, small))
            else:
                body.append(_HANDLERS[type(line)](self, line))
        return body

    def name(self, written: str) -> ir.Name:
        block = self.block
        name = ir.Name(self.take(written), self.pos, block.identifier(written), UNRESOLVED)
        block.uses.append(name)
        return name

    def store(self, target: ir.Expr | None, binder: ir.Node) -> None:
        """Records that `binder` assigns or deletes `target`."""
        if type(target) is ir.Name:
            self.scopes.bind(self.block, target.name, binder)
        elif type(target) is ir.Attribute:
            self.block.function.attribute_stores.append(target)
        elif type(target) is ir.Starred:
            self.store(target.value, binder)
        elif type(target) is ir.Display:
            for item in target.items:
                self.store(item, binder)
        elif type(target) is ir.Const:
            raise self.error("cannot assign to a constant", target.start)

    def resolve(self) -> None:
        """Ends the lowering: every name gets its scope."""
        self.finish()
        for block, statement in self.nonlocals:
            for name in statement.names:
                if not self.scopes.is_enclosed(block, name):
                    raise self.error(f"no binding for nonlocal '{name}' found", statement.start)
        self.scopes.resolve()
