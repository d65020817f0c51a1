"""Scenes in which what `work` reads is handed over, and is written out of its sight: state and channel."""

from tests.fuzz.projects.draft import TABLES, fill, statements
from tests.fuzz.projects.work import add_caller, function, operands, tempting


def write(draft, is_control):
    channel = draft.draw("channels")
    state = draft.draw("states", lambda each: _suits(each, channel))
    homes = ("local", "local", "global", "parameter") if "make" in state else ("local", "global")
    home = draft.random.choice(homes)
    it, start = _declare(draft, state, home)
    read = operands(draft.place(state, it=it))
    setup, trigger, around = ("", "", "") if is_control else _hand_over(draft, channel, state, home, it)
    # A function of its own could not wait, nor rebind a local.
    may_nest = "awaits" not in channel and "=" not in trigger
    body = fill(around or "$body", body=tempting(draft, read, trigger, may_nest))
    parameters = [f"state: {state['annotation']}"] if home == "parameter" else []
    work = function("work", [*parameters, "n: int"], start, setup, body)
    call = f"app.work({state['make']}, n)" if parameters else "app.work(n)"
    draft.add("app", f"async {work}" if "awaits" in channel else work)
    add_caller(draft, f"asyncio.run({call})" if "awaits" in channel else call)
    draft.add("main", "run()")


def _declare(draft, state, home):
    """The expression for the state, and the statement with which `work` starts."""
    made = f": {state['annotation']} = {state['make']}" if "make" in state else " = 2"
    if home != "global":
        return "state", f"state{made}" if home == "local" else ""
    if "make" in state:
        draft.add("lib", f"STATE{made}")
        return "lib.STATE", ""
    draft.add("app", f"state{made}")
    return "state", "global state"


def _hand_over(draft, channel, state, home, it):
    """What `work` has of the channel: its setup, its trigger, and its block around the rest."""
    is_elsewhere = (
        it == "lib.STATE" and not channel.keys() & {"local", "awaits"} and draft.random.random() < 0.6
    )
    handle = "ext.handle" if is_elsewhere else "handle"
    definition = callback = ""
    if "$callback" in channel.get("setup", ""):
        scope = "" if "make" in state else f"{'global' if home == 'global' else 'nonlocal'} state"
        definition, callback = _callback(draft, state, it, scope)
    change = fill(state["change"], it=fill(channel.get("alias", ""), handle=handle))
    placed = draft.place(channel, state=it, callback=callback, handle=handle, change=change)
    setup = statements(definition, placed["setup"])
    if is_elsewhere:
        draft.add("ext", setup)
    return "" if is_elsewhere else setup, placed["trigger"], placed["around"]


def _suits(state, channel):
    if "states" in channel:
        return any(state is TABLES["states"][name] for name in channel["states"])
    return "make" in state or "alias" not in channel


def _callback(draft, state, it, scope):
    """The statements that define a callback which changes the state, and the expression for it."""
    form = "closure" if scope else draft.random.choice(("closure", "partial", "object", "factory"))
    if form == "closure":
        return function("poke", ["*args"], scope, fill(state["change"], it=it), "return 0"), "poke"
    change = fill(state["change"], it="self.held" if form == "object" else "held")
    held = f"held: {state['annotation']}"
    if form == "partial":
        draft.add("hooks", function("touch", [held, "*args"], change, "return 0"))
        return f"poke = functools.partial(hooks.touch, {it})", "poke"
    if form == "factory":
        inner = function("touch", ["*args"], change, "return 0")
        draft.add("hooks", function("toucher", [held], inner, "return touch"))
        return f"poke = hooks.toucher({it})", "poke"
    methods = statements(
        function("__init__", ["self", held], "self.held = held"),
        function("touch", ["self", "*args"], change, "return 0"),
    )
    draft.add("hooks", fill("class Toucher:\n    $methods", methods=methods))
    return f"toucher = hooks.Toucher({it})", "toucher.touch"
