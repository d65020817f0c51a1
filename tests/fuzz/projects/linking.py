"""Cuts a project's sections into files, and writes the imports between them.

In a piece, `lib.rate` is the name `rate` of the section `lib`, however it comes to be imported. `lib_module`
is the module that holds the section, and `lib_name` is that module's dotted name.
"""

import re

# Each may use those before it.
SECTIONS = ("hooks", "backend", "lib", "ext", "app", "main")
STANDARD_MODULES = (
    *("argparse", "asyncio", "builtins", "codecs", "collections", "collections.abc", "concurrent.futures"),
    *("contextlib", "contextvars", "copy", "csv", "dataclasses", "enum", "functools", "importlib", "io"),
    *("itertools", "json", "logging", "math", "pprint", "queue", "sched", "sqlite3", "sys", "threading"),
    *("types", "typing", "unittest.mock", "warnings", "weakref"),
)
_SECTION = "|".join(SECTIONS)
_REFERENCE = re.compile(rf"(?<![\w.])({_SECTION})(?:\.(\w+)|_(module|name)\b)")
_WORD = re.compile(r"(?<![\w.])\w+")
_STANDARD_IMPORTS = {
    name: f"from {package} import {name}" if package else f"import {name}"
    for package, _, name in (each.rpartition(".") for each in STANDARD_MODULES)
}
_PACKAGE = "shop"


def link(random, sections):
    """The text of each file, by its path. `main.py` is the one to run."""
    homes = _homes(random, [name for name in SECTIONS if sections[name]])
    package = _PACKAGE if random.random() < 0.3 else ""
    files = {f"{package}/__init__.py": ""} if package else {}
    modules = list(dict.fromkeys(homes.values()))
    for module in modules:
        imports = _Imports(random, module, homes, package)
        if module == "main":
            # It imports them all in order, as some are there only for what they do on import.
            for other in modules[:-1]:
                imports.whole(other)
        folder = f"{package}/" if package and module != "main" else ""
        code = "\n".join(sections[name] for name in homes if homes[name] == module)
        files[f"{folder}{module}.py"] = imports.resolve(code)
    return files


def _homes(random, sections):
    """The module of each section. Neighbours may share one, but `lib` is never the script."""
    homes, module = {}, "main"
    for name, following in reversed(list(zip(sections, [*sections[1:], None], strict=True))):
        must_part = "backend" in (name, following) or (module == "main" and name in ("lib", "hooks"))
        if following and (must_part or random.random() < 0.5):
            module = name
        homes[name] = module
    if len(set(homes.values())) == 1:
        homes = {name: name for name in homes}
    return {name: homes[name] for name in sections}


class _Imports:
    """Those of one module. It takes all that it needs from another in one style."""

    def __init__(self, random, module, homes, package):
        self._module, self._homes, self._package = module, homes, package
        styles = ("module", "module", "module", "renamed", "names", "names", "star")
        self._styles = {home: random.choice(styles) for home in dict.fromkeys(homes.values())}
        self._is_relative = package and module != "main" and random.random() < 0.5
        self._lines = {}

    def resolve(self, code):
        code = _REFERENCE.sub(self._reference, code)
        words = set(_WORD.findall(code))
        standard = [line for name, line in _STANDARD_IMPORTS.items() if name in words]
        return "\n".join([*standard, *self._lines, code]) + "\n"

    def _reference(self, found):
        section, name, part = found.groups()
        home = self._homes[section]
        dotted = f"{self._package}.{home}" if self._package else home
        if part == "name":
            return dotted
        if home == self._module:
            return name or "sys.modules[__name__]"
        style = self._styles[home]
        if name and style in ("names", "star"):
            source = f".{home}" if self._is_relative else dotted
            self._lines[f"from {source} import {'*' if style == 'star' else name}"] = None
            return name
        return f"{self.whole(home)}.{name}" if name else self.whole(home)

    def whole(self, home):
        """Imports a module itself. Returns the name that this binds."""
        bound = f"the_{home}" if self._styles[home] == "renamed" else home
        start = f"from {'.' if self._is_relative else self._package} " if self._package else ""
        self._lines[f"{start}import {home}" + f" as {bound}" * (bound != home)] = None
        return bound
