"""The Python API, which the command line uses too. `docs/api.md` describes it."""

from importlib import import_module
from typing import TYPE_CHECKING

from effectlint.algebra.findings import Finding, Step, TextEdit
from effectlint.algebra.summary import Resolution, Summary, Witness
from effectlint.api.analysis import Analysis, analyse
from effectlint.api.changes import Change, FindingFilter, Fixed
from effectlint.api.options import Options, Progress
from effectlint.api.program import Program
from effectlint.errors import InternalError, UsageError
from effectlint.project.discovery import project_of

# A cached `check` is mostly imports, so what only the other commands need is imported on first use.
if TYPE_CHECKING:
    from effectlint.api.proofs import Equivalence, equivalence
    from effectlint.api.purifying import Purified, purify
    from effectlint.api.revisions import diff
    from effectlint.diff.result import Comparison, FactChange, FunctionChange, SourceEdit
    from effectlint.equiv.verdict import Verdict
    from effectlint.purify.refusal import Refused
else:
    _LATE = ("api.proofs", "api.purifying", "api.revisions", "diff.result", "equiv.verdict")

    def __getattr__(name):
        for module in _LATE if name in __all__ else ():
            if found := getattr(import_module(f"effectlint.{module}"), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Analysis",
    "Change",
    "Comparison",
    "Equivalence",
    "FactChange",
    "Finding",
    "FindingFilter",
    "Fixed",
    "FunctionChange",
    "InternalError",
    "Options",
    "Program",
    "Progress",
    "Purified",
    "Refused",
    "Resolution",
    "SourceEdit",
    "Step",
    "Summary",
    "TextEdit",
    "UsageError",
    "Verdict",
    "Witness",
    "analyse",
    "diff",
    "equivalence",
    "project_of",
    "purify",
]
