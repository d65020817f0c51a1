"""Parses a stub without its functions and classes, of which a run needs very few.

It relies on the uniform layout of typeshed. A test compares the result with a full parse of every stub.
"""

from __future__ import annotations

import ast
import re

_DEFINITION = re.compile(
    r"""
    \n(?P<indent>[ ]*+)(?=[@dca])
    # Decorators, with the further lines of their arguments, and comments between them.
    (?:@.*\n(?:(?P=indent)[ )\#].*\n)*+(?P=indent))*+
    (?P<head>(?:def|async[ ]def|(?P<is_class>class))[ ](?P<name>\w+).*)
    (?:\n+(?:(?P=indent)[ )\]]|[ ]*\#).*)*+
    """,
    re.VERBOSE,
)
_TRIPLE_QUOTED = re.compile('""".*?"""', re.DOTALL)


class Deferred(ast.stmt):
    """A `def` or `class` statement that is still text."""

    def __init__(self, found: re.Match[str]) -> None:
        self.name = found["name"]
        self.is_class = bool(found["is_class"])
        self._found = found

    def is_decorated_with(self, decorator: str) -> bool:
        found = self._found
        return f"{decorator}\n" in found.string[found.start() : found.start("head")]

    def parse(self) -> ast.stmt:
        """The members of a class are deferred in their turn."""
        found = self._found
        split = found.end("head")
        head, rest = found.string[found.start() : split], found.string[split : found.end()]
        (node,) = _outline(rest, f"if 1:{head}" if found["indent"] else head)
        return node.body[0] if isinstance(node, ast.If) else node


def outline(text: str) -> list[ast.stmt]:
    # The lines of a long string would pass for statements. Only deprecation notices have several.
    return _outline(
        "\n" + _TRIPLE_QUOTED.sub(lambda found: found[0].replace("\\\n", "").replace("\n", " "), text), ""
    )


def _outline(text: str, prefix: str) -> list[ast.stmt]:
    """The statements of `prefix + text`, with the definitions in `text` deferred."""
    deferred: list[Deferred] = []

    def set_aside(found: re.Match[str]) -> str:
        deferred.append(Deferred(found))
        return f"\n{found['indent']}{len(deferred) - 1}"

    def put_back(body: list[ast.stmt]) -> list[ast.stmt]:
        for position, node in enumerate(body):
            match node:
                case ast.Expr(value=ast.Constant(value=int(index))):
                    body[position] = deferred[index]
                case ast.If():
                    put_back(node.body)
                    put_back(node.orelse)
                case ast.ClassDef():
                    put_back(node.body)
        return body

    return put_back(ast.parse(prefix + _DEFINITION.sub(set_aside, text)).body)
