"""The entry point of `diff`. What does the work is imported only when it is called."""

from __future__ import annotations

import os
from collections.abc import Iterable

from effectlint.api.analysis import PathLike
from effectlint.api.options import Options, Progress
from effectlint.diff.result import Comparison


def diff(
    revision: str,
    paths: PathLike | Iterable[PathLike] = ".",
    options: Options | None = None,
    *,
    merge_base: bool = False,
    fail_on: Iterable[str] = (),
    progress: Progress = lambda phase, total: lambda steps: None,
) -> Comparison:
    """What has changed in the functions at these paths since the revision.

    With `merge_base`, since the last commit that the revision and HEAD share. The labels in `fail_on` are
    only checked against those that the projects know, before the work starts.
    """
    from effectlint.api.comparing import compare

    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths) or ["."]
    return compare(
        revision, given, options or Options(), merge_base=merge_base, fail_on=fail_on, progress=progress
    )
