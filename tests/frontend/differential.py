"""Compares the IR of a text with what CPython makes of it.

`python -m tests.frontend.differential FOLDER` does so for every file in a folder, such as a `Lib`.
"""

import ast
import dis
import inspect
import re
import symtable
import sys
import types
import warnings
from collections import Counter, defaultdict
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from effectlint.deep import run_deep
from effectlint.frontend.decode import decode
from effectlint.frontend.errors import SourceError
from effectlint.frontend.lower import lower
from effectlint.ir import codec
from effectlint.ir import nodes as ir
from effectlint.ir.printer import show_module, unparse
from tests.ir.shapes import every_node, shape

KINDS = {
    "Const": "Constant", "Name": "Name", "Attribute": "Attribute", "Subscript": "Subscript", "Call": "Call",
    "Op": "BinOp UnaryOp Slice JoinedStr", "Compare": "Compare", "Logic": "BoolOp", "Choice": "IfExp",
    "Display": "List Tuple Set Dict", "Comprehension": "ListComp SetComp DictComp", "Starred": "Starred",
    "Generator": "GeneratorExp", "Lambda": "Lambda", "Bind": "NamedExpr", "Suspend": "Await Yield YieldFrom",
    "Eval": "Expr", "Assign": "Assign AnnAssign", "AugAssign": "AugAssign", "TypeAlias": "TypeAlias",
    "Delete": "Delete", "Import": "Import ImportFrom", "Imported": "alias", "If": "If", "While": "While",
    "Define": "FunctionDef AsyncFunctionDef", "DefineClass": "ClassDef", "For": "For AsyncFor",
    "With": "With AsyncWith", "Try": "Try TryStar", "Handler": "ExceptHandler", "Match": "Match",
    "Return": "Return", "Raise": "Raise", "Assert": "Assert", "Jump": "Break Continue", "Param": "arg",
    "Nop": "Pass Global Nonlocal", "Keyword": "keyword",
    "Pattern": "MatchValue MatchSingleton MatchSequence MatchMapping MatchClass MatchStar MatchAs MatchOr",
}  # fmt: skip
KIND_OF = {theirs: ours for ours, names in KINDS.items() for theirs in names.split()}
SCOPES = {
    "FAST": {ir.Scope.LOCAL, ir.Scope.TYPE},
    "GLOBAL": {ir.Scope.GLOBAL},
    "NAME": {ir.Scope.GLOBAL, ir.Scope.CLASS},
    "DEREF": {ir.Scope.LOCAL, ir.Scope.FREE, ir.Scope.TYPE},
    "CLASSDEREF": {ir.Scope.LOCAL, ir.Scope.FREE, ir.Scope.TYPE},
}


def differences(text):
    """One line for each difference. The text must compile."""
    with warnings.catch_warnings(action="ignore"):
        return run_deep(lambda: list(Comparison(text).all()))


