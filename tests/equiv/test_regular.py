"""The decision procedure against the axioms of Kleene monads, and against brute force.

The axioms are those of Fig. 2 in Goncharov, Schröder and Mossakowski. Python is deterministic, so a sum is
an `if` and a star is a `while`. The program with no result is `raise`.
"""

from collections import defaultdict
from itertools import pairwise
from random import Random

import pytest

from tests.equiv.proving import Project, told
from tests.equiv.regular import PRELUDE, block, function, random_program, traces

# `{p}`, `{s}` and `{t}` stand for any programs. One on a line of its own is indented as that line is.
AXIOMS = {
    "bind": (
        "def inner():\n    y = a()\n    return b(y)\nx = inner()\nc(x)\n{p}",
        "y = a()\nx = b(y)\nc(x)\n{p}",
    ),
    "eta1": ("x = q\n{p}\nc(x)", "{p}\nc(q)"),
    "eta2": ("{p}\nx = c()\nreturn x", "{p}\nreturn c()"),
    "plus-empty": ("if q or not q:\n    {p}\nelse:\n    raise KeyError", "{p}"),
    "idem": ("if P:\n    {p}\nelse:\n    {p}", "{p}"),
    "comm": ("if P:\n    {p}\nelse:\n    {s}", "if not P:\n    {s}\nelse:\n    {p}"),
    "assoc": (
        "if P and r:\n    {p}\nelif P:\n    {s}\nelse:\n    {t}",
        "if P:\n    if r:\n        {p}\n    else:\n        {s}\nelse:\n    {t}",
    ),
    "bind-empty1": ("x = q != r\nraise KeyError", "raise KeyError"),
    "bind-empty2": ("raise KeyError\n{p}", "raise KeyError"),
    "distr1": ("{p}\nif r:\n    {s}\nelse:\n    {t}", "if r:\n    {p}\n    {s}\nelse:\n    {p}\n    {t}"),
    "distr2": ("if P:\n    {p}\nelse:\n    {s}\n{t}", "if P:\n    {p}\n    {t}\nelse:\n    {s}\n    {t}"),
    "unf1": (
        "x = a()\nwhile P:\n    x = c(x)\n    {p}\nb(x)",
        "x = a()\nif P:\n    while True:\n        x = c(x)\n        {p}\n"
        "        if not P:\n            break\nb(x)",
    ),
    "unf2": (
        "x = a()\nwhile P:\n    x = c(x)\n    {p}\nb(x)",
        "x = a()\nif P:\n    x = c(x)\n    {p}\n    while P:\n        x = c(x)\n        {p}\nb(x)",
    ),
    "init": (
        "def start():\n    y = a()\n    return b(y)\nx = start()\nwhile P:\n    x = c(x)\n    {p}",
        "y = a()\nx = b(y)\nwhile P:\n    x = c(x)\n    {p}",
    ),
    # The induction rules, by conclusions that need them: a round keeps what holds before the loop,
    "ind1": (
        "x = y = a()\nwhile P:\n    x = y = c(x)\n    {p}\nb(y)",
        "x = a()\nwhile P:\n    x = c(x)\n    {p}\nb(x)",
    ),
    # and what follows the loop absorbs a round of it.
    "ind2": (
        "while P and r:\n    c()\n    {p}\nwhile P:\n    c()\n    {p}\n{s}",
        "while P:\n    c()\n    {p}\n{s}",
    ),
}
# What would follow from the axioms if effects, and the tests that they change, did not count.
FALLACIES = {
    "bind-empty1 with an effect": ("a()\nraise KeyError", "raise KeyError"),
    "distr1 with a test that changes": ("a()\nif P:\n    b()", "if P:\n    a()\n    b()\nelse:\n    a()"),
    "idem with a test that acts": ("if c():\n    a()\nelse:\n    a()", "a()"),
    "an endless loop is no program": ("while q:\n    pass\na()", "a()"),
}


def instance(template, programs):
    lines = []
    for line in template.splitlines():
        text = line.strip()
        depth = (len(line) - len(text)) // 4
        text = programs[text[1]] if text.startswith("{") else text
        for _ in range(depth):
            text = block(text)
        lines.append(text)
    return "\n".join(lines)


def project_of(bodies):
    return Project("\n".join([PRELUDE, *(function(f"f{index}", body) for index, body in enumerate(bodies))]))


@pytest.mark.parametrize("name", AXIOMS)
def test_axiom(name):
    random = Random(name)
    choices = [{"p": "a()", "s": "b()", "t": "c()"}]
    choices += [{letter: random_program(random, 3) for letter in "pst"} for _ in range(3)]
    bodies = [instance(side, programs) for programs in choices for side in AXIOMS[name]]
    project = project_of(bodies)
    for index in range(0, len(bodies), 2):
        verdict = project.prove(f"f{index}", f"f{index + 1}")
        assert verdict.proved, "\n---\n".join([*bodies[index : index + 2], told(verdict)])


@pytest.mark.parametrize("name", FALLACIES)
def test_fallacy(name):
    assert project_of(FALLACIES[name]).prove("f0", "f1").outcome == "trace"


def disagreements(seed, count, depth):
    """Programs with the same traces must be proved equal, and the nearest with other traces must not."""
    random = Random(seed)
    bodies = list(dict.fromkeys(random_program(random, random.randint(2, 6)) for _ in range(count)))
    classes = defaultdict(list)
    for index, body in enumerate(bodies):
        classes[traces(body, depth)].append(index)
    ordered = sorted(
        classes, key=lambda found: sorted((len(script), repr((script, trace))) for script, trace in found)
    )
    pairs = [(*pair, True) for members in classes.values() for pair in pairwise(members)]
    pairs += [(classes[one][0], classes[other][-1], False) for one, other in pairwise(ordered)]
    project = project_of(bodies)
    wrong = [
        "\n---\n".join([bodies[one], bodies[other], told(verdict)])
        for one, other, are_equal in pairs
        if (verdict := project.prove(f"f{one}", f"f{other}")).proved != are_equal
    ]
    return wrong, sum(are_equal for *_, are_equal in pairs), len(pairs)


def test_it_agrees_with_brute_force():
    wrong, equal, total = disagreements(seed=1, count=250, depth=5)
    assert not wrong, "\n\n".join(wrong)
    assert 50 < equal < total - 50
