"""Findings, summaries and rules to report."""

import io
from dataclasses import replace
from pathlib import Path

from effectlint.algebra.cardinality import Card
from effectlint.algebra.findings import Finding, Step, TextEdit
from effectlint.algebra.summary import Resolution, Summary, Witness
from effectlint.report.findings import write_findings
from effectlint.report.summaries import write_summaries
from effectlint.rules.base import Rule

ROOT = Path("/project").absolute()
CART = ROOT / "shop/cart.py"
TAX = ROOT / "shop/tax.py"
SOURCES = {
    CART: "def total(net):\n    due = gross(net)\n    due = 0\n    return due\n",
    TAX: "def gross(net):\n    return net * 2\n",
}
DEAD_STORE = Finding(
    "dead-store",
    CART,
    2,
    5,
    2,
    21,
    "`due` is overwritten before it is read",
    because=(Step(CART, 2, "calls `shop.tax.gross`"), Step(TAX, 2, "has no effect")),
    function="shop.cart.total",
    fix="safe",
    fix_title="Remove the store",
    edits=(TextEdit(2, 1, 3, 1, ""),),
)
RULE = Rule(
    "dead-store",
    "A store that is overwritten | never read.",
    "It misleads\nthe reader.",
    "x = 1\nx = 2\n",
    "x = 2\n",
    None,
    fix="Removes the store.",
)
AWKWARD = [
    "\x1b[2J\x1b]0;title\x07",
    "\x9b31m\x7f\x85",
    "nul\x00 back\x08 feed\x0c",
    "one\r\n::error::two",
    "::warning::x",
    "[bold red]x[/] [/nothing] :smile:",
    "a,b:c%0A%25 #?",
    "<!--<script></script>]]>&amp;\"'$data",
    "\ufffe\uffff",
    "caf\udce9",
    "\u202egnp\u2028\u2066",
    "café 名前 🎉",
    "{0} table[key](1) \\",
]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def everywhere(text):
    """A finding with the text in each of its parts, and its source."""
    path = ROOT / f"{text}.py"
    finding = replace(
        DEAD_STORE,
        path=path,
        message=text,
        because=(Step(path, 1, text),),
        function=text,
        fix_title=text,
        edits=(TextEdit(1, 1, 1, 1, text),),
    )
    return finding, {path: f"\n{text}\n"}


def render(findings, format="full", *, sources=SOURCES, stream=None, cwd=ROOT, **options):
    stream = stream or io.StringIO()
    rules = {RULE.name: RULE}
    write_findings(
        findings, format=format, stream=stream, cwd=cwd, sources=sources.get, rules=rules, **options
    )
    return stream.getvalue() if isinstance(stream, io.StringIO) else None


def summary(name, path=CART, verdict="pure", **parts):
    blank = Summary(name, path, 1, verdict, (), (), (), (), Card.ONE, None, True, (), (), (), (), "")
    return replace(blank, **parts)


TOTAL = summary(
    "shop.cart.total",
    verdict="impure",
    effects=("io.log",),
    writes=("cart.items",),
    raises=("KeyError",),
    card=Card.OPTIONAL,
    calls=("shop.tax.gross",),
    result="int",
)
SUMMARIES = [
    TOTAL,
    summary("shop.tax.gross", TAX),
    summary(
        "shopping.lines",
        ROOT / "shopping.py",
        "unknown",
        unknown=("yaml.load",),
        yields=Card.ANY,
        terminates=False,
    ),
]
WITNESS = Witness("effects", "io.log", (Step(CART, 2, "calls `shop.tax.gross`"), Step(TAX, 2, "logs")))
RESOLUTION = Resolution(1000, 999, (("yaml.load", 1),))


def show(summaries=SUMMARIES, format="full", witnesses=lambda each: [WITNESS] if each is TOTAL else []):
    stream = io.StringIO()
    write_summaries(
        summaries, format=format, stream=stream, cwd=ROOT, resolution=RESOLUTION, witnesses=witnesses
    )
    return stream.getvalue()


def large_project(count):
    """Functions with ten chains of six steps each. A chain goes on as its callee's does."""
    labels = ("io.db", "io.log", "io.fs.read", "clock", "io.net")
    paths = [ROOT / f"app/package{index // 300}/module{index // 12}.py" for index in range(count)]
    names = [f"app.package{i // 300}.module{i // 12}.Service{i // 4}.method_{i}" for i in range(count)]
    summaries, witnesses = [], {}
    for index in range(count):
        facts = [("effects", label) for label in labels] + [("raises", f"Error{n}") for n in range(5)]
        chains = []
        for number, (kind, fact) in enumerate(facts):
            hops = [(index + hop * (7 * number + 1)) % count for hop in range(7)]
            steps = [
                Step(paths[hops[at]], hops[at] % 12 * 20 + number + 2, f"calls `{names[hops[at + 1]]}`")
                for at in range(6)
            ]
            chains.append(Witness(kind, fact, tuple(steps)))
        witnesses[names[index]] = chains
        verdict = "pure" if index % 300 < index // 20 else ("impure", "impure", "unknown")[index % 3]
        effects, raises = labels, tuple(fact for _, fact in facts[5:])
        summaries.append(
            summary(
                names[index],
                paths[index],
                verdict,
                effects=effects,
                raises=raises,
                calls=(names[(index + 1) % count],),
            )
        )
    return summaries, lambda each: witnesses[each.name]
