"""Runs both sides of each entry in the table of consumers."""

import itertools
import re
from pathlib import Path

import pytest

from effectlint.rules.support.consumers import CONSUMERS, Effects, Items, Law

NAN = float("nan")
# In a small set 0, 8 and 16 collide, so their order shows how the set was built.
INTEGERS = [
    *(list(items) for size in range(3) for items in itertools.product((0, 1, 8, True), repeat=size)),
    [8, 1, 0],
    [7, 15, 8, 0, 16],
    [32, 8, 0, 16, 24, 40, 1],
]
TEXTS = [["b", "a", "b"], ["", "c", "a"]]
FLOATS = [*map(list, itertools.permutations((NAN, 0.0, 1.0, 2.0))), [1e100, 1e84, -1e100, 1.0, -1e84, 1e-9]]
SETS = [[frozenset({1, 2}), frozenset({3}), frozenset({1}), frozenset(), frozenset({1, 2, 3})]]
SAMPLES = {
    Items.INTEGERS: INTEGERS,
    Items.ORDERED: INTEGERS + TEXTS,
    Items.ANY: INTEGERS + TEXTS + FLOATS + SETS,
}


def producers(items, effects):
    """Generator functions that give the items, with at most those effects."""

    def plain(log):
        yield from items

    def failing_after(count):
        def produce(log):
            yield from items[:count]
            raise LookupError(count)

        return produce

    def logging(log):
        for item in items:
            log.append(item)
            yield item

    failing = [failing_after(count) for count in range(len(items) + 1)]
    return [
        plain,
        *(failing if effects >= Effects.FAIL else ()),
        *([logging] if effects >= Effects.ANY else ()),
    ]


def outcome(code, produce):
    log = []
    try:
        result = eval(code, {"items": produce(log), "x": 1})
    except Exception as error:
        return type(error), log
    # By its text, `True` differs from 1. The order of a set is for a consumer around it to observe.
    return (result if isinstance(result, set) else repr(result)), log


def counter_examples(consumer, law, effects, samples):
    with_step, without = consumer.code.format(f"{law.value}(items)"), consumer.code.format("items")
    for items in samples:
        for produce in producers(items, effects):
            if outcome(with_step, produce) != outcome(without, produce):
                yield items


@pytest.mark.parametrize("effects", Effects, ids=lambda one: one.name)
@pytest.mark.parametrize("law", Law, ids=lambda one: one.name)
@pytest.mark.parametrize("name", CONSUMERS)
def test_an_entry_holds_or_has_a_counter_example(name, law, effects):
    consumer = CONSUMERS[name]
    samples = SAMPLES[consumer.items]
    found = next(counter_examples(consumer, law, effects, samples), None)
    assert (found is None) == consumer.admits(law, effects), found


@pytest.mark.parametrize("name", [name for name, one in CONSUMERS.items() if one.items is not Items.ANY])
def test_with_other_items_the_order_shows(name):
    code = CONSUMERS[name].code.format("items")
    assert any(
        outcome(code, lambda _, items=items: items) != outcome(code, lambda _, items=items: items[::-1])
        for items in FLOATS
    )


def test_the_docs_show_the_table():
    page = (Path(__file__).parents[2] / "docs" / "laws.md").read_text(encoding="utf-8")
    words = {None: "no", Effects.NONE: "none", Effects.FAIL: "fail", Effects.ANY: "any"}
    rows = re.findall(
        r"^\| `([^`]+)`[^|]*\| (no|none|fail|any) \| (\w+) \| (\w+) \| ([\w ]+) \|$", page, re.M
    )
    assert rows == [
        (one.code.format("g"), *(words[one.limit(law)] for law in Law), one.items.value)
        for one in CONSUMERS.values()
    ]
