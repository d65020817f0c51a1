"""Lowers import statements. A `lazy` import is lowered as an ordinary one."""

from __future__ import annotations

from typing import Any

import libcst as cst

from effectlint.frontend.context import UNRESOLVED, Lowering, lowers
from effectlint.ir import nodes as ir


@lowers(cst.Import, cst.LazyImport)
def _import(cx: Lowering, node: Any) -> ir.Stmt:
    start = _keyword(cx, "import", type(node) is cst.LazyImport)
    names = []
    for alias in node.names:
        parts = _dotted(alias.name)
        first, module = _take_dotted(cx, parts)
        target = _target(cx, alias, first, parts[0])
        names.append(ir.Imported(first, cx.pos, module, None, target, alias.asname is None))
    return _statement(cx, start, names)


@lowers(cst.ImportFrom, cst.LazyImportFrom)
def _import_from(cx: Lowering, node: Any) -> ir.Stmt:
    start = _keyword(cx, "from", type(node) is cst.LazyImportFrom)
    module = "." * len(node.relative)
    if node.module is not None:
        module += _take_dotted(cx, _dotted(node.module))[1]
    cx.take("import")
    if type(node.names) is cst.ImportStar:
        return _statement(cx, start, [ir.Imported(cx.take("*"), cx.pos, module, "*", None, False)])
    names = []
    for alias in node.names:
        first, member = _take_dotted(cx, [alias.name.value])
        target = _target(cx, alias, first, alias.name.value)
        names.append(ir.Imported(first, cx.pos, module, member, target, False))
    if node.rpar is not None:
        cx.take(")")
    return _statement(cx, start, names)


def _keyword(cx: Lowering, keyword: str, is_lazy: bool) -> int:
    starts = [cx.take(word) for word in (("lazy", keyword) if is_lazy else (keyword,))]
    return starts[0]


def _dotted(node: Any) -> list[str]:
    return [*_dotted(node.value), node.attr.value] if type(node) is cst.Attribute else [node.value]


def _take_dotted(cx: Lowering, parts: list[str]) -> tuple[int, str]:
    starts = [cx.take(part) for part in parts]
    return starts[0], cx.block.identifier(".".join(parts))


def _target(cx: Lowering, alias: Any, start: int, written: str) -> ir.Name:
    """The name after `as`, or else the one `written` at `start`."""
    if alias.asname is not None:
        cx.take("as")
        return cx.name(alias.asname.name.value)
    name = ir.Name(start, start + len(written), cx.block.identifier(written), UNRESOLVED)
    cx.block.uses.append(name)
    return name


def _statement(cx: Lowering, start: int, names: list[ir.Imported]) -> ir.Stmt:
    for imported in names:
        cx.store(imported.target, imported)
    cx.imports += names
    return ir.Import(start, cx.pos, names)
