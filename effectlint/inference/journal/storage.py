"""A journal's contents as bytes, and those bytes as the contents that still hold for a later run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from effectlint.inference.journal.alignment import Alignment
from effectlint.inference.journal.entries import Check, Contents, Entry
from effectlint.inference.journal.quiet import READ_BODIES, is_quiet, read_off_all_bodies
from effectlint.inference.journal.table import File, Reader, Writer, unpack
from effectlint.inference.journal.vocabulary import Vocabulary
from effectlint.inference.program.program import Program
from effectlint.ir import nodes as ir
from effectlint.ir.source import Unit


class Version(NamedTuple):
    """A file's path from the project's root, and a digest of its bytes."""

    path: str
    digest: str


def encode(
    contents: Contents, vocabulary: Vocabulary, program: Program, versions: Mapping[Unit, Version]
) -> bytes:
    writer = Writer(vocabulary, list(versions))
    parts: Mapping[str, Sequence[object]] = vars(contents)
    header: dict[str, object] = {name: writer.add(held) for name, held in parts.items()}
    askers: list[Entry | Check] = [*contents.entries, *contents.checks]
    # What a quiet edit leaves alone comes last, where it can be left unread. These come before it.
    writer.add(vocabulary.log.questions(READ_BODIES))
    header["needed"] = writer.runs
    header["questions"] = writer.add([one.questions for one in askers])
    header["files"] = [(version.path, unit.name, version.digest) for unit, version in versions.items()]
    return writer.pack(header | {"effects": _user_effects(program), "searched": read_off_all_bodies(program)})


class Stored:
    """Data that `encode` did not write may raise anything, here or when its contents are used."""

    def __init__(
        self,
        data: bytes,
        vocabulary: Vocabulary,
        program: Program,
        versions: Mapping[Unit, Version],
        earlier_module: Callable[[str], ir.Module | None],
    ) -> None:
        table = unpack(data)
        self._header = header = table.header
        units = {(version.path, unit.name): (unit, version.digest) for unit, version in versions.items()}
        files = [
            _file(*units[path, name], digest, earlier_module) if (path, name) in units else File(None)
            for path, name, digest in header["files"]
        ]
        if header["effects"] != _user_effects(program):
            files = [File(None)] * len(files)
        self._reader = reader = Reader(vocabulary, files, table)
        is_same = len(files) == len(units) and header["searched"] == read_off_all_bodies(program)
        if is_same and all(file.is_quiet for file in files):
            reader.make(header["needed"])
            reader.skim()
        else:
            reader.make()
        asked = dict(zip([*header["entries"], *header["checks"]], header["questions"], strict=True))

        def kept(name: str, flagged: set[int]) -> list[Any]:
            numbers: Sequence[int] = header[name]
            return [
                reader.objects[one] for one in numbers if not (one in flagged or asked.get(one) in flagged)
            ]

        # A pass sees only the header of another function. A rule may read its body.
        self.touched = set(kept("lasts", reader.stale)).difference(kept("lasts", reader.touched))
        self.contents = Contents(
            **{
                name: kept(name, reader.touched if name == "checks" else reader.stale)
                for name in vars(Contents())
            }
        )

    def attach_questions(self) -> None:
        """Gives the entries and checks their questions, which only writing them again needs."""
        header, reader = self._header, self._reader
        reader.make()
        for number, questions in zip(
            [*header["entries"], *header["checks"]], header["questions"], strict=True
        ):
            if (asker := reader.objects[number]) is not None:
                # One that cannot be written makes its asker stale.
                asker.questions = reader.objects[questions] if questions not in reader.stale else (object(),)


def _file(
    unit: Unit, digest: str, earlier_digest: str, earlier_module: Callable[[str], ir.Module | None]
) -> File:
    if digest == earlier_digest:
        return File(unit, unit.module.nodes, is_quiet=True)
    if (earlier := earlier_module(earlier_digest)) is None:
        return File(unit)
    alignment = Alignment(earlier, unit.module)
    nodes = list(map(alignment.counterparts.get, earlier.nodes))
    return File(unit, nodes, alignment.changed, is_quiet(earlier, unit.module, alignment))


def _user_effects(program: Program) -> list[object]:
    """The functions that the settings' names stand for. Nearly every pass looks at these."""
    return [program.functions.performers, program.functions.handlers]
