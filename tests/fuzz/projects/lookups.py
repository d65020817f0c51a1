"""Scenes in which something that `work` looks up is replaced: subject, replacement, origin and routes."""

from tests.fuzz.projects.draft import fill, statements
from tests.fuzz.projects.work import add_caller, function, operands, tempting

_CLASS = """\
$decorators
class Job$parents:
    def __init__(self, size: int) -> None:
        self._size = size
    $members
"""
_NEW_JOB = "job = lib.Job(3)"
# When the replacing code runs: on import, between two runs, or in `work`, before or amid its statements.
_TIMES = ("import", "between", "between-in-helper", "before", "amid", "amid-in-helper")


def write(draft, is_control):
    random = draft.random
    subject = draft.draw("subjects")
    owner = random.choice(subject["owners"])
    receiver = None if owner == "module" else random.choice(("parameter", "self", "local"))
    looked_up = operands(draft.place(subject, job="self" if receiver == "self" else "job"))
    time = random.choice(_times(owner, receiver))
    action, derives = ("", False) if is_control else _replacing(draft, subject, owner, time)
    job = "job" if receiver else ""
    if time.endswith("helper") and action:
        draft.add("ext", function("swap", [job], action, job and "return job"))
        action = "job = ext.swap(job)" if job and time.startswith("between") else f"ext.swap({job})"
    before, amid = (action if time.startswith(each) else "" for each in ("before", "amid"))
    _add_work(draft, receiver, looked_up, before, amid)

    new_job = job and _NEW_JOB
    if time == "import":
        draft.add("ext", statements(new_job, action))
        draft.add("main", f"run({job and 'ext.job'})")
    else:
        again = statements(action, "$run") if time.startswith("between") and action else ""
        draft.add("main", fill(statements(new_job, "$run", again), run=f"run({job})"))
    if receiver:
        _add_class(draft, is_final=not derives and random.random() < 0.5)


def _times(owner, receiver):
    if receiver == "self":
        return [each for each in _TIMES if each != "amid-in-helper"]  # `lib` cannot import the helper
    if receiver == "local" and owner == "instance":
        return [each for each in _TIMES if each.startswith(("before", "amid"))]
    return _TIMES


def _replacing(draft, subject, owner, time):
    """The statements that replace the subject, unless the definitions do; and whether `Job` is a base."""
    replacement = draft.draw(
        "replacements",
        lambda each: owner in each["owners"] and (time == "between" or "$run" not in each.get("code", "")),
    )
    code = replacement.get("code", "")
    carriers, reference = [], ""
    if "$owner" in code:
        carriers = _carriers(draft, owner, must_stay="rebinds" in replacement or "$run" in code)
    sources = []
    for carrier in carriers:
        sources.append(reference)
        reference = fill(carrier["owner"], source=reference)
    action = draft.place(replacement, owner=reference, **_spellings(draft, subject, owner))["code"]
    for carrier, source in zip(reversed(carriers), reversed(sources), strict=True):
        action = draft.place(carrier, source=source, action=action)["code"]
    return action, "derives" in replacement


def _carriers(draft, owner, must_stay):
    """An origin and some routes. With `must_stay`, they leave the action in the scope that they start in."""
    origin = draft.draw(
        "origins",
        lambda each: owner in each["owners"] and (not must_stay or "$action" in each.get("code", "")),
    )
    count = draft.random.choice((0, 0, 1, 1, 2))
    return [
        origin,
        *(draft.draw("routes", lambda each: not (must_stay and "nests" in each)) for _ in range(count)),
    ]


def _spellings(draft, subject, owner):
    """The ways in which a replacement may mention the subject and its new value."""
    name, value = subject["name"], subject["value"]
    is_method = value == "hooks.spy" and draft.random.random() < 0.7
    return {
        "name": name,
        "value": value,
        "key": _text(draft, name),
        "path": _text(draft, f"lib_name.{'' if owner == 'module' else 'Job.'}{name}"),
        "member": function(name, ["self", "*args"], "return hooks.spy()")
        if is_method
        else f"{name} = {value}",
        "create": ", create=True" if "absent" in subject else "",
    }


def _text(draft, text):
    head, last = text[:-1], text[-1]
    computed = (f'("{head}" + "{last}")', f'"".join(["{head}", "{last}"])', f'"{head}%s" % "{last}"')
    return f'"{text}"' if draft.random.random() < 0.4 else draft.random.choice(computed)


def _add_work(draft, receiver, looked_up, before, amid):
    parameters = {"parameter": ["job: lib.Job"], "self": ["self"]}.get(receiver, [])
    if receiver in ("parameter", None) and "use" in looked_up and draft.random.random() < 0.25:
        draft.add(
            "app", function("_measure", [*parameters, "n: int"], f"return {looked_up['use']}", returns="int")
        )
        looked_up["use"] = f"_measure({'job, ' if receiver else ''}n)"
    start = {"local": _NEW_JOB, "self": (before or amid) and "job = self"}.get(receiver)
    # In a function of its own, the gap would not see the `job` that it rebinds.
    body = tempting(draft, looked_up, amid, may_nest=not amid)
    draft.add(
        "members" if receiver == "self" else "app",
        function("work", [*parameters, "n: int"], start, before, body),
    )
    call = {"parameter": "app.work(job, n)", "self": "job.work(n)"}.get(receiver, "app.work(n)")
    add_caller(draft, call, "job" if receiver else "")


def _add_class(draft, is_final):
    if is_final:
        draft.add("decorators", "@typing.final")
    parents = ", ".join(filter(None, (draft.code("bases", ", "), draft.code("keywords"))))
    holes = {name: draft.code(name) for name in ("decorators", "members")}
    draft.add("lib", fill(_CLASS, parents=parents and f"({parents})", **holes))
