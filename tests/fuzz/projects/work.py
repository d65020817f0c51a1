"""Writes the function under test, `work`, and the code that calls it."""

from tests.fuzz.projects.draft import HOLE, TABLES, fill, statements

_OPERANDS = ("use", "cell", "fail", "empty")
_SHARE_ACROSS_THE_GAP = 0.75
_RUN = """\
def run($parameters):
    for n in (3, 0):
        try:
            print($call)
        except (ArithmeticError, LookupError, ValueError$raises) as error:
            print(type(error).__name__)
"""


def operands(piece):
    """The fields of a piece that fill the holes of a shape."""
    return {name: piece[name] for name in _OPERANDS if piece.get(name)}


def tempting(draft, operands, gap="", may_nest=True):
    """Statements that a fixing rule would like to change. Each rule with a shape that fits is as likely."""
    shapes = [
        shape
        for shape in TABLES["shapes"].values()
        if set(HOLE.findall(shape["code"])) <= {"gap", *operands} and (may_nest or "nests" not in shape)
    ]
    if gap and draft.random.random() < _SHARE_ACROSS_THE_GAP:
        shapes = [shape for shape in shapes if "spans" in shape] or shapes
    rule = draft.random.choice(sorted({shape["rule"] for shape in shapes}))
    shape = draft.draw("shapes", lambda each: each in shapes and each["rule"] == rule)
    return fill(shape["code"], gap=gap, **operands)


def function(name, parameters, *body, returns=""):
    header = f"def {name}({', '.join(parameters)}){f' -> {returns}' if returns else ''}:"
    return fill(f"{header}\n    $body", body=statements(*body) or "pass")


def add_caller(draft, call, parameters="", raises=""):
    """Adds `run`. It catches only what a scene means to raise, so that a mistake in a piece shows."""
    draft.add("main", fill(_RUN, call=call, parameters=parameters, raises=raises and f", {raises}"))
