"""A container comes back with the same objects in the same order, and a loop over it fares the same."""

import pytest

from tests.purify.translating import printed, translated

PROGRAM = """
from collections import Counter, OrderedDict, deque
def f(c: {annotation}, x: float, acts: bool):
    if acts:
        {change}
def g(c: {annotation}):
    f(c, 0, False)
def trial(x, acts):
    c = {annotation}({items})
    {hole}
    walk = iter(c)
    next(walk)
    f(c, x, acts)
    g(c)
    try:
        rest = list(walk)
    except RuntimeError:
        rest = "upset"
    print(c, rest if {is_defined} or not acts else "")
"""
# The translation does not see these calls.
DRIVER = "for x in (2, 2.0, 9):\n    trial(x, False)\n    trial(x, True)\n"
MAPPING = {"items": "dict.fromkeys(range(5), 1)", "hole": "del c[0]"}
SEQUENCE = {"items": "range(5)", "hole": "c.remove(0)"}
# The container, the change, and whether Python says what becomes of a loop that is under way.
CHANGES = [
    *(
        (annotation, change, is_defined)
        for annotation in ("dict[float, int]", "OrderedDict[float, int]", "Counter[float]")
        for change, is_defined in (("c.pop(x, 0)", True), ("c[x] = 7", True), ("c[x] = c.pop(x, 0)", False))
    ),
    ("set[float]", "c.add(x)", True),
    ("set[float]", "c.discard(x)", True),
    ("set[float]", "c.discard(x); c.add(x)", False),
    ("set[float]", "c &= {x}", False),
    ("deque[float]", "c.append(x)", True),
    ("deque[float]", "c.rotate(1)", True),
    ("deque[float]", "if c: c[-1] = x", True),
    ("list[float]", "c.insert(0, x)", True),
]


@pytest.mark.parametrize(("annotation", "change", "is_defined"), CHANGES)
def test_it_is_as_if_changed_in_place(annotation, change, is_defined):
    filling = SEQUENCE if annotation.startswith(("set", "deque", "list")) else MAPPING
    before = PROGRAM.format(annotation=annotation, change=change, is_defined=is_defined, **filling)
    after = translated(before)[1]
    assert printed(after + DRIVER) == printed(before + DRIVER)
    # The wrapper is known for one, so its callers can be translated in turn.
    if "c[-1]" in change:
        return  # It is not seen that the wrapper's own indexes are in range.
    assert printed(translated(after, "g")[1] + DRIVER) == printed(before + DRIVER)
