"""Makes a project of several files from a seed. Its `main.py` prints all that it does."""

from dataclasses import dataclass
from random import Random

from tests.fuzz.projects import disguises, handovers, lookups
from tests.fuzz.projects.draft import Draft, statements
from tests.fuzz.projects.linking import SECTIONS, link

SCENES = {"lookup": lookups.write, "handover": handovers.write, "disguise": disguises.write}
_SCENE_WEIGHTS = (11, 6, 3)
_SHARE_OF_CONTROLS = 0.15
# What runs in place of the plain code. It shows by its output, or by what it writes and returns.
_SPIES = (
    'def spy(*args) -> int:\n    print("spy")\n    return 7',
    "def spy(*args) -> int:\n    hooks.EVENTS.append(0)\n    return len(hooks.EVENTS) % 5 + 1",
)


@dataclass(frozen=True)
class Project:
    seed: int
    files: dict[str, str]
    scene: str = ""
    # In a control nothing is replaced, handed over or hidden, so there a fix is expected.
    is_control: bool = False
    pieces: tuple[str, ...] = ()


def project(seed):
    random = Random(seed)
    draft = Draft(random)
    [scene] = random.choices(list(SCENES), _SCENE_WEIGHTS)
    is_control = random.random() < _SHARE_OF_CONTROLS
    SCENES[scene](draft, is_control)
    sections = {name: draft.code(name) for name in SECTIONS}
    sections["lib"] = statements(sections["lib"], draft.code("epilogue"))
    if any("hooks.spy" in code for code in sections.values()):
        sections["hooks"] = statements(random.choice(_SPIES), sections["hooks"])
    if any("hooks.EVENTS" in code for code in sections.values()):
        sections["hooks"] = statements("EVENTS: list[int] = []", sections["hooks"])
        sections["main"] += "\nprint(hooks.EVENTS)"
    return Project(seed, link(random, sections), scene, is_control, tuple(draft.pieces))
