"""Classes that stand in for another although the hierarchy does not show it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from effectlint.inference.program.classes import ClassInfo
from effectlint.inference.program.hierarchy import keyword_value
from effectlint.inference.program.openness.mentions import Site
from effectlint.inference.program.openness.origins import Instance, Origin, Text, Vague
from effectlint.inference.program.openness.replacements import ANY_NAME, Finder, Replacement
from effectlint.inference.program.openness.tracing import ITEM
from effectlint.inference.program.stores import receiver_name
from effectlint.ir import nodes as ir
from effectlint.models.symbols import Symbol

_NO_CLASSES = (Vague.DATA, Vague.FOREIGN)
_CLASS_MAKERS = ("builtins.type", "types.new_class", "abc.ABCMeta", "dataclasses.make_dataclass")


class Subclassed(Finder):
    def find(self) -> Iterator[Replacement]:
        yield from self._subclasses()
        yield from self._made_by_calls()
        yield from self._strangers()

    def _subclasses(self) -> Iterator[Replacement]:
        """A class overrides the members of whatever its bases may be, besides those that they resolve to."""
        for cls in self._hierarchy.classes:
            assert cls.node is not None and cls.node.parent is not None
            for base in (one for one in cls.node.args if type(one) is not ir.Keyword):
                site = Site(base, cls.node.parent, cls.node.owner)
                # A helper such as `with_metaclass(Meta, Base)` makes a class out of its arguments.
                given = base.args if type(base) is ir.Call and base in cls.computed_bases else []
                parts = (one for one in (base, *given) if type(one) is not ir.Keyword)
                found = (one for part in parts for one in self._origins.of(site.at(part)))
                if targets := [one for one in found if one not in cls.mro and one not in _NO_CLASSES]:
                    members = self._members(self._hierarchy.family(cls))
                    yield Replacement(targets, members, "subclass", subclass=cls)

    def _made_by_calls(self) -> Iterator[Replacement]:
        metaclasses = [one for one in self._hierarchy.classes if "builtins.type" in one.ancestry]
        makers = [*_CLASS_MAKERS, *(one.name for one in metaclasses)]
        found: dict[ir.Call, Site] = {}
        for call, site in self._mentions.calls("", *(one.rpartition(".")[2] for one in makers)):
            # `type(base)(name, bases, namespace)` calls the base's metaclass.
            is_indirect = type(call.func) is ir.Call and len(call.args) == 3
            if self._mentions.callee(site.at(call.func) if is_indirect else site) not in makers:
                continue
            if any(type(one) is ir.Starred and not one.double for one in call.args):
                yield Replacement([Vague.UNTRACED], ANY_NAME, "subclass")
            elif bases := keyword_value(call, "bases") or (call.args[1] if call.args[1:] else None):
                found[call] = site.at(bases)
        for call, site in self._mentions.calls_with_bases():
            if call not in found and self._may_be_metaclass(site.at(call.func)):
                found[call] = site.at(call.args[-2])
        for call, site in found.items():
            targets = self._origins.of(site, ITEM)
            yield Replacement(targets, self._made_members(site, call, targets), "subclass")

    def _may_be_metaclass(self, callee: Site) -> bool:
        if type(callee.expr) is ir.Attribute:
            return callee.expr.name in ("__new__", "__class__") and callee.function.name != "__new__"
        return not isinstance(self._mentions.resolve(callee), ir.Function | ir.Class | Symbol | str)

    def _made_members(self, site: Site, call: ir.Call, bases: Sequence[Origin]) -> Sequence[Text]:
        """The keys of the namespace, and the members of the other bases."""
        match call.args:
            case [_, ir.Display(items=listed), ir.Display(items=items)]:
                keys = [one.operands[0] for one in items if type(one) is ir.Op]
                classes = [one for one in bases if isinstance(one, ClassInfo)]
                is_alone = len(listed) == 1 and type(listed[0]) is not ir.Starred
                if len(keys) == len(items) and (is_alone or len(classes) == len(bases)):
                    mixed_in = [] if is_alone else self._members(classes)
                    return [*mixed_in, *(text for key in keys for text in self._origins.texts(site.at(key)))]
        return ANY_NAME

    def _members(self, classes: Sequence[ClassInfo]) -> list[Text]:
        nodes = {node: None for one in classes for _, node in one.project_bases()}
        own = self._origins.stores.own
        return [
            Text(name, None) for name in {name: 0 for one in nodes for name in (*one.bindings, *own[one])}
        ]

    def _strangers(self) -> Iterator[Replacement]:
        """Objects of other classes that come to stand for `self`, or to pass a test for the class."""
        for node, attribute, site in self._mentions.class_attributes():
            cls = self._hierarchy.of(node)
            member = self._hierarchy.member(cls, attribute.name)
            match self._hierarchy.bindings(member) if member else []:
                case [] if attribute.name == "register":
                    yield Replacement([cls], ANY_NAME, "subclass")
                case [] if attribute.name == "__dict__":
                    yield Replacement([cls], ANY_NAME, "subclass", brings_code=False)
                case [ir.Define(function=method)] if member and self._takes_instance(method):
                    yield from self._borrowing(member.owner, attribute, site)
        for call, site in self._mentions.calls("vars"):
            if call.args and isinstance(named := self._mentions.resolve(site.at(call.args[0])), ir.Class):
                yield Replacement([self._hierarchy.of(named)], ANY_NAME, "subclass", brings_code=False)

    def _takes_instance(self, method: ir.Function) -> bool:
        functions = self._origins.functions
        return (
            receiver_name(method) is not None and not functions.takes_class(method) and not method.decorators
        )

    def _borrowing(self, owner: ClassInfo, method: ir.Attribute, site: Site) -> Iterator[Replacement]:
        use = self._mentions.parents(site.function).get(method)
        receivers: Sequence[Origin] = [Vague.UNTRACED]
        if type(use) is ir.Call and use.func is method and use.args:
            receivers = self._origins.of(site.at(use.args[0]))
        elif site.cls is not None:
            receivers = [Instance(self._hierarchy.of(site.cls))]
        elif isinstance(use, ir.Attribute | ir.Compare) or method in self._mentions.stored:
            return
        for one in receivers:
            if not isinstance(one, Instance):
                yield Replacement([owner], ANY_NAME, "subclass", brings_code=False)
            elif owner not in one.cls.mro:
                yield Replacement([owner], self._members(self._hierarchy.family(one.cls)), "subclass")
