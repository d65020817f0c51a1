"""Calls a standard function with generated arguments, and compares what it does with its entry."""

import ast
import contextlib
import io
import itertools
import random
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree

from effectlint.models.catalogue import Catalogue
from effectlint.models.hierarchy import Hierarchy
from effectlint.models.hints import SELF
from effectlint.models.matching import Matcher
from effectlint.models.signatures import signatures
from effectlint.models.symbols import Hint
from tests.models.stdlib_entries import MISSING, runtime
from tests.models.stdlib_values import Item, UnsupportedError, Values

_CATALOGUE = Catalogue(())
_HIERARCHY = Hierarchy(_CATALOGUE)
# Keywords that are private, stand for another parameter, or are newer than Python 3.11.
_UNTRIED = {
    "_impl",
    "string",
    "steps",
    "case_sensitive",
    "walk_up",
    "method",
    "optimize",
    "show_empty",
    "scripting",
}
_WRITES = {"write", "resize", "store"}
_CONTAINERS = (list, tuple, set, frozenset)
_MUTABLE = (list, set, dict, bytearray, ElementTree.Element)


@dataclass
class Outcome:
    calls: int = 0
    faults: dict[str, str] = field(default_factory=dict)


@dataclass
class Call:
    receiver: object
    positional: list
    keywords: dict
    # The names of the positional parameters.
    params: tuple[str, ...]

    def find(self, word):
        """The values that a word of the model language stands for."""
        named = dict(zip(self.params, self.positional, strict=False)) | self.keywords
        groups = {"self": [self.receiver], "args": self.positional, "rest": self.positional[1:]}
        groups["kwargs"] = list(self.keywords.values())
        if word in groups:
            return groups[word]
        if word[0] == "_" and word[1:].isdigit():
            index = int(word[1:])
            if index < len(self.positional):
                return [self.positional[index]]
            word = self.params[index] if index < len(self.params) else ""
        return [named[word]] if word in named else []

    def mentioned(self, expression):
        nodes = list(ast.walk(expression))
        words = [node.id for node in nodes if isinstance(node, ast.Name) and node.id not in self.params]
        words += [node.attr for node in nodes if isinstance(node, ast.Attribute)]
        return [value for word in words for value in self.find(word)]

    def passes(self, variant):
        (value,) = self.find(variant.argument) or [None]
        if variant.test in ("contains", "lacks"):
            return bool(set(value or "") & set(variant.characters)) == (variant.test == "contains")
        tests = {"given": value is not None, "absent": value is None, "true": value, "false": not value}
        return tests[variant.test]


def try_entry(table, name, entry, rounds):
    outcome, rng = Outcome(), random.Random(f"{table}.{name}")
    owner, overloads = _overloads(table, name)
    if not overloads or getattr(runtime(table), name, MISSING) is MISSING:
        return outcome
    for _ in range(rounds):
        try:
            call = _generate(rng.choice(overloads), owner, entry, rng)
        except UnsupportedError:
            continue
        behaviours = [entry.behaviour, *(each.behaviour for each in entry.variants if call.passes(each))]
        if all(map(_stays_in_memory, behaviours)):
            outcome.calls += 1
            shown = f"{table}.{name}: {call.receiver!a} {call.positional!a} {call.keywords!a}"
            function = getattr(call.receiver if owner else runtime(table), name)
            for fault in _faults(function, call, behaviours):
                outcome.faults.setdefault(fault, shown)
    return outcome


def _overloads(table, name):
    """The receiver's type, if there is one, and the signatures."""
    node = _CATALOGUE.module(table) or _CATALOGUE.find(table)
    if node.kind == "class":
        method = _HIERARCHY.declaration(node.name, name)
        if not method or not method.functions or method.is_property or name in ("__new__", "__init__"):
            return None, []
        owner = _HIERARCHY.generic_instance(node.name)
        known = _HIERARCHY.seen_from(owner, method) | {SELF: owner}
        return owner, [each.substituted(known) for each in signatures(method)]
    node = _CATALOGUE.find(f"{table}.{name}")
    if node.kind == "class":
        return None, Matcher(_HIERARCHY).constructors(node.name)
    return None, signatures(node.definition) if node.definition else []


