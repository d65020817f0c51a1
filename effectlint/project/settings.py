"""`[tool.effectlint]` in `pyproject.toml`. `docs/settings.md` describes each key."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NoReturn

from effectlint.algebra import labels
from effectlint.algebra.layers import UserEffect
from effectlint.errors import UsageError
from effectlint.project.patterns import is_pattern
from effectlint.project.spelling import unknown_name
from effectlint.project.versions import Version

PYPROJECT = "pyproject.toml"
ALL = "all"

_KEYS = (
    *("select", "extend-select", "ignore", "exclude", "per-file-ignores", "src"),
    *("follow", "models", "entry-points", "forbid", "effects", "target-version"),
)
_EFFECT_KEYS = ("performed-by", "handled-by", "over")


@dataclass(frozen=True, slots=True)
class Selection:
    """A change to the set of enabled rules. `select` replaces the set; None leaves it."""

    select: tuple[str, ...] | None = None
    extend_select: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()

    def apply(self, enabled: Collection[str], known: Collection[str]) -> frozenset[str]:
        """`ignore` wins over a selection, except that a name wins over `all`."""
        chosen = {*(self.select or ()), *self.extend_select}
        if ALL in self.ignore:
            start: Collection[str] = ()
        else:
            start = known if ALL in chosen else enabled if self.select is None else ()
        return frozenset({*start, *chosen} - {ALL, *self.ignore})


@dataclass(frozen=True, slots=True)
class Settings:
    """Checked settings. Patterns are relative to the folder of `path`; other paths are absolute."""

    path: Path | None = None
    selection: Selection = Selection()
    exclude: tuple[str, ...] = ()
    per_file_ignores: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    src: tuple[Path, ...] = ()
    follow: tuple[str, ...] = ()
    models: tuple[Path, ...] = ()
    entry_points: tuple[str, ...] = ()
    forbid: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    effects: tuple[UserEffect, ...] = ()
    target_version: Version | None = None

    def dotted_names(self) -> Iterator[tuple[str, str]]:
        """Each module or function that the settings name, after the key that names it."""
        yield from (("entry-points", name) for name in self.entry_points)
        yield from (("forbid", name) for name in self.forbid)
        for effect in self.effects:
            yield from ((f"effects.{effect.name}.performed-by", name) for name in effect.performed_by)
            yield from ((f"effects.{effect.name}.handled-by", name) for name in effect.handled_by)

    def error(self, key: str, problem: str) -> UsageError:
        return UsageError(f"{self.path}: tool.effectlint.{key}: {problem}")


def read_table(path: Path) -> object:
    """The value of `tool.effectlint` in a TOML file, or None if it has none."""
    try:
        data = path.read_bytes()
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]:
            raise UsageError(
                f"{path}: the file is in UTF-16 or UTF-32; save it as UTF-8, which TOML requires"
            )
        document = tomllib.loads(data.decode("utf-8-sig"))
    except OSError as error:
        raise UsageError(f"{path}: cannot read the file: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise UsageError(
            f"{path}: line {line} is not UTF-8; save it as UTF-8, which TOML requires"
        ) from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{path}: invalid TOML: {error}") from error
    tools = document.get("tool")
    return tools.get("effectlint") if isinstance(tools, dict) else None


def load_settings(path: Path, rules: Collection[str]) -> Settings:
    """Reads and checks a `pyproject.toml`. `rules` are the names of all rules."""
    values = read_table(path)
    table = _Table(path, "tool.effectlint", {} if values is None else values, _KEYS)
    rule_names = [*rules, ALL]
    per_file, forbid, effects = (table.table(key) for key in ("per-file-ignores", "forbid", "effects"))
    label_names = [*labels.BUILT_IN, *effects.values]
    return Settings(
        path=path,
        selection=Selection(
            table.choices("select", "rule", rule_names) if "select" in table.values else None,
            table.choices("extend-select", "rule", rule_names),
            table.choices("ignore", "rule", rule_names),
        ),
        exclude=tuple(table.pattern("exclude", text) for text in table.strings("exclude")),
        per_file_ignores={
            per_file.pattern(key, key): per_file.choices(key, "rule", rule_names) for key in per_file.values
        },
        src=table.paths("src", folders_only=True),
        follow=table.dotted_names("follow"),
        models=table.paths("models", folders_only=False),
        entry_points=table.dotted_names("entry-points"),
        forbid=dict(_forbidden(forbid, label_names)),
        effects=_user_effects(effects, label_names),
        target_version=table.version("target-version"),
    )


def _forbidden(table: _Table, known: Collection[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    for key, value in table.values.items():
        if isinstance(value, dict):  # An unquoted `shop.domain` is a table in TOML.
            yield from ((f"{key}.{name}", found) for name, found in _forbidden(table.table(key), known))
        else:
            yield table.dotted_name(key, key), table.choices(key, "label", known)


def _user_effects(effects: _Table, known: Collection[str]) -> tuple[UserEffect, ...]:
    found = []
    for name in effects.values:
        if not name.replace("-", "_").replace(".", "_").isidentifier():
            effects.fail(name, "an effect's name must be a word, such as `tx`")
        if labels.covered(name, labels.BUILT_IN):
            effects.fail(name, f"`{name}` belongs to the built-in labels; choose another name")
        table = effects.table(name, _EFFECT_KEYS)
        over = table.choices("over", "label", known) if "over" in table.values else None
        found.append(
            UserEffect(name, table.dotted_names("performed-by"), table.dotted_names("handled-by"), over)
        )
    try:
        TopologicalSorter({effect.name: effect.over or () for effect in found}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        effects.table(cycle[0]).fail("over", f"the layers form a cycle: {' over '.join(cycle)}")
    return tuple(found)


class _Table:
    """A TOML table, whose accessors fail with the file and the full key."""

    def __init__(self, path: Path, name: str, values: object, keys: Collection[str] | None) -> None:
        if not isinstance(values, dict):
            raise UsageError(f"{path}: {name}: expected a table")
        self._path, self._name = path, name
        self.values: dict[str, Any] = values
        for key in values:
            if keys is not None and key not in keys:
                raise UsageError(f"{path}: {name}: {unknown_name('key', key, keys)}")

    def fail(self, key: str, problem: str) -> NoReturn:
        raise UsageError(f"{self._path}: {self._name}.{key}: {problem}")

    def table(self, key: str, keys: Collection[str] | None = None) -> _Table:
        return _Table(self._path, f"{self._name}.{key}", self.values.get(key, {}), keys)

    def strings(self, key: str) -> tuple[str, ...]:
        value = self.values.get(key, [])
        if isinstance(value, str):
            self.fail(key, f'expected a list of strings; write ["{value}"]')
        if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
            self.fail(key, "expected a list of strings")
        return tuple(value)

    def choices(self, key: str, kind: str, known: Collection[str]) -> tuple[str, ...]:
        for name in (names := self.strings(key)):
            if name not in known:
                self.fail(key, unknown_name(kind, name, known))
        return names

    def version(self, key: str) -> Version | None:
        if (value := self.values.get(key)) is None:
            return None
        if not isinstance(value, str):
            self.fail(key, 'expected a string, such as "3.10"')
        if not re.fullmatch(r"3\.[0-9]{1,2}", value):
            self.fail(key, f'`{value}` is not a version of Python 3; give two parts, such as "3.10"')
        return 3, int(value[2:])

    def dotted_name(self, key: str, name: str) -> str:
        if not all(part.isidentifier() for part in name.split(".")):
            self.fail(key, f"`{name}` is not a dotted name, such as `shop.cart`")
        return name

    def dotted_names(self, key: str) -> tuple[str, ...]:
        return tuple(self.dotted_name(key, name) for name in self.strings(key))

    def pattern(self, key: str, text: str) -> str:
        pattern = text[1:] if text.startswith("./") else text
        if not is_pattern(pattern):
            self.fail(key, f"`{text}` is not a file pattern")
        return pattern

    def paths(self, key: str, *, folders_only: bool) -> tuple[Path, ...]:
        paths = tuple(Path(os.path.abspath(self._path.parent / text)) for text in self.strings(key))
        for path in paths:
            if not (os.path.isdir(path) if folders_only else os.path.exists(path)):
                self.fail(key, f"there is no {'folder' if folders_only else 'file or folder'} {path}")
        return paths
