"""What an expression is by its spelling alone, and how a message quotes it."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from effectlint.frontend.comments import without_comments
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit
from effectlint.ir.walk import children

_LONGEST_QUOTE = 50


def path_of(expr: ir.Node | None) -> str | None:
    """The text of a name, or of attributes and simple subscripts of one. Each step ends in a dot."""
    match expr:
        case ir.Name(name=name):
            return f"{name}."
        case ir.Attribute(value=value, name=name):
            return (base := path_of(value)) and f"{base}{name}."
        case ir.Subscript(value=value, index=index):
            key = repr(index.value) if isinstance(index, ir.Const) else path_of(index)
            return (base := path_of(value)) and key and f"{base}[{key}]."
    return None


def root_of(expr: ir.Expr) -> ir.Expr:
    """What a chain of attributes and subscripts starts from."""
    while isinstance(expr, ir.Attribute | ir.Subscript):
        expr = expr.value
    return expr


def called_name(node: ir.Node) -> str:
    """The last word of what a call calls. Empty for any other node."""
    func = node.func if isinstance(node, ir.Call) else None
    return func.name if isinstance(func, ir.Name | ir.Attribute) else ""


def receiver_of(node: ir.Node) -> ir.Expr | None:
    return node.func.value if isinstance(node, ir.Call) and isinstance(node.func, ir.Attribute) else None


def operands_of(call: ir.Call) -> list[ir.Expr]:
    """The receiver, if it has one, and the arguments without their keywords."""
    given = [one.value if isinstance(one, ir.Keyword) else one for one in call.args]
    return given if (receiver := receiver_of(call)) is None else [receiver, *given]


def argument_of(call: ir.Call, position: int | None, name: str) -> ir.Expr | None:
    for index, argument in enumerate(call.args):
        if isinstance(argument, ir.Keyword):
            if argument.name == name:
                return argument.value
        elif isinstance(argument, ir.Starred):
            position = None
        elif index == position:
            return argument
    return None


def keeps_text_of(string: ir.Node, field: ir.Node) -> bool:
    """Whether the source of the field is part of the string's value: in a t-string, or as `f"{x=}"`."""
    if type(string) is not ir.Op or string.op not in ("fstring", "tstring"):
        return False
    echoes = (one for one in string.operands if type(one) is ir.Const)
    return string.op == "tstring" or any(one.start <= field.start + 1 < one.end for one in echoes)


def descent(root: ir.Node, node: ir.Node) -> list[ir.Node]:
    """The nodes from `root` down to `node`, or down to the lambda or generator expression that has it."""
    found = [root]
    while found[-1] is not node:
        around = (one for one in children(found[-1]) if one.start <= node.start and node.end <= one.end)
        if (inner := next(around, None)) is None:
            break
        found.append(inner)
    return found


def shown(node: ir.Node) -> ir.Node:
    """The expression that stands for a loop, a clause or a `with` item in a finding."""
    if isinstance(node, ir.For | ir.Clause):
        return node.iterable
    return node.manager if isinstance(node, ir.WithItem) else node


def quote(unit: Unit, node: ir.Node) -> str:
    """The source of a node, on one line and in backticks. A long call loses its arguments."""
    text = " ".join(without_comments(unit.source.text[node.start : node.end]).split())
    if len(text) > _LONGEST_QUOTE and isinstance(node, ir.Call):
        callee = quote(unit, node.func)[1:-1]
        text = f"{called_name(node) if callee.endswith('...') else callee}({'...' if node.args else ''})"
    return f"`{text if len(text) <= _LONGEST_QUOTE + 5 else text[:_LONGEST_QUOTE] + '...'}`"


def nodes_naming(unit: Unit, words: Collection[str]) -> Iterator[ir.Node]:
    """The file's variables, attributes, keywords, imports and calls like `getattr` with one of the names."""
    # This only saves time: most files have none.
    if any(word in unit.source.text for word in words) or not unit.source.text.isascii():
        for node in unit.module.nodes:
            match node:
                case (
                    ir.Name(name=word)
                    | ir.Attribute(name=word)
                    | ir.Keyword(name=word)
                    | ir.Imported(member=str(word))
                    | ir.Call(args=[_, ir.Const(value=str(word)), *_])
                ) if word in words:
                    yield node
