"""Files to units: from the cache where it has them, and else lowered by worker processes."""

from __future__ import annotations

import stat
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Self

from effectlint.algebra.findings import Finding
from effectlint.deep import run_deep, stack_megabytes
from effectlint.errors import InternalError
from effectlint.frontend import limits, reply
from effectlint.frontend.decode import decode
from effectlint.frontend.errors import SourceError
from effectlint.frontend.kinds import reject_other_formats
from effectlint.ir.source import Source, Unit
from effectlint.project.cache import Cache
from effectlint.project.collector import collector_paused
from effectlint.project.installation import front_end_digest

if TYPE_CHECKING:
    from effectlint.ir import nodes as ir
    from effectlint.project.workers import Lost, Workers

    _Outcome = ir.Module | SourceError

_KIND = "ir"
_RULE = "syntax-error"
_IN_PROCESS_CHARACTERS = 50_000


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
        meanwhile: Callable[[], object] = lambda: None,
    ) -> tuple[list[Unit], list[Finding]]:
        """A unit or a finding for each module name and path, in order.

        Overlays stand in for the disk. `meanwhile` is called while the workers are busy.
        """
        advance = progress or (lambda _: None)
        sources: dict[int, Source] = {}
        outcomes: dict[int, _Outcome] = {}
        for index, (_, path) in enumerate(files):
            try:
                data = overlays[path] if overlays and path in overlays else _read(path)
                limits.check_size(len(data))
                source = decode(path, data)
                reject_other_formats(source)
                sources[index] = source
            except SourceError as error:
                outcomes[index] = error
                advance(1)
        try:
            with collector_paused():
                for index, outcome in self._outcomes(sources, meanwhile):
                    outcomes[index] = outcome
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

    def _outcomes(
        self, sources: dict[int, Source], meanwhile: Callable[[], object]
    ) -> Iterator[tuple[int, _Outcome]]:
        cache = self._cache
        entries = {index: cache.get(_KIND, ir_key(sources[index])) if cache else None for index in sources}
        lowered = self._lower({index: sources[index] for index in sources if entries[index] is None})
        for index in sources:
            if (entry := entries[index]) is not None:
                with suppress(ValueError, reply.Fault):
                    outcome = reply.read(entry)
                    entries[index] = None
                    yield index, outcome
        meanwhile()
        yield from lowered
        yield from self._lower({index: sources[index] for index in sources if entries[index] is not None})

    def _lower(self, sources: dict[int, Source]) -> Iterator[tuple[int, _Outcome]]:
        """Workers begin at once; the outcomes are collected as they are asked for."""
        texts = [source.text for source in sources.values()]
        # With a second core, a worker imports LibCST while this process does something else.
        prefers_worker = self._workers is not None or (self._jobs > 1 and "libcst" not in sys.modules)
        if not texts or (not prefers_worker and _is_harmless(texts)):
            return self._lower_here(sources)
        from effectlint.project.workers import Workers

        self._workers = self._workers or Workers(self._jobs)
        return chain(self._collect(self._workers.lower(texts), sources), self._lower_here(sources))

    def _collect(
        self, answers: Iterator[tuple[int, bytes | Lost]], waiting: dict[int, Source]
    ) -> Iterator[tuple[int, _Outcome]]:
        """Takes out of `waiting` what the workers answer."""
        from effectlint.project.workers import Lost, StartError

        indices = list(waiting)
        try:
            for place, answer in answers:
                source = waiting.pop(index := indices[place])
                if isinstance(answer, Lost):
                    self.was_disturbed = True
                    yield index, SourceError.skip(answer.why)
                else:
                    yield index, self._accept(source, answer)
        except StartError:  # a sandbox, or an embedded interpreter: go on without isolation
            self._stop()

    def _lower_here(self, sources: dict[int, Source]) -> Iterator[tuple[int, _Outcome]]:
        for index, source in sources.items():
            yield index, self._accept(source, reply.answer(source.text))

    def _accept(self, source: Source, answer: bytes) -> _Outcome:
        try:
            outcome = reply.read(answer)
        except (reply.Fault, ValueError) as fault:
            raise InternalError(source.path, str(fault).strip().rpartition("\n")[2]) from fault
        if self._cache is not None:
            self._cache.put(_KIND, ir_key(source), answer)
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


def cached_module(cache: Cache, key: str) -> ir.Module | None:
    """The IR of a text that may no longer be on disk."""
    entry = cache.get(_KIND, key)
    with suppress(ValueError, reply.Fault):
        if entry is not None and not isinstance(outcome := reply.read(entry), SourceError):
            return outcome
    return None


def ir_key(source: Source) -> str:
    return Cache.key(front_end_digest(), source.data)
