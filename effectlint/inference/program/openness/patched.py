"""Replacements by `mock.patch` and the fixtures that work like it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from effectlint.inference.program.hierarchy import keyword_value
from effectlint.inference.program.names import Variable
from effectlint.inference.program.openness.mentions import Site, identifier
from effectlint.inference.program.openness.origins import Origin, Text, Vague
from effectlint.inference.program.openness.replacements import ANY_NAME, Finder, Replacement
from effectlint.inference.values import ModuleName
from effectlint.ir import nodes as ir


class Patched(Finder):
    def find(self) -> Iterator[Replacement]:
        yield from self._patches()
        yield from self._monkeypatches()

    def _patches(self) -> Iterator[Replacement]:
        """`patch` in its forms. It may be a fixture's method, so whatever is not the project's own counts."""
        for call, site in self._mentions.calls("patch", "object", "multiple", "dict"):
            named = call.func
            form = identifier(named) if identifier(named) in ("object", "multiple", "dict") else ""
            if form and type(named) is not ir.Attribute:
                continue
            named = named.value if form and type(named) is ir.Attribute else named
            found = self._mentions.resolve(site.at(named))
            dotted = self._names.dotted(found)
            is_sure = dotted.endswith("mock.patch")
            if not is_sure and (identifier(named) != "patch" or isinstance(found, ir.Function | ir.Class)):
                continue
            given = [one for one in call.args if type(one) is not ir.Keyword]
            target = given[0] if given else keyword_value(call, "target") or keyword_value(call, "in_dict")
            if target is not None:
                yield from self._patch(site.at(target), call, form, given[1:], is_sure)
        for site in (
            one for name in ("patch", "object", "multiple") for one in self._mentions.as_values(name)
        ):
            is_form = type(site.expr) is ir.Attribute and site.expr.name != "patch"
            patcher = site.at(site.expr.value) if is_form and type(site.expr) is ir.Attribute else site
            if self._names.dotted(self._mentions.resolve(patcher)).endswith("mock.patch"):
                yield from _anywhere(ANY_NAME, has_code=True)

    def _monkeypatches(self) -> Iterator[Replacement]:
        """`monkeypatch.setattr("module.name", value)`."""
        for call, site in self._mentions.calls("setattr", "delattr"):
            given, sets = (
                [one for one in call.args if type(one) is not ir.Keyword],
                identifier(call.func) == "setattr",
            )
            if type(call.func) is ir.Attribute and len(given) == 1 + sets:
                yield from self._by_dotted_name(site.at(given[0]), sets, is_sure=False)

    def _patch(
        self, target: Site, call: ir.Call, form: str, rest: list[ir.Expr], is_sure: bool
    ) -> Iterator[Replacement]:
        keywords = [one.name for one in call.args if type(one) is ir.Keyword]
        has_code = len(rest) > (form == "object") or bool(
            {"new", "new_callable", "side_effect", "wraps"} & {*keywords}
        )
        if not form:
            yield from self._by_dotted_name(target, has_code, is_sure=is_sure)
            return
        targets = [
            self._named(one.whole and one.whole.removesuffix(".__dict__")) if isinstance(one, Text) else one
            for one in self._origins.of(target)
        ]
        if form == "object":
            attribute = rest[0] if rest else keyword_value(call, "attribute")
            names = self._origins.texts(target.at(attribute)) if attribute else ANY_NAME
            yield Replacement(targets, names, brings_code=has_code)
        elif form == "dict":
            modules = [one for one in targets if isinstance(one, ModuleName) and one.top]
            yield Replacement(modules, ANY_NAME, "namespace")
        else:
            is_spread = any(type(one) is ir.Starred for one in call.args)
            yield Replacement(targets, ANY_NAME if is_spread else [Text(one, None) for one in keywords])

    def _by_dotted_name(self, name: Site, has_code: bool, *, is_sure: bool = True) -> Iterator[Replacement]:
        """Unless the callee is sure to be a patcher, the string has to look like a dotted name."""
        for text in self._origins.texts(name):
            holder, dot, member = (text.whole or text.end or "").rpartition(".")
            names = [Text(member, None)] if dot and member.isidentifier() else []
            if names and text.whole:
                yield Replacement([self._named(holder)], names, brings_code=has_code)
            elif not text.whole and (names or is_sure):
                yield from _anywhere(names or ANY_NAME, has_code=has_code)

    def _named(self, dotted: str | None) -> Origin:
        if not dotted or dotted.partition(".")[0] == "__main__":
            return Vague.SOME_MODULE
        found = self._names.find(dotted)
        if isinstance(found, ModuleName | ir.Function):
            return found
        if cls := self._hierarchy.class_of(found):
            return cls
        if isinstance(found, Variable):
            return Vague.UNTRACED
        return Vague.FOREIGN if self._names.library.module(dotted) is None else ModuleName(dotted, None)


def _anywhere(names: Sequence[Text], *, has_code: bool) -> Iterator[Replacement]:
    """A dotted name reaches any module or class, whether or not the project uses it as a value."""
    yield Replacement([Vague.SOME_MODULE, Vague.UNTRACED], names, "store", has_code)
    yield Replacement([Vague.UNTRACED], names, "class", has_code)