class Comparison:
    def __init__(self, text):
        self.text = text
        self.module = lower(text)
        self.tree = ast.parse(text)
        self.code = compile(text, "<text>", "exec", dont_inherit=True)
        self.lines = text.split("\n")
        self.starts = [0, *accumulate(len(line) + 1 for line in self.lines)]

    @cached_property
    def nodes(self):
        nodes = defaultdict(list)
        for node in every_node(self.module):
            nodes[type(node).__name__, node.start, node.end].append(node)
        return nodes

    def all(self):
        yield from self.spans()
        yield from self.expressions()
        yield from self.uses()
        yield from self.flags()
        yield from self.bindings()
        if shape(codec.decode(codec.encode(self.module))) != shape(self.module):
            yield "codec: the module changed"
        show_module(self.module)

    def offset(self, line, column):
        text = self.lines[line - 1]
        return self.starts[line - 1] + len(text.encode()[:column].decode(errors="ignore"))

    def place(self, node):
        start, end = (
            self.offset(node.lineno, node.col_offset),
            self.offset(node.end_lineno, node.end_col_offset),
        )
        if decorators := getattr(node, "decorator_list", None):
            start = self.text.rindex("@", 0, self.offset(decorators[0].lineno, decorators[0].col_offset))
        if self.text[end - 1] == ";":  # the IR leaves out a semicolon that ends a block
            end = len(self.text[: end - 1].rstrip(" \t\\\n"))
        is_double_star = isinstance(node, ast.keyword) and node.arg is None
        return "Starred" if is_double_star else KIND_OF[type(node).__name__], start, end

    def where(self, offset):
        return f"line {self.text.count(chr(10), 0, offset) + 1}"

    def kept(self, node):
        """The nodes below one of `ast`'s that the IR keeps with their spans."""
        match node:
            case ast.JoinedStr():
                fields = [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
                return fields if sys.version_info >= (3, 12) else []
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=value)) if is_number(value):
                return []
        return [
            child for child in ast.iter_child_nodes(node) if child not in getattr(node, "type_params", ())
        ]

    def spans(self):
        pending, flattened = [self.tree], set()
        while pending:
            node = pending.pop()
            below = self.kept(node)
            pending += below
            if isinstance(node, ast.Delete) or (node in flattened and not isinstance(node, ast.If)):
                flattened.update(child for child in below if isinstance(child, ast.Tuple | ast.List))
            if type(node).__name__ not in KIND_OF or node in flattened:
                continue
            kind, start, end = self.place(node)
            if isinstance(node, ast.UnaryOp) and not any(isinstance(each, ast.expr) for each in below):
                kind = "Const"
            is_elif = kind == "If" and self.text.startswith("elif", start)
            if (kind, start, end) not in self.nodes and not is_elif:
                yield f"span: {self.where(start)}: no {kind} at {self.text[start:end][:60]!r}"

    def expressions(self):
        """Each whole expression, printed and parsed again, has the same operators and constants."""
        for statement in ast.walk(self.tree):
            if not isinstance(statement, ast.stmt | ast.withitem | ast.arguments):
                continue
            for node in ast.iter_child_nodes(statement):
                if not isinstance(node, ast.expr) or not (found := self.nodes.get(self.place(node))):
                    continue
                if sys.version_info < (3, 12) and any(isinstance(n, ast.JoinedStr) for n in ast.walk(node)):
                    continue  # `unparse` nests quotes as Python 3.12 may
                printed = unparse(found[0])
                try:
                    again = ast.parse(
                        f"({printed},)" if isinstance(node, ast.Starred) else f"(({printed}),)", mode="eval"
                    ).body.elts[0]
                except SyntaxError:
                    again = None
                if essence(again) != essence(node):
                    yield f"expression: line {node.lineno}: {printed[:100]}"

    def codes(self):
        codes = [self.code]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
        return codes

    def uses(self):
        """Each name has the spelling and the scope that its instruction has."""
        for code in self.codes():
            for instruction in dis.get_instructions(code):
                action, _, how = instruction.opname.partition("_")
                line, end_line, column, end_column = instruction.positions
                if (
                    action not in ("LOAD", "STORE", "DELETE")
                    or how not in SCOPES
                    or not line
                    or column is None
                ):
                    continue
                span = self.offset(line, column), self.offset(end_line, end_column)
                for name in self.nodes.get(("Name", *span), ()):
                    written = name.name.partition("@")[0]
                    if stem(written) != stem(instruction.argval) or written in (".0", "__class__"):
                        continue  # an instruction that only borrows the position
                    if name.scope not in SCOPES[how] or written != instruction.argval:
                        yield f"use: line {line}: {name.name} is {name.scope.name}: {instruction.opname}"

    def flags(self):
        """Functions that survive the compiler's removal of dead code agree in name and nature."""
        ours = {(f.qualname, f.is_generator, f.is_async) for f in self.module.functions}
        for code in self.codes():
            flags = code.co_flags
            is_plain = not code.co_name.startswith("<") or code.co_name in ("<lambda>", "<genexpr>")
            if (
                not (flags & inspect.CO_OPTIMIZED and is_plain)
                or "type " in self.lines[code.co_firstlineno - 1]
            ):
                continue
            qualname = re.sub(r"<(locals|\w+comp|generic parameters of \w+)>\.", "", code.co_qualname)
            is_generator = bool(flags & (inspect.CO_GENERATOR | inspect.CO_ASYNC_GENERATOR))
            is_async = bool(flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR))
            is_bound = "[" in self.lines[code.co_firstlineno - 1] and not code.co_name.startswith("<")
            if (qualname, is_generator, is_async) not in ours and not is_bound:
                yield f"function: line {code.co_firstlineno}: {qualname}"

    def bindings(self):
        """Each `def` binds and captures what `symtable` says."""
        tables = [symtable.symtable(self.text, "<text>", "exec")]
        theirs = defaultdict(list)
        for table in tables:
            tables += table.get_children()
            if table.get_type() == "function":
                theirs[table.get_name(), table.get_lineno()].append(table)
        line_of = {start: line for line, start in enumerate(self.starts, 1)}
        for function in self.module.functions:
            line = line_of[self.text.rfind("\n", 0, function.header) + 1]
            found = theirs[function.name, line]
            if function.kind != "def" or len(found) != 1:
                continue
            # `get_locals` and `is_local` go wrong for a function named `top`.
            symbols = found[0].get_symbols()
            bound = {
                s.get_name()
                for s in symbols
                if is_bound(s) and not s.is_declared_global() and not s.is_free()
            }
            inlined = {name.partition("@")[0] for name in function.bindings if "@" in name}
            ours = {name for name in function.bindings if "@" not in name}
            if not ours <= bound <= ours | inlined:
                yield f"bindings: line {line}: {sorted(ours ^ bound)}"
            free = {s.get_name() for s in symbols if s.is_free()} - {"__class__", "__classdict__"}
            captured = {name.partition("@")[0] for name in function.free}
            if not captured <= free <= captured | self.type_parameters:
                yield f"free: line {line}: {sorted(free ^ captured)}"
            rebound = {s.get_name() for s in symbols if s.is_declared_global() and is_bound(s)}
            if not rebound <= set(function.rebound_globals):
                yield f"globals: line {line}: {sorted(rebound)}"
            if any(name not in owner.cells for name, owner in function.free.items()):
                yield f"cells: line {line}"

    @cached_property
    def type_parameters(self):
        names = [node for group in self.nodes.values() for node in group if isinstance(node, ir.Name)]
        return {name.name for name in names if name.scope is ir.Scope.TYPE}


