"""An expression as one line of Python, with only the parentheses that it needs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from effectlint.ir import nodes as ir

# How tightly each form binds.
_ANY, _TEST, _OR, _AND, _NOT, _COMPARE, _BIT_OR, _XOR, _BIT_AND, _SHIFT, _SUM, _TERM = range(12)
_UNARY, _POWER, _AWAIT, _ATOM = range(12, 16)
_BINARY = {"|": _BIT_OR, "^": _XOR, "&": _BIT_AND, "<<": _SHIFT, ">>": _SHIFT, "+": _SUM, "-": _SUM}
_BRACKETS = {"list": "[]", "tuple": "()", "generator": "()", "set": "{}", "dict": "{}"}
_LONGEST_DECIMAL_BITS = 2000  # `repr` refuses a very long integer


def unparse(expr: ir.Expr) -> str:
    """Private names stay mangled. Characters that cannot be printed are escaped."""
    return Unparser().text(expr, _ANY)


class Unparser:
    def text(self, node: ir.Expr, context: int = _TEST) -> str:
        text, level = self._form(node)
        return text if level >= context else f"({text})"

    def name(self, node: ir.Name) -> str:
        return node.name.partition("@")[0]

    def inner_function(self, node: ir.Lambda | ir.Generator) -> str:
        match node, node.function.body:
            case ir.Generator(iterable=iterable), [ir.Eval(value=ir.Comprehension() as loop)]:
                return self._comprehension(loop, iterable)
            case ir.Lambda(), [ir.Return(value=ir.Expr() as value)]:
                return f"lambda {self.parameters(node.function.params)}".rstrip() + f": {self.text(value)}"
        raise TypeError(f"{node.function.qualname} has the body of a `def`")

    def parameters(self, params: Sequence[ir.Param]) -> str:
        parts = []
        kinds = ["", *(param.kind for param in params), ""]
        for before, param, after in zip(kinds, params, kinds[2:], strict=False):
            if param.kind == "keyword" and before not in ("keyword", "*"):
                parts.append("*")
            part = (param.kind if "*" in param.kind else "") + param.name
            part += "" if param.annotation is None else f": {self.text(param.annotation)}"
            parts.append(part + ("" if param.default is None else f"={self.text(param.default)}"))
            if param.kind == "positional" and after != "positional":
                parts.append("/")
        return ", ".join(parts)

    def _form(self, node: ir.Expr) -> tuple[str, int]:
        text = self.text
        match node:
            case ir.Op():
                return self._operation(node)
            case ir.Const():
                literal = _literal(node.value)
                return literal, _UNARY if literal[0] == "-" else _ATOM
            case ir.Compare(operands=[first, *rest]):
                links = (f" {op} {text(each, _BIT_OR)}" for op, each in zip(node.ops, rest, strict=True))
                return text(first, _BIT_OR) + "".join(links), _COMPARE
            case ir.Logic():
                level = _AND if node.op == "and" else _OR
                return f" {node.op} ".join(text(each, level + 1) for each in node.operands), level
            case ir.Choice():
                return f"{text(node.then, _OR)} if {text(node.test, _OR)} else {text(node.otherwise)}", _TEST
            case ir.Lambda():
                return self.inner_function(node), _TEST
            case ir.Bind():
                return f"{text(node.target)} := {text(node.value)}", _ANY
            case ir.Suspend(kind="await", value=ir.Expr() as value):
                return f"await {text(value, _ATOM)}", _AWAIT
            case ir.Suspend():
                return node.kind + ("" if node.value is None else f" {text(node.value)}"), _ANY
        return self._atom(node), _ATOM

    def _atom(self, node: ir.Expr) -> str:
        text = self.text
        match node:
            case ir.Name():
                return self.name(node)
            case ir.Attribute():
                value = text(node.value, _ATOM)
                return f"({value}).{node.name}" if value.isdigit() else f"{value}.{node.name}"
            case ir.Subscript(index=ir.Display(kind="tuple", items=[_, *_] as items)):
                return f"{text(node.value, _ATOM)}[{self._listed(items)}{',' * (len(items) == 1)}]"
            case ir.Subscript():
                return f"{text(node.value, _ATOM)}[{text(node.index)}]"
            case ir.Starred():
                return "*" * (1 + node.double) + text(node.value, _BIT_OR)
            case ir.Keyword():
                return f"{node.name}={text(node.value)}"
            case ir.Call():
                args = self._listed(node.args)
                is_bare = [type(arg) for arg in node.args] == [ir.Generator] and args[0] == "("
                return text(node.func, _ATOM) + (args if is_bare else f"({args})")
            case ir.Display():
                opening, closing = _BRACKETS[node.kind][0], _BRACKETS[node.kind][1]
                comma = "," * (node.kind == "tuple" and len(node.items) == 1)
                return opening + self._listed(node.items) + comma + closing
            case ir.Comprehension():
                return self._comprehension(node, node.clauses[0].iterable)
            case ir.Generator():
                return self.inner_function(node)
        raise TypeError(f"not an expression: {type(node).__name__}")

    def _listed(self, nodes: Iterable[ir.Expr]) -> str:
        return ", ".join(map(self.text, nodes))

    def _operation(self, node: ir.Op) -> tuple[str, int]:
        op, operands, text = node.op, node.operands, self.text
        if op == "slice":
            bounds = [text(bound) if bound.start < bound.end else "" for bound in operands]
            return ":".join(bounds if bounds[2] else bounds[:2]), _ATOM
        if op == "pair":
            return f"{text(operands[0], _OR)}: {text(operands[1])}", _ATOM
        if op in ("fstring", "tstring"):
            return f'{op[0]}"{"".join(map(self._field, operands))}"', _ATOM
        if op.startswith("format"):
            return self._field(node), _ATOM
        if op == "not":
            return f"not {text(operands[0], _NOT)}", _NOT
        if len(operands) == 1:
            return op + text(operands[0], _UNARY), _UNARY
        if op == "**":
            return f"{text(operands[0], _AWAIT)} ** {text(operands[1], _UNARY)}", _POWER
        level = _BINARY.get(op, _TERM)
        return f"{text(operands[0], level)} {op} {text(operands[1], level + 1)}", level

    def _field(self, node: ir.Expr) -> str:
        """A part of an f-string, or a format spec."""
        if not isinstance(node, ir.Op):
            letters = str(node.value) if isinstance(node, ir.Const) else ""
            return "".join(_IN_FSTRING.get(letter) or repr(letter)[1:-1] for letter in letters)
        if node.op == "fstring":
            return "".join(map(self._field, node.operands))
        value = self.text(node.operands[0], _OR)
        spec = "".join(f":{self._field(spec)}" for spec in node.operands[1:])
        return "{" + " " * value.startswith("{") + value + node.op.removeprefix("format") + spec + "}"

    def _comprehension(self, node: ir.Comprehension, first: ir.Expr) -> str:
        parts = [self.text(node.element)]
        for clause in node.clauses:
            target = self.text(clause.target)
            if isinstance(clause.target, ir.Display) and clause.target.kind == "tuple":
                target = target[1:-1] or target
            iterable = self.text(first if clause is node.clauses[0] else clause.iterable, _OR)
            parts.append("async " * clause.is_async + f"for {target} in {iterable}")
            parts += [f"if {self.text(test, _OR)}" for test in clause.tests]
        return _BRACKETS[node.kind][0] + " ".join(parts) + _BRACKETS[node.kind][1]


_IN_FSTRING = {"{": "{{", "}": "}}", '"': '\\"'}


def _literal(value: object) -> str:
    if value is ...:
        return "..."
    if isinstance(value, int) and value.bit_length() > _LONGEST_DECIMAL_BITS:
        return hex(value)
    if isinstance(value, complex):
        return _literal(value.imag).removesuffix(".0") + "j"
    return repr(value).replace("inf", "1e999") if isinstance(value, float) else repr(value)
