"""Makes a random edit both on the IR and on CPython's `ast`, and compares the outcomes."""

import ast
import re
import tokenize
import warnings
from collections import Counter
from io import StringIO

from effectlint.ir import nodes as ir
from effectlint.ir.edits import InsertBefore, MoveBefore, Remove, Replace, Unwrap
from effectlint.ir.walk import walk
from effectlint.rewrite.outline import inner_blocks
from tests.rewrite.editing import rewritten

KINDS = ("remove", "empty", "replace", "insert", "extract", "move", "unwrap")
_SCOPES = (ast.Module, ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_PRAGMA = re.compile(r"(?i)#\s*(noqa|nosec|pragma|type:|pylint:|pyright:|ruff:|fmt: skip|isort:|effectlint:)")


def parse(text):
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text)


class Mirror:
    """Each edit method changes `tree`, and returns the same change as edits."""

    def __init__(self, unit, rng):
        self.unit, self.rng = unit, rng
        self.tree = parse(unit.source.text)
        self.docstrings = _docstrings(self.tree)
        self.blocks = []
        self.twins = {}
        self._pair(unit.module.top.body, self.tree.body)

    def _pair(self, block, nodes):
        self.blocks.append(block)
        for statement, node in zip(block, nodes, strict=True):
            self.twins[statement] = node, nodes
            for pair in zip(inner_blocks(statement), _ast_blocks(statement, node), strict=True):
                self._pair(*pair)

    def _pick(self, accept=lambda statement: True):
        choices = [statement for statement in self.twins if accept(statement)]
        return self.rng.choice(choices) if choices else None

    def _put(self, statement, new):
        node, nodes = self.twins[statement]
        at = nodes.index(node)
        nodes[at : at + 1] = new

    def removed(self, statements):
        for statement in statements:
            self._put(statement, [])
        return [Remove(tuple(statements))]

    def remove(self):
        block = self.rng.choice(self.blocks)
        return self.removed(self.rng.sample(block, min(len(block), self.rng.randint(1, 2))))

    def empty(self):
        return self.removed(self.rng.choice(self.blocks))

    def insert(self):
        anchor = self._pick()
        self._put(anchor, [*parse("fresh = 1").body, self.twins[anchor][0]])
        return [InsertBefore(anchor, "fresh = 1")]

    def _call_replaced(self):
        statement = self._pick(_calls)
        if statement is None:
            return None
        call = self.rng.choice(_calls(statement))
        span = self._position(call.start), self._position(call.end)
        for node in ast.walk(self.twins[statement][0]):
            if isinstance(node, ast.Call) and span == (
                (node.lineno, node.col_offset),
                (node.end_lineno, node.end_col_offset),
            ):
                value = ast.Call(node.func, node.args, node.keywords)
                node.__class__, node.id, node.ctx = ast.Name, "fresh", ast.Load()
                return statement, Replace(call.start, call.end, "fresh"), value
        raise AssertionError(f"no call at {span}")

    def _position(self, offset):
        line, column = self.unit.source.position(offset)
        return line, len(self.unit.source.text[offset - column + 1 : offset].encode())

    def replace(self):
        found = self._call_replaced()
        return found and [found[1]]

    def extract(self):
        if not (found := self._call_replaced()):
            return None
        statement, edit, value = found
        self._put(statement, [ast.Assign([ast.Name("fresh", ast.Store())], value), self.twins[statement][0]])
        text = "fresh = " + self.unit.source.text[edit.start : edit.end]
        return [InsertBefore(statement, text, statement), edit]

    def move(self):
        """To the front of an earlier sibling, or of a statement around it."""
        moved = self._pick()
        anchor = self._pick(
            lambda s: (
                s.start < moved.start and (moved.end <= s.end or self.twins[s][1] is self.twins[moved][1])
            )
        )
        if anchor is None:
            return None
        self._put(moved, [])
        self._put(anchor, [self.twins[moved][0], self.twins[anchor][0]])
        return [MoveBefore(moved, anchor)]

    def unwrap(self):
        statement = self._pick(
            lambda s: isinstance(s, ir.If | ir.For | ir.While | ir.With | ir.Try | ir.Match)
        )
        if statement is None:
            return None
        block = self.rng.choice(inner_blocks(statement))
        self._put(statement, self.twins[block[0]][1])
        return [Unwrap(statement, tuple(block))]

    def check(self, edits):
        """The rewritten unit, which agrees with `tree`; or None if the edits are declined."""
        after = rewritten(self.unit, edits)
        if after is not None:
            self.compare(after)
        return after

    def compare(self, after):
        tree = parse(after.source.text)
        assert _docstrings(tree) <= self.docstrings
        assert _without_pass(tree) == _without_pass(self.tree)
        assert _prose(after.source.text) == _prose(self.unit.source.text)


def _calls(statement):
    """Those outside f-strings, where `ast` has no reliable positions before Python 3.12."""
    if isinstance(statement, ir.If | ir.While | ir.For):
        head = statement.arms[0] if isinstance(statement, ir.If) else statement
        nodes = list(walk(head.iterable if isinstance(head, ir.For) else head.test))
    else:
        nodes = [] if inner_blocks(statement) else list(walk(statement))
    if any(isinstance(node, ir.Op) and node.op == "fstring" for node in nodes):
        return []
    return [node for node in nodes if isinstance(node, ir.Call)]


def _ast_blocks(statement, node):
    found = []
    if isinstance(statement, ir.If):
        for _ in statement.arms[1:]:
            found.append(node.body)
            (node,) = node.orelse
    parts = [node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())]
    found += [getattr(part, "body", None) for part in parts]
    found += [getattr(node, "orelse", None), getattr(node, "finalbody", None)]
    return [block for block in found if block]


def _docstrings(tree):
    scopes = (node for node in ast.walk(tree) if isinstance(node, _SCOPES))
    return Counter((getattr(scope, "name", ""), ast.get_docstring(scope, clean=False)) for scope in scopes)


def _without_pass(tree):
    for node in ast.walk(tree):
        for field in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, field, None), list):
                block[:] = [statement for statement in block if not isinstance(statement, ast.Pass)]
    return ast.dump(tree)


def _prose(text):
    found = (
        t.string for t in tokenize.generate_tokens(StringIO(text).readline) if t.type == tokenize.COMMENT
    )
    pieces = (piece.rstrip() for comment in found for piece in re.findall("#+[^#]*", comment))
    return Counter(piece for piece in pieces if not _PRAGMA.match(piece))
