"""Reads model files. An entry is parsed when it is first asked for."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from effectlint.algebra.labels import covers
from effectlint.errors import UsageError
from effectlint.models import expressions
from effectlint.models.expressions import ModelError, suggestion
from effectlint.models.schema import FORMAT_VERSION, Behaviour, ClassModel, Entry, Variant

BUNDLED = Path(__file__).parent / "data"
CLASS_KEY = "class"

_VARYING = ("clock", "random", "io.fs.read", "io.net", "io.db", "io.process", "io.env")
_FLAGS = (
    *("attribute", "awaited", "costly", "unordered", "validates"),
    *("frames", "terminates", "never_returns", "suppresses"),
)
_BEHAVIOUR_KEYS = {"effects": list, "raises": list, "does": str, "returns": str, "varies": bool}
_ENTRY_KEYS = {
    **_BEHAVIOUR_KEYS,
    "when": list,
    **dict.fromkeys(("params", "binding", "from"), str),
    **dict.fromkeys(_FLAGS, bool),
}
_CASE_KEYS = {**_BEHAVIOUR_KEYS, "arg": str, "is": str, "contains": str, "lacks": str}
_CLASS_KEYS = {"bases": list, "immutable": bool, "inert": bool}
_STATES = ("given", "absent", "true", "false")
_TYPE_NAMES = {list: "a list", str: "a string", bool: "true or false"}


@dataclass(frozen=True, slots=True, eq=False)
class Record:
    """One name of one table, not yet parsed. `key` may list other names too."""

    file: ModelFile
    table: str
    key: str
    name: str
    fields: object

    @property
    def origin(self) -> str | None:
        """The module that its `from` key names."""
        origin = self.fields.get("from") if isinstance(self.fields, dict) else None
        return origin if isinstance(origin, str) else None

    def entry(self) -> Entry:
        try:
            return _entry(f"{self.table}.{self.name}", self.fields)
        except ModelError as error:
            raise self.error(str(error), error.word) from None

    def class_model(self) -> ClassModel:
        try:
            fields = _checked(self.fields, _CLASS_KEYS)
            bases = tuple(map(qualified, _strings(fields, "bases")))
        except ModelError as error:
            raise self.error(str(error), error.word) from None
        return ClassModel(self.table, bases, fields.get("immutable", False), fields.get("inert", False))

    def error(self, message: str, word: str = "") -> UsageError:
        subject = self.table if self.name == CLASS_KEY else f"{self.table}.{self.name}"
        return self.file.error(f"{subject}: {message}", self.table, self.key, word)


class ModelFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = _read(path)
        self._tables: dict[str, dict[str, Record]] = {}
        # The packages that it describes need not be installed.
        self.optional = False
        self.tables = self._load()

    def _load(self) -> Mapping[str, dict[str, Record]]:
        document = self._parse(self._text)
        self._check_version(document.pop("version", None))
        if isinstance(document.get("optional"), bool):
            self.optional = document.pop("optional")
        for header, body in document.items():
            for table in header.split() or [header]:
                self._add_table(table, body)
        return self._tables

    def _parse(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            place = re.search(r"at line (\d+)", str(error))
            line = place[1] if place else text.rstrip().count("\n") + 1
            raise UsageError(f"{self.path}:{line}: invalid TOML: {error}") from None

    def records(self) -> Iterator[Record]:
        for table in self.tables.values():
            yield from table.values()

    def error(self, message: str, table: str, key: str = "", word: str = "") -> UsageError:
        return UsageError(f"{self.path}:{_line_of(self._text, table, key, word)}: {message}")

    def _check_version(self, version: object) -> None:
        if version is None:
            raise self.error(f"a model file starts with `version = {FORMAT_VERSION}`", "version")
        if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
            message = f"this effectlint reads models of version {FORMAT_VERSION}, not {version!r}"
            raise self.error(message, "version")

    def _add_table(self, table: str, body: object) -> None:
        if not isinstance(body, dict):
            raise self.error(f"unknown key {table!r}: entries belong in a module's or a class's table", table)
        if not all(part.isidentifier() for part in table.split(".")):
            raise self.error(f"{table!r} is not the dotted name of a module or a class", table)
        records = self._tables.setdefault(table, {})
        for key, fields in body.items():
            for name in key.split() or [key]:
                if not name.isidentifier():
                    raise self.error(f"{table}: {name!r} is not a name", table, key)
                if name in records:
                    raise self.error(f"{table}.{name} has two entries", table, key)
                records[name] = Record(self, table, key, name, fields)


class BundledFile(ModelFile, Mapping[str, dict[str, Record]]):
    """Parses each table when it is first asked for. The tests check these files as a whole."""

    def _load(self) -> Mapping[str, dict[str, Record]]:
        self._sections: dict[str, list[str]] = {}
        for section in self._text.split("\n[")[1:]:
            for table in section.partition("]")[0].strip("\"'").split():
                self._sections.setdefault(table, []).append(f"[{section}")
        return self

    def __getitem__(self, table: str) -> dict[str, Record]:
        if table not in self._tables:
            for section in self._sections[table]:
                (body,) = self._parse(section).values()
                self._add_table(table, body)
        return self._tables[table]

    def __contains__(self, table: object) -> bool:
        return table in self._sections

    def __iter__(self) -> Iterator[str]:
        return iter(self._sections)

    def __len__(self) -> int:
        return len(self._sections)


def model_paths(paths: Sequence[Path]) -> list[Path]:
    """The files that the `models` setting names."""
    files: list[Path] = []
    for path in paths:
        files += sorted(p for p in path.rglob("*.toml") if not p.is_dir()) if path.is_dir() else [path]
    return list(dict.fromkeys(files))


def qualified(name: str) -> str:
    return name if "." in name else f"builtins.{name}"


def _read(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path}: cannot read the model: {error.strerror}") from None
    try:
        return content.decode().removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}:{line}: a model must be in UTF-8") from None


def _line_of(text: str, table: str, key: str, word: str) -> int:
    """tomllib keeps no positions, so look for the table, then the key in it, then the word."""

    def listing(name: str) -> str:
        return rf"""["']?([\w.]+ +)*{re.escape(name)}( +[\w.]+)*["']?[ \t]*"""

    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    header = rf"^[ \t]*(\[+[ \t]*{listing(table)}(?=\]|\.{listing(key)}\])|{listing(table)}(?=[=.]))"
    entry = re.compile(rf"""(^|[{{,.])[ \t]*["']?{re.escape(key)}["']?[ \t]*(?=[=.\]])""", re.MULTILINE)
    starts = [found.start() for found in re.finditer(header, text, re.MULTILINE)] or [0]
    position = starts[0]
    if key:
        # Several tables may name one class: take the key that is nearest to its header.
        places = [
            (found.start() - start, found.start()) for start in starts if (found := entry.search(text, start))
        ]
        position = min(places, default=(0, position))[1]
    if word and (found := re.compile(rf"(?<!\w){re.escape(word)}(?!\w)").search(text, position)):
        position = found.start()
    return text.count("\n", 0, position) + 1


def _checked(fields: object, keys: Mapping[str, type]) -> dict[str, Any]:
    if not isinstance(fields, dict):
        raise ModelError(f"expected a table such as {{ {next(iter(keys))} = [...] }}, not {fields!r}")
    for key, value in fields.items():
        if key not in keys:
            quote = '; quote a dotted table name, as in ["a.b"]' if isinstance(value, dict) else ""
            raise ModelError(f"unknown key {key!r}{quote or suggestion(key, keys)}", key)
        if not isinstance(value, keys[key]):
            raise ModelError(f"{key!r} must be {_TYPE_NAMES[keys[key]]}", key)
    return fields


def _strings(fields: Mapping[str, Any], key: str) -> tuple[str, ...]:
    values = tuple(fields.get(key, ()))
    if not all(isinstance(value, str) for value in values):
        raise ModelError(f"{key!r} must be a list of strings", key)
    return values


def _behaviour(fields: Mapping[str, Any]) -> Behaviour:
    effects = _strings(fields, "effects")
    returns = None
    if "returns" in fields:
        results = expressions.parse(fields["returns"])
        if len(results) != 1:
            raise ModelError("'returns' must be one expression", "returns")
        returns = results[0]
    varies = any(covers(label, other) or covers(other, label) for label in effects for other in _VARYING)
    return Behaviour(
        effects,
        tuple(map(qualified, _strings(fields, "raises"))),
        expressions.parse(fields["does"]) if "does" in fields else (),
        returns,
        fields.get("varies", varies),
    )


def _variant(case: object) -> Variant:
    fields = _checked(case, _CASE_KEYS)
    tests = [key for key in ("is", "contains", "lacks") if key in fields]
    if "arg" not in fields or len(tests) != 1:
        raise ModelError("a case of 'when' needs 'arg', and one of 'is', 'contains' and 'lacks'", "when")
    if not fields["arg"].isidentifier():
        raise ModelError(f"{fields['arg']!r} is not the name of a parameter", fields["arg"])
    test: Any = tests[0]
    if test != "is":
        return Variant(fields["arg"], test, fields[test], _behaviour(fields))
    if fields["is"] not in _STATES:
        raise ModelError(f"'is' must be one of {', '.join(_STATES)}, not {fields['is']!r}", fields["is"])
    return Variant(fields["arg"], fields["is"], "", _behaviour(fields))


def _entry(name: str, raw: object) -> Entry:
    fields = _checked(raw, _ENTRY_KEYS)
    params = tuple(fields.get("params", "").split())
    if not all(param.isidentifier() for param in params):
        raise ModelError("'params' must be names separated by spaces", "params")
    if fields.get("binding", "instance") not in ("instance", "class", "static"):
        raise ModelError("'binding' must be instance, class or static", "binding")
    if "from" in fields and len(fields) > 1:
        raise ModelError("'from' stands alone: the entry in that module describes the name", "from")
    flags = {flag: fields[flag] for flag in (*_FLAGS, "binding") if flag in fields}
    return Entry(name, _behaviour(fields), tuple(map(_variant, fields.get("when", ()))), params, **flags)
