"""Files to units: from the cache where it has them, and else lowered by worker processes."""

from __future__ import annotations

import gc
import importlib.util
import stat
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Self

from effectlint.algebra.findings import Finding
from effectlint.deep import run_deep, stack_megabytes
from effectlint.errors import InternalError
from effectlint.frontend import limits, reply
from effectlint.frontend.decode import decode
from effectlint.frontend.errors import SourceError
from effectlint.ir import nodes as ir
from effectlint.ir.source import Source, Unit
from effectlint.project.cache import Cache

if TYPE_CHECKING:
    from effectlint.project.workers import Workers

_KIND = "ir"
_RULE = "syntax-error"
_IN_PROCESS_CHARACTERS = 50_000
_MANY_OBJECTS = 10_000
_Outcome = ir.Module | SourceError


class Loader:
    """Use it in a `with` block, which stops the workers that it started."""

    def __init__(self, jobs: int, cache: Cache | None) -> None:
        self._jobs, self._cache = max(jobs, 1), cache
        self._workers: Workers | None = None
        # Whether a file failed for a reason outside its bytes, so that the next run should try again.
        self.was_disturbed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def load(
        self,
        files: Sequence[tuple[str, Path]],
        overlays: Mapping[Path, bytes] | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> tuple[list[Unit], list[Finding]]:
        """A unit or a finding for each module name and path, in order. Overlays stand in for the disk."""
        advance = progress or (lambda _: None)
        sources: dict[int, Source] = {}
        outcomes: dict[int, _Outcome] = {}
        with _collector_paused():
            for index, (_, path) in enumerate(files):
                try:
                    data = overlays[path] if overlays and path in overlays else _read(path)
                    limits.check_size(len(data))
                    sources[index] = decode(path, data)
                    outcome = self._recall(sources[index])
                except SourceError as error:
                    outcome = error
                if outcome is not None:
                    outcomes[index] = outcome
                    advance(1)
            missing = [index for index in sources if index not in outcomes]
            try:
                for place, outcome in self._lower([sources[index] for index in missing]):
                    outcomes[missing[place]] = outcome
                    advance(1)
            except BaseException:
                self._stop()
                raise
        units, findings = [], []
        for index, (name, path) in enumerate(files):
            outcome = outcomes[index]
            if isinstance(outcome, SourceError):
                line, column = outcome.line, outcome.column
                findings.append(Finding(_RULE, path, line, column, line, column, outcome.message))
            else:
                units.append(Unit(name, sources[index], outcome))
        return units, findings

    def _recall(self, source: Source) -> _Outcome | None:
        if self._cache is not None and (stored := self._cache.get(_KIND, _key(source))) is not None:
            with suppress(ValueError, reply.Fault):
                return reply.read(stored)
        return None

    def _lower(self, sources: list[Source]) -> Iterator[tuple[int, _Outcome]]:
        waiting = dict(enumerate(sources))
        texts = [source.text for source in sources]
        if texts and (self._workers is not None or not _is_harmless(texts)):
            from effectlint.project.workers import Lost, StartError, Workers

            self._workers = self._workers or Workers(self._jobs)
            try:
                for index, answer in self._workers.lower(texts):
                    source = waiting.pop(index)
                    if isinstance(answer, Lost):
                        self.was_disturbed = True
                        yield index, SourceError.skip(answer.why)
                    else:
                        yield index, self._accept(source, answer)
            except StartError:  # a sandbox, or an embedded interpreter: go on without isolation
                self._stop()
        for index, source in waiting.items():
            yield index, self._accept(source, reply.answer(source.text))

    def _accept(self, source: Source, answer: bytes) -> _Outcome:
        try:
            outcome = reply.read(answer)
        except (reply.Fault, ValueError) as fault:
            raise InternalError(source.path, str(fault).strip().rpartition("\n")[2]) from fault
        if self._cache is not None:
            self._cache.put(_KIND, _key(source), answer)
        return outcome

    def _stop(self) -> None:
        if self._workers is not None:
            self._workers.close()


def _is_harmless(texts: list[str]) -> bool:
    """Whether these can be lowered in this process, which saves starting another.

    What CPython parses is not deeply nested, except for chains of operators. Those take a few
    kilobytes of stack for each character.
    """
    if sum(map(len, texts)) > min(_IN_PROCESS_CHARACTERS, stack_megabytes() * 100):
        return False
    from effectlint.frontend.cpython import objection

    return run_deep(lambda: all(objection(text) is None for text in texts))


def _read(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # reading a pipe could wait for ever
            raise SourceError("cannot read the file: it is not a regular file")
        limits.check_size(status.st_size)
        return path.read_bytes()
    except OSError as error:
        raise SourceError(f"cannot read the file: {error.strerror or error}") from None


def _key(source: Source) -> str:
    return Cache.key(_front_end_digest(), source.data)


@cache
def _front_end_digest() -> str:
    """Of all that decides a file's IR: our code, LibCST's version (read, not imported) and Python's."""
    package = Path(__file__).parent.parent
    files = [*sorted(package.glob("frontend/*.py")), package / "ir" / "nodes.py", package / "ir" / "codec.py"]
    if (spec := importlib.util.find_spec("libcst")) and spec.origin:
        files.append(Path(spec.origin).with_name("_version.py"))
    return Cache.key(repr(sys.version_info[:2]), *(file.read_bytes() for file in files if file.is_file()))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Loading makes many objects and frees none, so each collection would be wasted."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Sends the new objects straight to the oldest generation, unless the host has frozen its own.
        if was_enabled and gc.get_count()[0] > _MANY_OBJECTS > gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
