"""Code that looks like a mistake. A fix would keep what it does, and erase the sign of what was meant."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise

from effectlint.frontend.comments import comments
from effectlint.inference.facts import Facts
from effectlint.inference.values import Bound, Code
from effectlint.ir import nodes as ir
from effectlint.ir.edits import Fix
from effectlint.ir.unparse import unparse
from effectlint.ir.walk import blocks, children, statements, walk
from effectlint.rules.intent.purposes import is_in_test, words_in
from effectlint.rules.support.dead_locals import Store, locals_of, stored_names
from effectlint.rules.support.evaluation import Evaluation, evaluation_of, parts_of
from effectlint.rules.support.proofs import quoted
from effectlint.rules.support.sameness import is_same
from effectlint.rules.support.spelling import called_name, root_of
from effectlint.rules.support.stopping import causes_of_stop
from effectlint.rules.support.structure import structure_of

# More statements than this after a call that never returns are no mere oversight.
_STRAY_STATEMENTS = 2
# Shorter names differ by one letter on purpose.
_SHORTEST_MISSPELT = 5
_LIKE_CODE = re.compile(r"#+\s*(?:[\w.]+(?:\(|\[| [-+*]?= )|(?:print|return|assert)\b|.*:$)")
_COMMENTS_BELOW = re.compile(r".*(?:\n[ \t]+#.*)*")
_OPPOSITES = (
    *({"min", "max"}, {"low", "high"}, {"lo", "hi"}, {"lower", "upper"}, {"lowest", "highest"}),
    *({"old", "new"}, {"before", "after"}, {"start", "end"}, {"first", "last"}, {"expected", "actual"}),
    *({"left", "right"}, {"top", "bottom"}, {"width", "height"}, {"x", "y"}, {"source", "target"}),
)


def slip_hidden_by(facts: Facts, rule: str, fix: Fix) -> str | None:
    """What may have been meant."""
    signs = _SIGNS.get(rule)
    return next(signs(facts, fix.function, fix.about), None) if signs else None


def _text(facts: Facts, function: ir.Function) -> str:
    return facts.unit_of(function).source.text


# Unused values


def _in_dead_code(facts: Facts, function: ir.Function, about: tuple[ir.Node, ...]) -> Iterator[str]:
    dead = [one for one in about if isinstance(one, ir.Stmt)]
    for statement in statements(dead):
        if isinstance(statement, ir.Eval) and not isinstance(statement.value, ir.Call):
            yield _meant_by_expression(facts, function, statement)
        elif isinstance(statement, Store):
            yield from _meant_by_store(facts, function, statement)
    if function.body[-1] in dead and _is_meant_to_return(function):
        yield "the function ends here, so a `return` may be missing"


def _is_meant_to_return(function: ir.Function) -> bool:
    exits = (one.value for one in structure_of(function).statements if isinstance(one, ir.Return))
    results = filter(None, (function.returns, *exits))
    return any(not isinstance(one, ir.Const) or one.value is not None for one in results)


def _meant_by_expression(facts: Facts, function: ir.Function, statement: ir.Eval) -> str:
    match statement.value:
        case ir.Op(op="fstring") if statement is function.body[0]:
            return "it may be meant as a docstring, which an f-string cannot be"
        case ir.Op(op="fstring" | "tstring") | ir.Op(op="+" | "-" | "~", operands=[_]):
            return "it may be meant to continue the line above, or to be passed on"
        case ir.Op(op=op, operands=[ir.Name() | ir.Attribute() | ir.Subscript(), _]):
            return f"`{op}=` may have been meant"
        case ir.Compare() if is_in_test(facts, function):
            return "`assert` may be missing"
        case ir.Name() | ir.Attribute() as value if any(
            type(one.detail) in (Code, Bound) for one, _ in facts.value(function, value)
        ):
            return "a call may be missing"
        case ir.Compare(ops=["=="]):
            return "`=` or `assert` may have been meant"
    return "an assignment or a `return` may be missing"


def _meant_by_store(facts: Facts, function: ir.Function, statement: Store) -> Iterator[str]:
    if isinstance(statement, ir.Assign):
        yield from _meant_by_copy(facts, function, statement)
    if function.kind != "def":
        return
    variables = locals_of(facts, function)
    if statement not in variables.dead or variables.overwriter(statement):
        return
    for name in (one.name for one in stored_names(statement)):
        if any(isinstance(one, ir.Param | ir.For) for one in function.bindings[name]):
            yield f"assigning to `{name}` changes nothing where it came from, which may have been meant"
        if name in variables.liveness.reads:
            continue
        if keyword := _declaration_for(function, name):
            yield f"`{keyword} {name}` may be missing"
        if name in _attributes(function):
            yield f"`{function.params[0].name}.{name}` may have been meant"
        for other in variables.liveness.reads:
            if _is_misspelling(name, other):
                yield f"`{other}` may have been meant"
        if _is_in_commented_code(facts, function, name):
            yield f"code that is commented out uses `{name}`"
        if is_in_test(facts, function):
            yield f"the test may have been meant to check `{name}`"


def _meant_by_copy(facts: Facts, function: ir.Function, statement: ir.Assign) -> Iterator[str]:
    """A line that was copied, and not changed enough."""
    text, target, value = _text(facts, function), statement.targets[0], statement.value
    is_local = isinstance(target, ir.Name)
    if is_same(text, target, value):
        if not isinstance(target, ir.Name) or target.name in _attributes(function):
            yield "one of its two sides may be the wrong one"
        return
    if value is None or _is_blank(value):
        return
    for later in structure_of(function).following(statement):
        if not isinstance(later, ir.Assign) or later.value is None:
            return
        if is_same(text, later.targets[0], target):
            if not is_same(text, value, later.value) and (not is_local or _are_alike(value, later.value)):
                yield "the later store may be meant for another place, or to add to this one"
            return
        if is_local or not is_same(text, root_of(later.targets[0]), root_of(target)):
            return


def _is_blank(value: ir.Expr) -> bool:
    """What a variable starts out as, until it has its real value."""
    match value:
        case ir.Const(value=constant):
            return not constant
        case ir.Display(items=parts) | ir.Call(args=parts, func=ir.Name()):
            return all(map(_is_blank, parts))
    return False


def _are_alike(one: ir.Expr, other: ir.Expr) -> bool:
    """Two texts, two lists, or two calls of one function."""

    def kind(value: ir.Expr) -> str:
        match value:
            case ir.Const(value=str()) | ir.Op(op="fstring"):
                return "<text>"
            case ir.Display(kind="list") | ir.Comprehension(kind="list"):
                return "<list>"
        return called_name(value)

    return kind(one) == kind(other) != ""


def _declaration_for(function: ir.Function, name: str) -> str | None:
    """The keyword that would make the name the variable of an outer scope."""
    outer = function.parent
    while outer is not None and name not in outer.bindings:
        outer = outer.parent
    if outer is None or not any(isinstance(one, Store | ir.Param) for one in outer.bindings[name]):
        return None
    return "global" if outer.kind == "module" else "nonlocal"


def _attributes(method: ir.Function) -> set[str]:
    """Those that its class assigns. A constructor's parameters are likely to be ones too."""
    if method.owner is None or not method.params:
        return set()
    body = method.owner.body
    methods = (one.function for one in body if isinstance(one, ir.Define))
    names = {store.name for one in methods for store in one.attribute_stores}
    names.update(name.name for one in body if isinstance(one, Store) for name in stored_names(one))
    return names.union(method.bindings if method.name == "__init__" else ())


