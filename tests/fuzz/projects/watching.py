"""Runs a project's `main.py` in this process, which it may ruin, and watches its functions."""

import dis
import gc
import inspect
import io
import os
import sys
import traceback
from dataclasses import dataclass, field
from types import ModuleType

_RETURNS = {code for name, code in dis.opmap.items() if name in ("RETURN_VALUE", "RETURN_CONST")}


@dataclass
class Run:
    output: str = ""
    # Why it did not come to its end.
    error: str | None = None
    # Sets of functions, each as its file and first line. An effect is output, or a change of a global.
    called: set = field(default_factory=set)
    returned: set = field(default_factory=set)
    had_effect: set = field(default_factory=set)


def watch(root):
    gc.disable()  # so that finalisers run at fixed points
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(root))
    output = sys.stdout = sys.stderr = sys.__stdout__ = sys.__stderr__ = io.StringIO()
    script = sys.modules["__main__"] = ModuleType("__main__")
    watcher = _Watcher(root, output)
    sys.unraisablehook = lambda unraisable: watcher.fail(unraisable.exc_value)
    try:
        code = compile((root / "main.py").read_text(), str(root / "main.py"), "exec")
        sys.setprofile(watcher.notice)
        exec(code, vars(script))
    except BaseException as error:
        watcher.fail(error)
    sys.setprofile(None)
    watcher.run.output = output.getvalue()
    return watcher.run


class _Watcher:
    """Compares the output and the project's globals on entering and on leaving each of its functions."""

    def __init__(self, root, output):
        self.run = Run()
        self._prefix, self._output = f"{root}{os.sep}", output
        self._namespaces, self._states = [], []

    def fail(self, error):
        self.run.error = traceback.format_exception_only(error)[-1].strip()

    def notice(self, frame, event, _):
        code = frame.f_code
        if event not in ("call", "return") or not code.co_filename.startswith(self._prefix):
            return
        if code.co_name == "<module>" and event == "call":
            self._namespaces.append(frame.f_globals)
        # A lambda or a comprehension may share its line with another function.
        if not code.co_flags & inspect.CO_OPTIMIZED or code.co_name.startswith("<"):
            return
        function = (code.co_filename, code.co_firstlineno)
        if event == "call":
            self.run.called.add(function)
            self._states.append(self._state())
            return
        if self._states.pop() != self._state():
            self.run.had_effect.add(function)
        if code.co_code[frame.f_lasti] in _RETURNS:
            self.run.returned.add(function)

    def _state(self):
        """Runs no code of the project."""
        return self._output.tell(), [
            (name, id(value), len(value) if type(value) in (list, dict, set) else None)
            for namespace in self._namespaces
            for name, value in namespace.items()
            if not name.startswith("__")
        ]
