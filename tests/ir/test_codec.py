import random

import pytest

from effectlint.frontend.lower import lower
from effectlint.ir import codec
from effectlint.ir import nodes as ir
from tests.frontend.constructs import CLASSIC, GENERIC, NEWEST
from tests.ir.shapes import FIELDS, every_node, shape

EVERYTHING = CLASSIC + GENERIC + NEWEST


def test_the_sample_has_every_kind_of_node():
    kinds = {type(node) for node in every_node(lower(EVERYTHING))}
    assert set(FIELDS) - kinds == {ir.Module, ir.Node, ir.Expr, ir.Stmt}


@pytest.mark.parametrize(
    "text",
    [
        "",
        EVERYTHING,
        "0, False, 0.0, -0.0, 0j, -0j, 1, True, 1.0, 2, '', b'', None, 1e999, -1, 0x" + "f" * 5000,
        r"'\ud83d\ude00', '\U0001f600', '\0\"', b'\0\xff'",
        "#" * 70_000 + "\na",
        " + ".join(["a"] * 2500),
    ],
    ids=["empty", "everything", "numbers", "strings", "wide offsets", "deep"],
)
def test_round_trip(text):
    module = lower(text)
    assert shape(codec.decode(codec.encode(module))) == shape(module)


def test_a_decoded_module_lists_each_node_once():
    module = codec.decode(codec.encode(lower(EVERYTHING)))
    assert sorted(map(id, module.nodes)) == sorted(map(id, every_node(module)))


def test_decoded_lists_and_dicts_are_not_shared():
    nodes = every_node(codec.decode(codec.encode(lower(EVERYTHING))))
    values = [getattr(node, name) for node in nodes for name in FIELDS[type(node)]]
    containers = [id(value) for value in values if isinstance(value, list | dict)]
    assert len(set(containers)) == len(containers)


def test_every_truncation_and_another_version_are_refused():
    data = codec.encode(lower("def f(a): return a + 1.5"))
    for damaged in [*(data[:size] for size in range(len(data))), data + b"\0\0", b"\x63" + data[1:]]:
        with pytest.raises(codec.CodecError):
            codec.decode(damaged)


def test_corruption_raises_nothing_else():
    data = codec.encode(lower("def f(a):\n    return [a, 1.5, b'x']"))
    chance = random.Random(1)
    refused = 0
    for _ in range(2000):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] = chance.choice([chance.randrange(256), *b'019-"[]'])
        try:
            codec.decode(bytes(damaged))
        except codec.CodecError:
            refused += 1
    assert refused > 500