def _is_in_commented_code(facts: Facts, function: ir.Function, name: str) -> bool:
    text = _text(facts, function)
    # A function's span ends with its last statement.
    below = _COMMENTS_BELOW.match(text, function.end)
    found = comments(text[function.start : below.end() if below else function.end])
    code = (one for one, trails in found if not trails and _LIKE_CODE.match(one))
    return any(name in re.findall(r"\w+", one) for one in code)


def _is_misspelling(name: str, other: str) -> bool:
    """Whether one letter was left out, added, changed or swapped. Numbers and plurals make other names."""
    short, long = sorted((name, other), key=len)
    if len(short) < _SHORTEST_MISSPELT or long == f"{short}s":
        return False
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    head, rest = long[:at], long[at + 1 :]
    slips = (head + rest, head + short[at : at + 1] + rest, head + rest[:1] + long[at] + rest[1:])
    return short in slips and not long[at].isdigit()


# Code that never runs, and tests that decide nothing


def _in_unreachable(facts: Facts, function: ir.Function, about: tuple[ir.Node, ...]) -> Iterator[str]:
    structure = structure_of(function)
    place = structure.places[structure.statement_of(about[0])]
    index = next((at for at, one in enumerate(place.block) if one in facts.record(function).stops), None)
    parked = "the code may be switched off for now, or be meant to run"
    if index is None or index >= place.index:
        yield parked
        return
    stopper, tail = place.block[index], place.block[index + 1 :]
    causes = causes_of_stop(facts, function, stopper) or ()
    if any(isinstance(one, ir.Eval | ir.Assign) for one in causes):
        if any(isinstance(one, ir.Return | ir.Raise | ir.Jump) for one in tail[:1]):
            yield "it may be there for readers and tools that do not know that the call never returns"
        if place.parent is None or tail[_STRAY_STATEMENTS:] or any(map(blocks, tail)):
            yield parked
    elif not all(_is_idle_exit(facts, function, stopper, one) for one in tail):
        yield parked