def is_bound(symbol):
    return symbol.is_assigned() or symbol.is_parameter() or symbol.is_imported()


def is_number(value):
    return type(value) in (int, float, complex)


def stem(name):
    """Without the prefix of a private name."""
    return name if name.endswith("__") or "__" not in name else name.rpartition("__")[2].lstrip("_")


def essence(node):
    """A tree of `ast`, without what printing the IR may change."""
    match node:
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=0 as value)) if type(value) is int:
            return int, 0
        case ast.Constant(value=value):
            return type(value), value
        case ast.JoinedStr(values=parts):
            return [essence(part) for part in parts if getattr(part, "value", None) != ""]
        case ast.AST():
            return type(node), [essence(value) for name, value in ast.iter_fields(node) if name != "ctx"]
        case list():
            return [essence(item) for item in node]
    return stem(node) if isinstance(node, str) else node


def main(folder):
    counts = Counter()
    for path in sorted(Path(folder).rglob("*.py")):
        if "site-packages" in path.relative_to(folder).parts:
            continue
        data = path.read_bytes()
        try:
            with warnings.catch_warnings(action="ignore"):
                compile(data, str(path), "exec", dont_inherit=True)
        except (SyntaxError, ValueError, RecursionError):
            counts["invalid"] += 1
            continue
        try:
            found = differences(decode(path, data).text)
        except SourceError as error:
            found = [f"refused: line {error.line}: {error}"]
        counts["different" if found else "same"] += 1
        for line in found[:8]:
            print(f"{path.relative_to(folder)}: {ascii(line)[1:-1]}", flush=True)
    print(dict(counts))
    return 1 if counts["different"] else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
