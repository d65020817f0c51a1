"""Scenes in which an operation of `work` looks plain, and runs code of the project."""

from tests.fuzz.projects.draft import fill
from tests.fuzz.projects.work import add_caller, function, operands, tempting

_DATACLASS_OPTIONS = ("", "(frozen=True)", "(slots=True)", "(eq=False)", "(order=True, unsafe_hash=True)")


def write(draft, is_control):
    spy, options = "2" if is_control else "hooks.spy()", draft.random.choice(_DATACLASS_OPTIONS)
    # One that hides an exception has no harmless form.
    drawn = draft.draw("disguises", lambda each: not (is_control and "raises" in each))
    disguise = draft.place(drawn, spy=spy, options=options)
    body = fill(disguise["around"] or "$body", body=tempting(draft, operands(disguise)))
    parameters, arguments = ["n: int"], ["n"]
    if disguise["argument"]:
        parameters.append(f"thing: {disguise['annotation']}" if disguise["annotation"] else "thing")
        arguments.append(disguise["argument"])
    draft.add("app", function("work", parameters, body))
    add_caller(draft, f"app.work({', '.join(arguments)})", raises=disguise["raises"])
    draft.add("main", "run()")
