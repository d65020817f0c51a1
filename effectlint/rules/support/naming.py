"""Names for new variables, made from the expression that they hold."""

from __future__ import annotations

import builtins
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from effectlint.frontend.comments import without_comments
from effectlint.inference.facts import Facts
from effectlint.ir import nodes as ir
from effectlint.ir.walk import children, outermost, statements
from effectlint.rules.support.evaluation import Inner, body_of
from effectlint.rules.support.memo import per_function

_IDENTIFIER = re.compile(r"(?<![\w.])[^\W\d]\w*")
_CAMEL_HUMP = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
# A variable is named after what a call gives, never after the verb. Here that follows the verb: `get_total`.
_GETTER = re.compile(
    r"^(?:(?:get|compute|calc|calculate|make|build|create|find|fetch|load|read|generate|to|as)_"
    r"|get(?=[a-z]{3}))(?=[^\W\d])"
)
_VAGUE_VERB = re.compile(
    r"get|compute|calc|calculate|make|build|create|find|fetch|loads?|read|generate|run|call|do|apply|evaluate"
    r"|check|lookup|search"
)
_REGULAR_VERB = re.compile(
    r"clean|collect|combine|compile|convert|decode|encode|escape|expand|extract|filter|flatten|lower|merge"
    r"|\w{3,}ize|(?:normal|serial|summar)ise|parse|prepare|process|quote|rank|render|replace|resolve|reverse|select"
    r"|sort|transform|translate|validate"
)
_PARTICIPLES = {
    **dict.fromkeys(("strip", "lstrip", "rstrip"), "stripped"),
    **dict.fromkeys(("copy", "deepcopy"), "copied"),
    **dict.fromkeys(("dump", "dumps"), "dumped"),
    "format": "formatted",
    "upper": "uppercased",
    "casefold": "folded",
    "simplify": "simplified",
}
_FEATURELESS = frozenset({"self", "cls"})
_MERE_PLURALS = frozenset({"items", "elements", "entries", "numbers"})
# `{many}` is what the argument holds, and `{one}` one of those.
_PATTERNS = {
    "sum": "total_{one}",
    "fsum": "total_{one}",
    "prod": "{one}_product",
    "max": "max_{one}",
    "min": "min_{one}",
    "mean": "mean_{one}",
    "median": "median_{one}",
    "any": "any_{one}",
    "all": "all_{many}",
    "sorted": "sorted_{many}",
    "set": "{one}_set",
    "frozenset": "{one}_set",
    "list": "{one}_list",
    "tuple": "{one}_tuple",
    "dict": "{one}_dict",
    "Counter": "{one}_counts",
    "join": "joined_{many}",
    "split": "{many}_parts",
    "rsplit": "{many}_parts",
    "splitlines": "{many}_lines",
}
_OF_THEIR_RECEIVER = frozenset(
    {"split", "rsplit", "splitlines", "copy", "count", "index", "strip", "replace"}
)
_MAX_LENGTH = 32


class Names:
    """Hands out names that neither one `def`, with all inside it, nor its module uses. See `names_of`."""

    def __init__(self, facts: Facts, function: ir.Function) -> None:
        unit = facts.unit_of(function)
        # The text also has type parameters, and the names that strings mention. Prose takes no name.
        words = _words(without_comments(unit.source.text[function.start : function.end]))
        for prose in _lone_strings(function.body):
            words -= _words(unit.source.text[prose.start : prose.end])
        self._taken = set(words)
        self._globals = unit.module.top.bindings
        self._tries: Counter[str] = Counter()
        self._given: dict[ir.Expr, str] = {}

    def fresh(self, node: ir.Expr) -> str:
        if node not in self._given:
            self._given[node] = self._new(node)
        return self._given[node]

    def _new(self, node: ir.Expr) -> str:
        ideas = [one for one in _ideas(node) if one.isidentifier() and len(one) <= _MAX_LENGTH] or ["result"]
        name = next(filter(self._is_free, ideas), None)
        while name is None or not self._is_free(name):
            self._tries[ideas[0]] += 1
            name = f"{ideas[0]}_{self._tries[ideas[0]] + 1}"
        self._taken.add(name)
        return name

    def _is_free(self, name: str) -> bool:
        return not (
            name in self._taken  # side: the name is in use
            or name in self._globals
            or hasattr(builtins, name)
            or keyword.iskeyword(name)
        )


def _words(text: str) -> Counter[str]:
    return Counter(_IDENTIFIER.findall(unicodedata.normalize("NFKC", text)))


def _lone_strings(block: list[ir.Stmt]) -> Iterator[ir.Const]:
    for statement in statements(block):
        match statement:
            case ir.Eval(value=ir.Const(value=str()) as string):
                yield string
            case ir.Define(function=inner):
                yield from _lone_strings(inner.body)


