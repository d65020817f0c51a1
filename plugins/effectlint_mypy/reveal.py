"""`reveal_effects(f)`: mypy says which function `f` is, and effectlint what it does."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Mapping
from pathlib import Path

from mypy import nodes, types
from mypy.checker import TypeChecker
from mypy.plugin import FunctionContext, SemanticAnalyzerPluginInterface

from effectlint.api import Analysis, Summary
from effectlint.project.discovery import absolute
from effectlint.report.summaries import one_line
from effectlint.report.text import visible
from effectlint_mypy.session import Session, describe

NAME = "reveal_effects"


def is_mentioned(source: bytes) -> bool:
    return NAME.encode() in source


def is_used_bare(source: bytes) -> bool:
    """Whether the module uses the name without importing or defining it, as it may `reveal_type`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    used = False
    for node in ast.walk(tree):
        match node:
            case ast.Name(id=name, ctx=ast.Load()):
                used |= name == NAME
            case ast.Name(id=name) | ast.alias(asname=str(name)) | ast.alias(name=name):
                if name == NAME:
                    return False
            case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
                if name == NAME:
                    return False
    return used


def declare(tree: nodes.MypyFile, api: SemanticAnalyzerPluginInterface) -> str:
    """Adds the name to the module, hidden from importers. Returns its full name."""
    anything, function = api.named_type("builtins.object"), api.named_type("builtins.function")
    signature = types.CallableType([anything], [nodes.ARG_POS], [None], anything, function, name=NAME)
    variable = nodes.Var(NAME, signature)
    variable._fullname = f"{tree.fullname}.{NAME}"
    variable.is_ready = True
    tree.names[NAME] = nodes.SymbolTableNode(nodes.GDEF, variable, module_public=False, module_hidden=True)
    return variable.fullname


def reveal(context: FunctionContext, session: Session) -> types.Type:
    if not context.args or len(context.args[0]) != 1:
        return context.default_return_type  # mypy has reported the call.
    checker, argument = context.api, context.args[0][0]
    assert isinstance(checker, TypeChecker)
    try:
        note = _note(_definition(argument, checker), checker, session)
    except Exception as error:
        note = f"Cannot reveal effects: {describe(error)}"
    checker.msg.note(visible(note), argument)
    return context.arg_types[0][0]


def _definition(argument: nodes.Expression, checker: TypeChecker) -> nodes.FuncDef | None:
    node = argument.node if isinstance(argument, nodes.RefExpr) else None
    if node is None and isinstance(argument, nodes.MemberExpr):
        owner = types.get_proper_type(checker.get_expression_type(argument.expr))
        if isinstance(owner, types.FunctionLike) and owner.is_type_obj():
            node = _member(owner.type_object(), argument.name)
        elif isinstance(owner, types.Instance):
            node = _member(owner.type, argument.name)
    if isinstance(node, nodes.TypeInfo):
        node = _member(node, "__init__")
    if isinstance(node, nodes.OverloadedFuncDef):
        node = node.impl or node.items[0]
    if isinstance(node, nodes.Decorator):
        node = node.func
    return node if isinstance(node, nodes.FuncDef) else None


def _member(owner: nodes.TypeInfo, name: str) -> nodes.SymbolNode | None:
    symbol = owner.get(name)
    return symbol.node if symbol else None


def _note(function: nodes.FuncDef | None, checker: TypeChecker, session: Session) -> str:
    if function is None:
        return "Cannot reveal effects: the argument must name a function, a method or a class"
    module = _module_of(function.fullname, checker.modules) or checker.tree
    if module.is_stub:
        return f"Cannot reveal effects: mypy knows `{function.fullname}` only from a stub"
    path = absolute(module.path)
    qualname = function.fullname.removeprefix(f"{module.fullname}.")
    if summary := _find(session.analysis(path), path, qualname, function.line):
        return f"Revealed effects: {one_line(summary)}"
    return f"Cannot reveal effects: `{function.fullname}` has no source of its own"


def _module_of(fullname: str, modules: Mapping[str, nodes.MypyFile]) -> nodes.MypyFile | None:
    while fullname := fullname.rpartition(".")[0]:
        if fullname in modules:
            return modules[fullname]
    return None


def _find(analysis: Analysis, path: Path, qualname: str, line: int) -> Summary | None:
    """mypy does not qualify an inner function's name, and knows no lines of a module from its cache."""
    summaries = analysis.summaries(path)
    name = qualname.rpartition(".")[2]
    exact = [each for each in summaries if each.name == f"{analysis.unit(path).name}.{qualname}"]
    here = [each for each in summaries if each.line == line and each.name.endswith(f".{name}")]
    # Of several definitions under one name, the last is the one that stays bound.
    return exact[-1] if exact and (not here or here[0] in exact) else next(iter(here), None)
