import ast

import pytest

from effectlint.models.outline import Deferred, outline
from effectlint.models.stubs import stub

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def expanded(body):
    assert not any(isinstance(node, DEFINITIONS) for node in body)
    nodes = [node.parse() if isinstance(node, Deferred) else node for node in body]
    for node in nodes:
        if isinstance(node, ast.If | ast.ClassDef):
            node.body = expanded(node.body)
        if isinstance(node, ast.If):
            node.orelse = expanded(node.orelse)
    return nodes


def shape(body):
    """Enough to show that each statement is there, in its place, and whole."""
    return [
        (
            type(node),
            getattr(node, "name", None),
            len(getattr(node, "decorator_list", ())),
            shape(getattr(node, "body", ())),
            shape(getattr(node, "orelse", ())),
        )
        for node in body
    ]


def test_every_stub_has_the_statements_of_a_full_parse():
    paths = sorted(stub("builtins").path.parent.rglob("*.pyi"))
    assert len(paths) > 500
    for path in paths:
        text = path.read_text(encoding="utf-8")
        assert shape(expanded(outline(text))) == shape(ast.parse(text).body), path


@pytest.mark.parametrize(
    "text",
    [
        "def f(\n    a: int,\n) -> tuple[\n    int\n]: ...\ndefault: int",
        '@deprecated(\n    "def g(): ..."\n)\n# why\n@final\nclass A(\n    B,\n):\n'
        "    def f(self): ...\n\n    x: int",
        'class A:\n    @deprecated("""\\\nclass B""")\n    async def f(self): ...\n# note\n    classes: int',
        "if a:\n    class A: ...\nelif b:\n    def f(): ...\nelse:\n    f: int",
    ],
)
def test_awkward_layouts(text):
    assert list(map(ast.dump, expanded(outline(text)))) == list(map(ast.dump, ast.parse(text).body))
