"""The last check before a rewritten file is written. It shares no decisions with the code that edits."""

from __future__ import annotations

import ast
import builtins
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable

from effectlint.deep import run_deep
from effectlint.frontend.comments import comments, parts, surviving
from effectlint.ir.source import Source, Unit
from effectlint.project.versions import DEFAULT_TARGET, Version
from effectlint.rewrite.scopes import CLASS, MODULE, UNBOUND, Profile, profiles
from effectlint.rewrite.splice import bom, codec


def verify(before: Unit, after: Unit, target: Version = DEFAULT_TARGET) -> str | None:
    """Why `after` must not replace `before`, or None if nothing speaks against it."""
    old, new = before.source, after.source
    if (codec(old), bom(old)) != (codec(new), bom(new)):
        return "the encoding would change"
    if _shebang(old) != _shebang(new):
        return "the shebang would change"
    if before.module.top.body and not after.module.top.body:
        return "no code would be left in the file"
    # A file in syntax newer than this interpreter compiles neither before nor after.
    if (error := _error(_compile, new)) and not _error(_compile, old):
        return f"the result would not compile: {error}"
    return newer_syntax(old, new, target) or _lost_comment(old, new) or _changed_scope(before, after)


def newer_syntax(old: Source, new: Source, target: Version) -> str | None:
    """Why the target Python, which can parse `old`, cannot parse `new`."""
    # The parser knows no grammar before that of 3.7.
    grammar = max(target, (3, 7))

    def parse(data: bytes) -> object:
        return ast.parse(data, "<fixed>", feature_version=grammar)

    if (error := _error(parse, new)) and not _error(parse, old):
        return f"the result would not suit Python {target[0]}.{target[1]}: {error}"
    return None


def _shebang(source: Source) -> str:
    return source.text.partition("\n")[0] if source.text.startswith("#!") else ""


def _compile(data: bytes) -> object:
    return compile(data, "<fixed>", "exec", dont_inherit=True, optimize=0)


def _error(read: Callable[[bytes], object], source: Source) -> str | None:
    def attempt() -> str | None:
        try:
            with warnings.catch_warnings(action="ignore"):
                read(source.data)
        except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError, SystemError) as error:
            return str(error) or type(error).__name__
        return None

    return run_deep(attempt)


def _lost_comment(old: Source, new: Source) -> str | None:
    owed = Counter(part for comment in surviving(old.text) for part in parts(comment))
    owed.subtract(part for comment, _ in comments(new.text) for part in parts(comment))
    return next((f"the comment {part!r} would be lost" for part in +owed), None)


def _changed_scope(before: Unit, after: Unit) -> str | None:
    namesakes: defaultdict[str, list[Profile]] = defaultdict(list)
    known: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for profile in profiles(before.module):
        namesakes[profile.name].append(profile)
        for name, homes in profile.homes.items():
            for home in homes:
                known[name, home].add(profile.family)
    survivors: defaultdict[str, list[Profile]] = defaultdict(list)
    for profile in profiles(after.module):
        survivors[profile.name].append(profile)
    for name, old in namesakes.items():
        # Of several definitions under one name, as many may fail to match as have gone.
        spare = len(old) - len(survivors[name])
        candidates = iter(old)
        for new in survivors[name]:
            for candidate in candidates:
                reason = _difference(candidate, new) or _stray_name(candidate, new, known)
                if reason is None:
                    break
                if spare <= 0:
                    return reason
                spare -= 1
    return None


def _difference(old: Profile, new: Profile) -> str | None:
    if old.kind != new.kind:
        return f"{old.name} would change from {old.kind} to {new.kind}"
    if old.docstring != new.docstring:
        return f"the docstring of {old.name} would change"
    had, has = Counter(old.anonymous), Counter(new.anonymous)
    if has["async generator expression"] > had["async generator expression"]:
        return f"{old.name} would gain an async generator expression"
    lambdas = "lambda", "generator lambda"
    if any(has[one] > had[one] and has[other] < had[other] for one, other in (lambdas, lambdas[::-1])):
        return f"a lambda in {old.name} would change its generator status"
    for name, homes in new.homes.items():
        if name in old.homes and (moved := homes - old.homes[name]):
            return f"{name!r} in {old.name} would refer to {min(moved)}, not {min(old.homes[name])}"
    return None


def _stray_name(old: Profile, new: Profile, known: dict[tuple[str, str], set[str]]) -> str | None:
    """A name new to a scope is a local, a built-in, a new global, or came with code moved in its family."""
    for name in sorted(new.homes.keys() - old.homes.keys()):
        for home in new.homes[name]:
            families = known.get((name, home), set())
            if home == MODULE:
                is_fresh = not families and (name, UNBOUND) not in known
                fits = is_fresh or new.family in families or new.kind == "module"
            elif home == UNBOUND:
                fits = (
                    new.family in families
                    or hasattr(builtins, name)
                    or (new.kind == "module" and bool(families))
                )
            else:
                fits = home != CLASS
            if not fits:
                return f"the new name {name!r} in {old.name} would refer to {home}"
    return None