def _ideas(node: ir.Expr) -> Iterator[str]:
    """Best first."""
    if isinstance(node, ir.Comprehension):
        source = _noun(node.clauses[0].iterable) or "items"
        if isinstance(node.element, ir.Name):
            yield f"selected_{source}"
        elif made := _noun(node.element):
            yield made.removesuffix("s") + "s"
            yield f"{_singular(source)}_{made.removesuffix('s')}s"
        yield f"{_singular(source)}_{'values' if node.kind == 'list' else node.kind}"
        return
    action, subject = _noun_and_subject(node)
    spelt = _spelling(node.func) if isinstance(node, ir.Call) else ""
    if pattern := _PATTERNS.get(spelt):
        subject = subject or "values"
        # A word in the singular names the whole, as in `row_total`, unless it is an item's attribute.
        is_whole = _singular(subject) == subject and not any(
            isinstance(one, Inner | ir.Comprehension) for one in children(node)
        )
        # `total_item` would be no English.
        is_whole |= pattern.startswith("total") and subject in _MERE_PLURALS
        if is_whole and pattern.endswith("_{one}"):
            yield f"{subject}_{pattern.partition('_')[0]}"
        yield pattern.format(one=_singular(subject), many=subject)
        yield f"{action}_of_{subject}"
        return
    if _VAGUE_VERB.fullmatch(action):
        yield f"{subject or action}_result"
        return
    is_adjective = action.endswith("ed") and "_" not in action
    qualified = f"{action}_{subject}" if is_adjective else f"{subject}_{action}"
    # One word says too little if it is an adjective, or the very name of the method.
    says_little = is_adjective or action == "value" or (action == spelt and "_" not in action)
    if subject and says_little:
        yield qualified
    if action != spelt or is_adjective or "_" in action:
        yield action
    if subject:
        yield qualified
    yield f"{action}_result"


def _noun_and_subject(node: ir.Expr) -> tuple[str, str]:
    """What a call or a property gives, and of what."""
    if isinstance(node, ir.Attribute):
        return _word(node.name), _noun(node.value)
    if not isinstance(node, ir.Call):
        return "result", ""
    operands = list(node.args)
    if isinstance(node.func, ir.Attribute):
        operands.insert(0 if node.func.name in _OF_THEIR_RECEIVER else len(operands), node.func.value)
    verb, separator, rest = _GETTER.sub("", _word(_spelling(node.func))).partition("_")
    done = f"{verb.removesuffix('e')}ed" if _REGULAR_VERB.fullmatch(verb) else _PARTICIPLES.get(verb, verb)
    action = done + separator + rest
    return action or "result", next(filter(None, map(_noun, operands)), "")


def _spelling(node: ir.Expr) -> str:
    return node.name.partition("@")[0] if isinstance(node, ir.Name | ir.Attribute) else ""


def _noun(node: ir.Expr) -> str:
    """A word for what the expression is, or holds. Empty if there is none."""
    match node:
        case ir.Name() | ir.Attribute():
            return "" if node.name in _FEATURELESS else _word(_spelling(node))
        case ir.Subscript(index=ir.Const(value=str(key))) if key.isascii() and key.isidentifier():
            return _word(key)
        case ir.Subscript() | ir.Keyword() | ir.Starred():
            return _noun(node.value)
        case ir.Call(func=ir.Attribute(name="values" | "keys" | "items", value=mapping)):
            return _noun(mapping)
        case ir.Call():
            action, subject = _noun_and_subject(node)
            is_vague = hasattr(builtins, action) or _VAGUE_VERB.fullmatch(action)
            return "length" if action == "len" else subject if is_vague else action
        case ir.Generator() | ir.Comprehension():
            loop = body_of(node) if isinstance(node, ir.Generator) else node
            assert isinstance(loop, ir.Comprehension)
            source = node.iterable if isinstance(node, ir.Generator) else loop.clauses[0].iterable
            is_telling = isinstance(loop.element, ir.Attribute | ir.Subscript | ir.Call)
            return (is_telling and len(word := _noun(loop.element)) > 2 and word) or _noun(source)
    return ""


def _word(identifier: str) -> str:
    # A private name is mangled: `_Cart__items`.
    plain = identifier.strip("_").rpartition("__")[2]
    return unicodedata.normalize("NFKC", _CAMEL_HUMP.sub("_", plain).lower())


def _singular(word: str) -> str:
    if word.endswith("ies") and len(word) > len("ties"):
        return word.removesuffix("ies") + "y"
    if word.endswith(("sses", "xes", "ches", "shes")):
        return word.removesuffix("es")
    return word[:-1] if word.endswith("s") and not word.endswith(("ss", "us", "is")) and word[2:] else word


def names_of(facts: Facts, function: ir.Function) -> Names:
    return per_function(facts, outermost(function), Names)