def _generate(signature, owner, entry, rng):
    values = Values(rng)
    restricted = signature.types.get("", Hint(""))
    receiver = owner and values.make(restricted if restricted.name == owner.name else owner)
    least = sum(name in signature.required for name in signature.positional)
    names = list(signature.positional[: rng.randint(least, len(signature.positional))])
    if "*" in signature.types and len(names) == len(signature.positional):
        names += ["*"] * rng.randrange(3)
    only_keywords = sorted(signature.by_keyword - set(signature.positional))
    optional = [name for name in only_keywords if name not in _UNTRIED and rng.random() < 0.2]
    chosen = [name for name in only_keywords if name in signature.required or name in optional]
    return Call(
        receiver,
        [values.make(signature.types[name]) for name in names],
        {name: values.make(signature.types[name]) for name in chosen},
        entry.params or signature.positional,
    )


def _primitives(behaviours, names):
    expressions = [each for one in behaviours for each in (*one.does, one.returns) if each]
    calls = [node for each in expressions for node in ast.walk(each) if isinstance(node, ast.Call)]
    return [node for node in calls if node.func.id in names]


def _stays_in_memory(behaviour):
    labels = {*behaviour.effects, *(node.args[0].value for node in _primitives([behaviour], {"effect"}))}
    writes_global = any("shared(" in ast.unparse(node) for node in _primitives([behaviour], _WRITES))
    return labels <= {"order"} and not writes_global and not _primitives([behaviour], {"opaque"})


def _faults(function, call, behaviours):
    arguments = [call.receiver, *call.positional, *call.keywords.values()]
    before = list(map(_state, arguments))
    held = [_parts(each) for each in arguments]
    # What a method of an argument does is in that method's entry.
    delegates = [node for node in _primitives(behaviours, {"method"}) if call.mentioned(node.args[0])]
    result = None
    try:
        with warnings.catch_warnings(action="ignore"):
            result = function(*call.positional, **call.keywords)
            if isinstance(result, Iterator) and not any(result is each for each in arguments):
                result = list(itertools.islice(result, 5))
    except Exception as error:
        names = [name for each in behaviours for name in each.raises]
        names += [node.args[0].value for node in _primitives(behaviours, {"raises"})]
        names += ["ValueError" for _ in _primitives(behaviours, {"pairs"})]
        allowed = tuple(runtime(name if "." in name else f"builtins.{name}") for name in names)
        if not isinstance(error, allowed) and not delegates:
            yield f"raises {type(error).__name__}"

    targets = [node.args[0] for node in (*_primitives(behaviours, _WRITES), *delegates)]
    written = [value for each in targets for value in call.mentioned(each)]
    for argument, state in zip(arguments, before, strict=True):
        if _state(argument) != state and not any(argument is each for each in written):
            yield f"changes a {type(argument).__name__}"

    returned = [value for each in behaviours if each.returns for value in call.mentioned(each.returns)]
    if _among(result, written):
        returned += [value for node in _primitives(behaviours, {"store"}) for value in call.mentioned(node)]
    admitted = {
        part for each, parts in zip(arguments, held, strict=True) for part in parts if _among(each, returned)
    }
    if (_parts(result).keys() - admitted) & {part for parts in held for part in parts}:
        yield "returns part of an argument"


def _among(value, values):
    return any(value is each for each in values)


def _parts(value):
    """The objects in the value whose identity matters, by that identity."""
    inside = []
    if isinstance(value, Mapping):
        with contextlib.suppress(Exception):
            inside = [*value.keys(), *value.values()]
    elif isinstance(value, (*_CONTAINERS, ElementTree.Element)):
        inside = value
    parts = {id(value): value} if isinstance(value, (Item, *_MUTABLE)) else {}
    return parts | {key: part for each in inside for key, part in _parts(each).items()}


def _state(value):
    if isinstance(value, io.StringIO | io.BytesIO):
        return value.closed or (value.getvalue(), value.tell())
    if isinstance(value, ElementTree.Element):
        return [(each.tag, dict(each.attrib), each.text, each.tail) for each in value.iter()]
    if isinstance(value, ast.AST):
        return ast.dump(value, include_attributes=True)
    return value.digest() if hasattr(value, "digest") else repr(value)
