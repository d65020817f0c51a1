"""Writes the statements by which a wrapper gives a container the contents of its changed copy.

That is done in place, since others may hold the container. They may be looping over it too, so it is
emptied only if its items have moved. Items are told apart by identity: `1.0` may have replaced `1`.
"""

from __future__ import annotations

from collections.abc import Callable

from effectlint.purify import containers
from effectlint.purify.naming import Names
from effectlint.purify.plan import Container


def write_back(
    name: str, new: str, container: Container, names: Names, builtin: Callable[[str], str], step: str
) -> list[str]:
    """`builtin` spells the name of a built-in function, which a parameter may hide."""
    spare = Names(names.taken)

    def identities(of: str) -> str:
        return f"*{builtin('map')}({builtin('id')}, {of})"

    def if_moved(*lines: str) -> list[str]:
        return [f"if [{identities(name)}] != [{identities(new)}]:", *(step + one for one in lines)]

    if container.class_name == containers.SET:
        # Adding and removing just the difference leaves the other members in their order.
        toggle = f"{name}.symmetric_difference_update"
        if not container.may_replace:
            return [f"{toggle}({name} ^ {new})"]
        kept, member = spare.fresh("kept"), spare.fresh("member")
        return [
            f"{kept} = {{{identities(new)}}}",
            f"{toggle}({{{member} for {member} in {name} if {builtin('id')}({member}) not in {kept}}})",
            f"{toggle}({new} - {name})",
        ]
    if container.class_name == containers.DEQUE:
        if not container.stores_items:
            return if_moved(f"{name}.clear()", f"{name}.extend({new})")
        index, item = spare.fresh("index"), spare.fresh("item")
        return [f"for {index}, {item} in {builtin('enumerate')}({new}):", f"{step}{name}[{index}] = {item}"]
    emptying = if_moved(f"{name}.clear()") if container.may_shrink else []
    # What is declared a `dict` may be a `Counter`, whose `update` adds.
    may_count = container.class_name == "collections.Counter" or (
        container.class_name == "builtins.dict" and not container.type.exact
    )
    if not may_count:
        return [*emptying, f"{name}.update({new})"]
    key, value = spare.fresh("key", "each_key"), spare.fresh("value", "each_value")
    return [*emptying, f"for {key}, {value} in {new}.items():", f"{step}{name}[{key}] = {value}"]
