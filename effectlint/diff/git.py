"""Reads a git repository. Only plumbing that writes nothing, and runs no hook or filter, is used."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from effectlint.errors import UsageError

LINK, SUBMODULE = "120000", "160000"

_OBJECT = re.compile(rb"([0-9a-f]{40,64}) \w+ (\d+)")
_SHALLOW = (
    "this is a shallow clone, whose history may not reach that far; fetch more with "
    "`git fetch --unshallow` (in GitHub Actions, set `fetch-depth: 0`)"
)


class Entry(NamedTuple):
    mode: str
    object: str
    # With forward slashes, from the top of the repository.
    name: str


def _run(folder: Path, arguments: Sequence[str], stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    environment = {**os.environ, "LC_ALL": "C", "GIT_TERMINAL_PROMPT": "0"}
    try:
        return subprocess.run(command, cwd=folder, input=stdin, capture_output=True, env=environment)
    except OSError as error:
        raise UsageError(f"cannot run git, which `diff` needs: {error.strerror}") from error


def _complaint(done: subprocess.CompletedProcess[bytes]) -> str:
    return " ".join(os.fsdecode(done.stderr).split()).removeprefix("fatal: ")


class Repository:
    def __init__(self, folder: Path) -> None:
        """The repository that the folder is in."""
        done = _run(folder, ["rev-parse", "--show-toplevel"])
        if b"not a git repository" in done.stderr:
            raise UsageError(f"{folder}: not in a git repository, so there is no revision to compare with")
        if done.returncode or not done.stdout.strip():
            raise UsageError(f"{folder}: git cannot find a work tree here: {_complaint(done)}")
        self.root = Path(os.path.realpath(os.fsdecode(done.stdout.removesuffix(b"\n"))))

    def _read(self, *arguments: str, stdin: bytes = b"") -> bytes:
        done = _run(self.root, arguments, stdin)
        if done.returncode:
            raise UsageError(f"{self.root}: `git {arguments[0]}` failed: {_complaint(done)}")
        return done.stdout

    def _look_up(self, name: str) -> str | None:
        # The name goes by standard input, where nothing can be taken for an option.
        if not name or not name.isprintable():
            return None
        found = _OBJECT.fullmatch(
            _run(self.root, ["cat-file", "--batch-check"], os.fsencode(name) + b"\n").stdout.strip()
        )
        return found[1].decode() if found else None

    def find_commit(self, revision: str) -> str | None:
        found = self._look_up(revision)
        return found and self._look_up(f"{found}^{{commit}}")

    @property
    def _is_shallow(self) -> bool:
        return self._read("rev-parse", "--is-shallow-repository").strip() == b"true"

    def commit(self, revision: str) -> str:
        if found := self.find_commit(revision):
            return found
        if self._look_up(revision):
            raise UsageError(f"the revision `{revision}` is not a commit")
        if ".." in revision:
            advice = "give one revision, which is compared with the work tree; see also --merge-base"
            raise UsageError(f"the revision `{revision}` is a range; {advice}")
        problem = f"{self.root}: there is no revision `{revision}`"
        if self._is_shallow:
            raise UsageError(f"{problem}: {_SHALLOW}")
        raise UsageError(
            problem if self.find_commit("HEAD") else f"{problem}: nothing has been committed yet"
        )

    def merge_base(self, revision: str) -> str:
        done = _run(self.root, ["merge-base", self.commit(revision), self.commit("HEAD")])
        if done.returncode:
            problem = f"{self.root}: the revision `{revision}` and HEAD have no commit in common"
            raise UsageError(f"{problem}: {_SHALLOW}" if self._is_shallow else problem)
        return done.stdout.decode().strip()

    def entries(self, commit: str) -> list[Entry]:
        found = []
        for row in filter(None, self._read("ls-tree", "-r", "-z", "--full-tree", commit).split(b"\0")):
            details, _, name = row.partition(b"\t")
            mode, _, object_name = details.decode().split()
            found.append(Entry(mode, object_name, os.fsdecode(name)))
        return found

    def tracked(self) -> set[Path]:
        return {self.root / os.fsdecode(name) for name in self._read("ls-files", "-z").split(b"\0") if name}

    def contents(self, entries: Sequence[Entry]) -> list[bytes]:
        output = self._read(
            "cat-file", "--batch", stdin="".join(f"{one.object}\n" for one in entries).encode()
        )
        found, at = [], 0
        for entry in entries:
            start = output.index(b"\n", at) + 1
            header = _OBJECT.fullmatch(output, at, start - 1)
            if header is None:
                raise UsageError(
                    f"{self.root / entry.name}: the clone lacks this file's content at the revision"
                )
            at = start + int(header[2]) + 1
            found.append(output[start : at - 1])
        return found
