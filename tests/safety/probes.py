"""Small whole programs that try to break a safe fix, a `pure` verdict or a proof.

Each is a project of its own, since what one program replaces or hands over casts doubt on all of it. A file
in `fixtures/probes/` holds the probes of one kind:

    === snippet NAME        Lines that later probes of the file include with a line `<NAME>`.
    === name; claim; …      A probe. What follows is its `main.py`.
    --- other.py            Another file of the probe.

Every probe is run before and after the safe and the held fixes, and must behave the same. The claims are:

    impure NAME             That function of `main.py`, or `other.py::NAME`, is not called `pure`.
    differ                  `f` and `g` are not proved equivalent.
    fixed                   A control: the safe fixes do change it.

`python -m tests.safety.probes FILE...` checks such files.
"""

import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from effectlint import api
from tests.harness import analyse, behaviour, proved_fixes
from tests.layout import lay_out

PROBES = Path(__file__).parent.parent.parent / "fixtures" / "probes"


@dataclass
class Probe:
    name: str
    claims: list[str]
    files: dict[str, str]

    def check(self, root):
        lay_out(root, {"pyproject.toml": "", **{name: text.encode() for name, text in self.files.items()}})
        before = behaviour(root)
        assert before[0] and not before[2], f"the probe itself fails, or prints nothing: {before}"
        analysis = analyse(root)
        for claim in self.claims:
            if claim.startswith("impure "):
                file, _, name = claim.removeprefix("impure ").rpartition("::")
                [summary] = analysis.named(root / (file or "main.py"), name)
                assert summary.verdict != "pure", f"{name} is called pure"
            elif claim == "differ":
                proof = api.equivalence(analysis, (root / "main.py", "f"), (root / "main.py", "g"))
                assert not proof.verdict.proved, "`f` and `g` are proved equivalent"
            else:
                assert claim == "fixed", f"no such claim: {claim}"
        fixed = proved_fixes(analysis)
        assert not fixed.warnings, fixed.warnings
        assert fixed.changes or "fixed" not in self.claims, "nothing is fixed"
        for change in fixed.changes:
            change.path.write_bytes(change.after.data)
        after = behaviour(root) if fixed.changes else before
        assert after == before, f"the fix turns {before} into {after}"


def read(path):
    snippets, probes = {}, []
    for block in re.split(r"^=== ", path.read_text(), flags=re.M)[1:]:
        header, _, body = block.partition("\n")
        body = re.sub(r"^<(\w+)>\n", lambda found: snippets[found[1]], body.rstrip("\n") + "\n", flags=re.M)
        if header.startswith("snippet "):
            snippets[header.removeprefix("snippet ")] = body
            continue
        name, *claims = header.split("; ")
        main, *others = re.split(r"^--- (.+)\n", body, flags=re.M)
        files = {"main.py": main, **dict(zip(others[::2], others[1::2], strict=True))}
        probes.append(Probe(f"{path.stem}/{name}", claims, files))
    return probes


def main():
    probes, failed = [probe for name in sys.argv[1:] for probe in read(Path(name))], 0
    for probe in probes:
        with tempfile.TemporaryDirectory() as folder:
            try:
                probe.check(Path(folder).resolve())
            except AssertionError as failure:
                failed += 1
                print(f"{probe.name}: {failure}", flush=True)
    print(f"{len(probes) - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
