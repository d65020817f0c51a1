"""Library classes: their bases, type parameters and members."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from functools import cache

from effectlint.models import hints
from effectlint.models.catalogue import Catalogue, Node, canonical_name
from effectlint.models.hints import OBJECT, SELF, TUPLE, annotation, substitute, widen
from effectlint.models.stubs import Definition
from effectlint.models.symbols import ANY, ELLIPSIS, Hint, union

_NAMED_TUPLE = "typing.NamedTuple"


@dataclass(frozen=True, slots=True, eq=False)
class Shape:
    node: Node
    parameters: tuple[Hint, ...]
    bases: tuple[Hint, ...]
    is_protocol: bool = False


class Hierarchy:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._mros: dict[str, tuple[str, ...]] = {}
        self.shape = cache(self._shape)
        self.declaration = cache(self._declaration)
        self.as_base = cache(self._as_base)
        self.is_abstract = cache(self._is_abstract)

    def mro(self, name: str) -> tuple[str, ...]:
        if name not in self._mros:
            self._mros[name] = tuple(dict.fromkeys((name, OBJECT.name)))  # Ends a circle of bases.
            shape = self.shape(name)
            if shape and shape.bases:
                bases = [base.name for base in shape.bases]
                self._mros[name] = _linearised(name, [*(list(self.mro(base)) for base in bases), bases])
        return self._mros[name]

    def declared(self, name: str) -> dict[str, Definition]:
        """What typeshed shows in the body of the class."""
        shape = self.shape(name)
        return shape.node.definition.members if shape and shape.node.definition else {}

    def is_complete(self, name: str) -> bool:
        return all((shape := self.shape(base)) and shape.node.definition for base in self.mro(name))

    def constructor(self, name: str) -> Definition | None:
        """The `__init__` or `__new__` whose parameters a call of the class has."""
        for base in self.mro(name) if self.is_complete(name) else ():
            if base == _NAMED_TUPLE != name:
                break
            declared = self.declared(base)
            if method := declared.get("__init__") or declared.get("__new__"):
                return method
        return None

    def generic_instance(self, name: str) -> Hint:
        """An instance of the class, with the class's own type variables as arguments."""
        shape = self.shape(name)
        parameters = shape.parameters if shape else ()
        return Hint(name, (*parameters, ELLIPSIS) if name == TUPLE else parameters)

    def seen_from(self, receiver: Hint | None, member: Definition) -> dict[Hint, Hint]:
        """The values of `Self` and of the class's type variables inside a member."""
        if member.owner is None:
            return {}
        owner = canonical_name(member.owner)
        instance = widen(receiver) if receiver else Hint(owner)
        return {SELF: instance, **self._bound(Hint(owner, self.as_base(instance, owner) or ()))}

    def protocol_members(self, name: str) -> list[Definition]:
        protocols = [base for base in self.mro(name) if (shape := self.shape(base)) and shape.is_protocol]
        members = {key: each for base in reversed(protocols) for key, each in self.declared(base).items()}
        return [each for key, each in members.items() if key not in ("__slots__", "__class_getitem__")]

    def _shape(self, name: str) -> Shape | None:
        node = self._catalogue.find(name) if "." in name else None
        if node is None or node.kind != "class":
            return None
        if node.definition and isinstance(statement := node.definition.nodes[0], ast.ClassDef):
            return _declared_shape(node, node.definition, statement)
        found = ((self._catalogue.find(base), base) for base in self._catalogue.class_model(node).bases)
        return Shape(node, (), tuple(Hint(known.name if known else base) for known, base in found))

    def _declaration(self, cls: str, name: str) -> Definition | None:
        return next(
            (members[name] for base in self.mro(cls) if name in (members := self.declared(base))), None
        )

    def _is_abstract(self, name: str) -> bool:
        shape = self.shape(name)
        if shape is None or shape.node.definition is None:
            return False
        if shape.is_protocol or (name.startswith("typing.") and "typing.Sized" in self.mro(name)):
            return name != _NAMED_TUPLE
        return any(
            self.declaration(name, key) is member
            for base in self.mro(name)
            for key, member in self.declared(base).items()
            if member.is_decorated_with("abstractmethod")
        )

    def _bound(self, hint: Hint) -> dict[Hint, Hint]:
        shape = self.shape(hint.name)
        args = hint.args
        if hint.name == TUPLE and args:
            args = (union(each for each in args if each != ELLIPSIS),)
        parameters = shape.parameters if shape else ()
        return {each: args[index] if index < len(args) else ANY for index, each in enumerate(parameters)}

    def _as_base(self, hint: Hint, base: str) -> tuple[Hint, ...] | None:
        if hint.name == "Literal":
            hint = widen(hint)
        if base not in self.mro(hint.name):
            return None
        if hint.name == _NAMED_TUPLE and base != _NAMED_TUPLE:
            return self.as_base(Hint(TUPLE, hint.args), base)
        if hint.name == base:
            return hint.args or (ANY, ELLIPSIS) if base == TUPLE else tuple(self._bound(hint).values())
        shape = self.shape(hint.name)
        if shape is None or (shape.node.definition is None and base != OBJECT.name):
            return self._as_base(Hint(base), base)
        seen = (
            self.as_base(substitute(each, self._bound(hint)), base)
            for each in shape.bases
            if base != OBJECT.name
        )
        found = [args for args in seen if args is not None]
        # `structseq[Any]` may stand beside a base that says more.
        return min(found, key=lambda args: args.count(ANY), default=())


def _declared_shape(node: Node, definition: Definition, statement: ast.ClassDef) -> Shape:
    module = definition.module
    bases: list[Hint] = []
    listed: list[Hint] = []
    is_protocol = False
    for expression in statement.bases:
        head = hints.head_name(expression, module)
        if head in ("typing.Generic", "typing.Protocol"):
            listed += (annotation(each, module) for each in hints.subscripts(expression))
            is_protocol |= head == "typing.Protocol"
        elif head == _NAMED_TUPLE:
            fields = (each.annotation for each in definition.members.values() if each.annotation)
            bases.append(Hint(head, tuple(annotation(each, module) for each in fields)))
        elif "." in (base := annotation(expression, module)).name:
            bases.append(base)
    return Shape(node, tuple(dict.fromkeys(hints.variables(listed or bases))), tuple(bases), is_protocol)


def _linearised(name: str, chains: list[list[str]]) -> tuple[str, ...]:
    """C3. Stubs declare some hierarchies that it rejects; there the leftmost base goes first."""
    order = [name]
    while chains := [rest for chain in chains if (rest := [each for each in chain if each not in order])]:
        heads = [chain[0] for chain in chains]
        order.append(next((head for head in heads if not any(head in each[1:] for each in chains)), heads[0]))
    return (*(each for each in order if each != OBJECT.name), OBJECT.name)
