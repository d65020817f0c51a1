"""Regular programs over a few actions and tests, and their traces by brute force.

`a` and `b` are unknown functions: each may raise, and may set the global `P`. `q` is a parameter.
"""

import re
import sys
import textwrap

PRELUDE = """\
P: bool = False

def choose(value: bool) -> None:
    global P
    P = value
"""
_TESTS = ("P", "P", "not P", "q", "not q", "P and q", "P or q", "not (q and P)")
_SILENT_ROUNDS = 30


def function(name, body):
    return f"def {name}(a, b, c, q: bool, r: bool):\n{block(body)}\n"


def block(text):
    return textwrap.indent(text, "    ")


def random_program(random, size, in_loop=False):
    if size <= 1:
        jumps = ["break", "continue"] if in_loop else []
        return random.choice(
            ["a()", "a()", "a()", "b()", "b()", "pass", "return", "raise ValueError", *jumps]
        )
    cut, test = random.randint(1, size - 1), random.choice(_TESTS)
    kind = random.choice(("sequence", "sequence", "if", "if", "while", "finally", "except"))
    first = random_program(random, cut, in_loop or kind == "while")
    second = random_program(random, size - cut, in_loop)
    match kind:
        case "sequence":
            return f"{first}\n{second}"
        case "if":
            return f"if {test}:\n{block(first)}\nelse:\n{block(second)}"
        case "while":
            # With no action in it, a loop over `P` would be taken to wait for another thread.
            body = first if random.random() < 0.3 and "P" not in test + first else f"a()\n{first}"
            return f"while {test}:\n{block(body)}\nelse:\n{block(second)}"
        case "finally":
            return f"try:\n{block(first)}\nfinally:\n{block(second)}"
    return f"try:\n{block(first)}\nexcept BaseException:\n{block(second)}"


def traces(body, depth):
    """Every run up to that many actions: the inputs and answers, with what was done and how it ended."""
    namespace = {}
    exec(function("run", re.sub(r"while (.*):", r"while tick() and (\1):", body)), namespace)
    found, waiting = set(), [(p, q) for p in (False, True) for q in (False, True)]
    while waiting:
        script = waiting.pop()
        trace = _run(namespace, script)
        if trace[-1] == "asks" and len(script) - 2 < depth:
            waiting += [(*script, answer) for answer in (False, True, "raises")]
        found.add((script, trace))
    return frozenset(found)


def _run(namespace, script):
    """The script has `P` and `q`, and then for each action what it sets `P` to, or that it raises."""
    answers, trace, ended, rounds = list(script[2:]), [], [], [0]

    def action(name):
        def perform():
            if ended:
                return
            rounds[0] = 0
            trace.append((name, _describe(sys.exception())))
            if not answers:
                ended.append("asks")
            elif (answer := answers.pop(0)) == "raises":
                raise OSError(len(trace))
            else:
                namespace["P"] = answer

        return perform

    def tick():
        rounds[0] += 1
        if rounds[0] > _SILENT_ROUNDS and not ended:
            ended.append("spins")
        return not ended

    namespace.update(P=script[0], tick=tick)
    try:
        namespace["run"](action("a"), action("b"), None, script[1], None)
        end = "returns"
    except Exception as error:
        end = _describe(error)
    return (*trace, ended[0] if ended else end)


def _describe(error):
    return error and (repr(error), _describe(error.__context__))
