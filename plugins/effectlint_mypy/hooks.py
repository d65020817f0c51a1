"""Where the plugin meets mypy.

mypy has no hook for "a module is being checked". But it starts on every module by analysing the type
of the implicit `__name__`, and so asks each plugin about `builtins.str`. That is when we report.
"""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import NamedTuple, NoReturn

from mypy.errors import Errors
from mypy.modulefinder import get_search_dirs
from mypy.nodes import Block, MypyFile
from mypy.options import Options as MypyOptions
from mypy.plugin import AnalyzeTypeContext, FunctionContext, Plugin, ReportConfigContext
from mypy.semanal import SemanticAnalyzer
from mypy.types import Type
from mypy.version import __version__ as mypy_version

from effectlint.api import Options
from effectlint.project.discovery import absolute
from effectlint.rules.registry import RULES
from effectlint_mypy import reveal, stop
from effectlint_mypy.messages import Message, from_finding, from_problem, report
from effectlint_mypy.session import Session

_INSTALLED = {"site-packages", "dist-packages"}
# Given on one side only, when a module is cached or when it is looked up, so the cached one is never used.
_NO_MATCH = "check again"


class _Reported(NamedTuple):
    """A module as it was last reported on."""

    path: Path
    options: MypyOptions
    messages: list[Message]


def _give_up() -> NoReturn:
    stop(
        f"cannot report through mypy {mypy_version}; list it first among the plugins, "
        "upgrade effectlint, or run `effectlint check` in its place"
    )


def _is_source(path: str) -> bool:
    return not path.endswith(".pyi") and os.path.isfile(path)


def _is_all_ignored(tree: MypyFile, source: bytes) -> bool:
    """A `# type: ignore` above the first statement leaves mypy with one unreachable block, or with none."""
    return all(isinstance(each, Block) for each in tree.defs) and bool(
        re.search(rb"#\s*(type|mypy):\s*ignore", source)
    )


class EffectlintPlugin(Plugin):
    def __init__(self, options: MypyOptions) -> None:
        super().__init__(options)
        extra = [code for code in options.enable_error_code if RULES.get(code) is False]
        shadows = {pair[0]: pair[1] for pair in options.shadow_file or ()}
        self._session = Session(Options(extend_select=extra), shadows, watch=options.fine_grained_incremental)
        # Following a folder's links once, not for each of its files, is much of a warm run.
        self._folder = cache(absolute)
        self._analyser: SemanticAnalyzer | None = None
        self._visited: set[str] = set()
        self._reported: dict[str, _Reported] = {}
        self._reveals = {f"effectlint_mypy.{reveal.NAME}"}
        # The daemon replaces this table of mypy's whenever it starts on a changed module.
        self._error_table: object = None

    def get_type_analyze_hook(self, fullname: str) -> Callable[[AnalyzeTypeContext], Type] | None:
        if fullname != "builtins.str":
            return None
        if self._analyser is None:
            return self._capture
        tree = getattr(self._analyser, "cur_mod_node", None)
        if tree is not None and "__name__" not in tree.names:
            self._visit(self._analyser, tree)
        return None

    def _capture(self, context: AnalyzeTypeContext) -> Type:
        """Runs once, to get at the analyser. The type is then analysed as if there were no hook."""
        analyser = getattr(context.api, "api", None)
        if not isinstance(analyser, SemanticAnalyzer):
            _give_up()
        self._analyser = analyser
        return context.api.analyze_type(context.type)

    def get_function_hook(self, fullname: str) -> Callable[[FunctionContext], Type] | None:
        if not self._visited:
            _give_up()
        return partial(reveal.reveal, session=self._session) if fullname in self._reveals else None

    def get_additional_deps(self, file: MypyFile) -> list[tuple[int, str, int]]:
        # With `-n`, this process fills effectlint's cache once, before each worker would.
        if getattr(self.options, "num_workers", 0) and (path := self._own_path(file.fullname, file.path)):
            self._session.result(path)
        return []

    def report_config_data(self, ctx: ReportConfigContext) -> str | None:
        """mypy checks a module again if this differs from what it was when the module was cached."""
        path = self._own_path(ctx.id, ctx.path)
        if path is None:
            return _NO_MATCH if not ctx.is_check and ctx.id in self._reported else None
        if ctx.is_check:
            if self._session.result(path).problem:
                return _NO_MATCH
        elif ctx.id not in self._visited:
            _give_up()
        elif not self._session.result(path).problem and reveal.is_mentioned(self._session.read(path)):
            return _NO_MATCH
        return hashlib.sha256(ascii(self._messages(path)).encode()).hexdigest()[:32]

    @cached_property
    def _search_path(self) -> list[Path]:
        folders, sites = get_search_dirs(self.options.python_executable)
        return [absolute(folder) for folder in (*folders, *sites)]

    def _own_path(self, module: str, name: str) -> Path | None:
        """None for a library, which is not worth analysing.

        This is a guess: mypy tells whether it reports on a file only once it checks it.
        """
        if not _is_source(name) or self.options.clone_for_module(module).ignore_errors:
            return None
        folder, file = os.path.split(name)
        path = self._folder(folder or ".") / file
        is_here = str(path).startswith(os.path.join(os.getcwd(), ""))
        is_library = not is_here and any(map(path.is_relative_to, self._search_path))
        # An installed package may be a link to somewhere else.
        return None if is_library or _INSTALLED.intersection([*path.parts, *folder.split(os.sep)]) else path

    def _messages(self, path: Path) -> list[Message]:
        if problem := self._session.result(path).problem:
            return [from_problem(problem)]
        return [from_finding(finding) for finding in self._session.findings(path)]

    def _visit(self, analyser: SemanticAnalyzer, tree: MypyFile) -> None:
        errors, module = analyser.errors, tree.fullname
        self._visited.add(module)
        self._reported.pop(module, None)
        if errors.error_info_map is not self._error_table:
            self._error_table = errors.error_info_map
            if self._session.refresh():
                self._report_elsewhere(errors, analyser.modules)
        if not _is_source(tree.path) or _INSTALLED.intersection(Path(tree.path).parts):
            return
        path = absolute(tree.path)
        source = self._session.read(path)
        if reveal.is_mentioned(source) and reveal.is_used_bare(source):
            self._reveals.add(reveal.declare(tree, analyser))
        if errors.file not in errors.ignored_files and not _is_all_ignored(tree, source):
            self._reported[module] = _Reported(path, analyser.options, self._messages(path))
            report(errors, self._reported[module].messages, source)

    def _report_elsewhere(self, errors: Errors, modules: dict[str, MypyFile]) -> None:
        """The daemon looks again only at what changed or had errors. This gives it the new errors."""
        current = errors.file, errors.target_module, errors.options, errors.scope
        for module, earlier in list(self._reported.items()):
            if module not in modules or not earlier.path.is_file():
                del self._reported[module]
            elif (messages := self._messages(earlier.path)) != earlier.messages:
                self._reported[module] = earlier._replace(messages=messages)
                tree = modules[module]
                errors.set_file(tree.path, module, earlier.options)
                errors.set_file_ignored_lines(tree.path, tree.ignored_lines)
                report(errors, messages, self._session.read(earlier.path))
        errors.set_file(*current)