def _is_idle_exit(facts: Facts, function: ir.Function, stopper: ir.Stmt, statement: ir.Stmt) -> bool:
    """Whether it only says again that control goes no further, or would show that it did."""
    match statement:
        case ir.Eval(value=ir.Call(func=ir.Name(name="print"), args=[ir.Const()])):
            return structure_of(function).places[stopper].block[-2] is stopper
        case ir.Jump() | ir.Nop() | ir.Return(value=None | ir.Const(value=None)):
            return True
        case ir.Return(value=ir.Const()) if not isinstance(stopper, ir.Return):
            return True
    return is_same(_text(facts, function), stopper, statement)


def _in_branches(facts: Facts, function: ir.Function, about: tuple[ir.Node, ...]) -> Iterator[str]:
    arm = about[0]
    if not isinstance(arm, ir.Arm) or not all(map(_only_leaves, arm.body)):
        yield "one branch may be a copy of the other that was meant to be changed"


def _only_leaves(statement: ir.Stmt) -> bool:
    """With no variable, number, truth value or call, which is what branches usually differ by."""
    if isinstance(statement, ir.Return) and isinstance(statement.value, ir.Const):
        return not isinstance(statement.value.value, int | float)
    return isinstance(statement, ir.Nop | ir.Jump | ir.Return) and not children(statement)


def _variable_name(node: ir.Node) -> str:
    """Empty for a global, which is most often a function."""
    match node:
        case ir.Attribute(name=name) | ir.Name(name=name, scope=ir.Scope.LOCAL | ir.Scope.FREE):
            return name
    return ""


# The same thing twice


