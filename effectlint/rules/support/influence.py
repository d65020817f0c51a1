"""Which statements of a function a value goes on to affect. It follows spellings, not aliases."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from effectlint.inference.witnesses import Hop
from effectlint.ir import nodes as ir
from effectlint.ir.walk import blocks, children, statements, walk
from effectlint.rules.support.spelling import descent, operands_of, path_of, receiver_of, root_of
from effectlint.rules.support.structure import structure_of

CONSTRUCTORS = ("__init__", "__post_init__", "__new__")
# Given the nodes from a statement down to a use of the value: whether the value is lost there.
Absorbs = Callable[[list[ir.Node]], bool]


def affected(function: ir.Function, source: ir.Node, absorbs: Absorbs = lambda _: False) -> Iterator[ir.Stmt]:
    """The statements that use the value, or that run only because of it."""
    structure = structure_of(function)
    uses = [(path, node) for statement in function.body for path, node in _paths(statement)]
    waiting, queued = [source], {source}
    done: set[ir.Stmt] = set()
    while waiting:
        node = waiting.pop()
        statement = structure.statement_of(node)
        if statement in done or absorbs(descent(statement, node)):
            continue
        done.add(statement)
        yield statement
        following: list[ir.Node] = [one for block in blocks(statement) for one in block]
        since = min((loop.start for loop in structure.loops(statement)), default=node.end)
        for changed in filter(None, map(path_of, changed_by(statement, node))):
            related = (use for path, use in uses if path.startswith(changed) or changed.startswith(path))
            following += [use for use in related if use.start >= since]
        waiting += [one for one in following if one not in queued]
        queued.update(following)


def changed_by(statement: ir.Stmt, cause: ir.Node | None = None) -> list[ir.Expr]:
    """The variables, attributes and containers that the statement itself seems to change."""
    match statement:
        case ir.Assign(targets=targets):
            found = list(targets)
        case ir.AugAssign(target=target) | ir.For(target=target):
            found = [target]
        case ir.With(items=items):
            found = [item.target for item in items if item.target]
        case ir.Eval(value=ir.Call() as call) if call is cause:
            found = operands_of(call)
        case ir.Eval(value=ir.Call() as call):
            found = [receiver] if (receiver := receiver_of(call)) else []
        case _:
            found = []
    headers = (one for one in children(statement) if not isinstance(one, ir.Stmt))
    found += [one.target for one in walk(*headers) if isinstance(one, ir.Bind)]
    return [part for one in found for part in _stored_in(one)]


def _stored_in(target: ir.Expr) -> list[ir.Expr]:
    if isinstance(target, ir.Display):
        return [part for item in target.items for part in _stored_in(item)]
    return _stored_in(target.value) if isinstance(target, ir.Subscript | ir.Starred) else [target]


def _paths(node: ir.Node) -> Iterator[tuple[str, ir.Node]]:
    """The longest dotted names in a node, apart from those that are only assigned."""
    if isinstance(node, ir.Name | ir.Attribute) and (path := path_of(node)):
        yield path, node
        return
    inner = children(node)
    if isinstance(node, ir.Assign):
        inner = [node.value] if node.value else []
    elif isinstance(node, ir.Lambda | ir.Generator):
        inner += node.function.body
    for child in inner:
        yield from _paths(child)


def gives_result(statement: ir.Stmt) -> bool:
    """Whether it returns or yields a value."""
    if isinstance(statement, ir.Return):
        return statement.value is not None
    return not blocks(statement) and any(
        isinstance(one, ir.Suspend) and one.kind != "await" for one in walk(statement)
    )


def changes_argument(function: ir.Function, statement: ir.Stmt, cause: ir.Node | None = None) -> bool:
    names = {param.name for param in function.params}
    return any(
        isinstance(root := root_of(one), ir.Name)
        and root.name in names
        and (one is not root or not _binds(statement, root))
        for one in changed_by(statement, cause)
    )


def _binds(statement: ir.Stmt, name: ir.Name) -> bool:
    return isinstance(statement, ir.Assign) and name in statement.targets


def reaches_result(hop: Hop) -> bool:
    """Whether what the event gives has a say in the function's result: a time that is only logged has not."""
    function, node = hop.function, hop.event.anchor
    if function.kind != "def" or node is function:
        return True
    is_made = function.name in CONSTRUCTORS
    for statement in affected(function, node):
        if gives_result(statement) or (_leaves_early(statement) and _returns_value(function)):
            return True
        is_passed_up = is_made or (hop.caller is not None and not _returns_value(function))
        if is_passed_up and changes_argument(function, statement, node):
            return True
    return False


def _leaves_early(statement: ir.Stmt) -> bool:
    return isinstance(statement, ir.Jump | ir.Return)


def _returns_value(function: ir.Function) -> bool:
    return any(isinstance(one, ir.Return) and one.value is not None for one in statements(function.body))