def _in_repeats(facts: Facts, function: ir.Function, about: tuple[ir.Node, ...]) -> Iterator[str]:
    """`old.keys() + old.keys()`, or `low = min(xs)` just above `high = min(xs)`."""
    text, order, places = _text(facts, function), evaluation_of(function), structure_of(function).places
    terms: defaultdict[ir.Node, dict[ir.Node, None]] = defaultdict(dict)
    for node in about:
        for term, whole in _wholes(order, node):
            terms[whole][term] = None
    pairs = [pair for found in terms.values() for pair in combinations(found, 2)]
    for one, other in pairwise(order.statement(node) for node in about):
        if one in places and other is next(structure_of(function).following(one), None):
            pairs.append((one, other))
    for first, second in pairs:
        shown, again = _content(first), _content(second)
        if is_same(text, shown, again) and _are_counterparts(first, second):
            what = quoted(shown) if isinstance(shown, ir.Expr) else "the statement"
            yield f"{what} stands twice side by side, so one of the two may be meant to differ"
        elif shown and again and (change := _half_changed(shown, again, about)):
            yield f"`{change[0]}` became `{change[1]}` in only a part of what looks like a copy"


def _half_changed(one: ir.Node, other: ir.Node, repeats: tuple[ir.Node, ...]) -> tuple[str, str] | None:
    """`sum(xs) / len(xs)` beside `sum(xs) / len(ys)`: a variable that was replaced, but not in the repeat."""
    parts, copies = list(walk(one)), list(walk(other))
    if list(map(type, parts)) != list(map(type, copies)):
        return None
    kept = {_variable_name(part) for part in walk(*repeats)} - {""}
    changes = zip(map(_variable_name, parts), map(_variable_name, copies), strict=True)
    return next(((old, new) for old, new in changes if old in kept and new and new not in kept), None)


def _are_counterparts(one: ir.Node, other: ir.Node) -> bool:
    """Whether the names that the two assign, if they do, promise different values."""
    if not (isinstance(one, ir.Assign) and isinstance(other, ir.Assign) and one.value):
        return True
    first, second = (words_in(unparse(each.targets[0])) for each in (one, other))
    inputs = map(_variable_name, walk(one.value))
    return bool((first - second) & words_in(" ".join(inputs))) or any(
        pair & (first - second) and pair & (second - first) for pair in _OPPOSITES
    )


def _wholes(order: Evaluation, node: ir.Node) -> Iterator[tuple[ir.Node, ir.Node]]:
    """The node and each expression around it, with what it is one of several like parts of."""
    for term, whole in order.ancestors(node):
        if isinstance(term, ir.Stmt):
            return
        if isinstance(whole, ir.Op):
            # A square, or a key that is its own value.
            if whole.op in ("*", "@", "**", "pair"):
                continue
            while isinstance(outer := order.parents[whole], ir.Op) and outer.op == whole.op:
                whole = outer
        if isinstance(whole, ir.Op | ir.Logic | ir.Compare | ir.Display | ir.Call | ir.If):
            yield term, whole


def _content(node: ir.Node) -> ir.Node | None:
    """Without the label that it stands under."""
    match node:
        case ir.Keyword(value=value) | ir.Assign(value=value) | ir.Op(op="pair", operands=[_, value]):
            return value
        case ir.Op(op=op, operands=[value]) if op.startswith("format"):
            return value
        case ir.Arm(test=test):
            return test
    return node


def _in_invariant(facts: Facts, function: ir.Function, about: tuple[ir.Node, ...]) -> Iterator[str]:
    """`[cost(orders) for order in orders]`."""
    order = evaluation_of(function)
    for _, loop in order.ancestors(about[0]):
        for header in loop.clauses if isinstance(loop, ir.Comprehension) else [loop]:
            if isinstance(header, ir.For | ir.Clause) and called_name(header.iterable) != "range":
                names = [one for one in parts_of(header.target) if isinstance(one, ir.Name)]
                if not any(one.name.startswith("_") or order.variable(one) in order.loads for one in names):
                    yield f"nothing uses {quoted(header.target)}, which may have been meant here"


_SIGNS: dict[str, Callable[[Facts, ir.Function, tuple[ir.Node, ...]], Iterator[str]]] = {
    "dead-computation": _in_dead_code,
    "dead-store": _in_dead_code,
    "unreachable": _in_unreachable,
    "identical-branches": _in_branches,
    "duplicate-computation": _in_repeats,
    "loop-invariant": _in_invariant,
}
