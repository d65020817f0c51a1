"""The bundled entries of the standard library, and the running interpreter's objects of the same names."""

import contextlib
import importlib
import pkgutil
import re
import sys
import typing
from functools import cache

from effectlint.models.catalogue import bundled_file, bundled_packages
from effectlint.models.loader import CLASS_KEY

PACKAGES = sorted(bundled_packages() & sys.stdlib_module_names)
MISSING = object()

# Classes that the interpreter does not offer under typeshed's name, with a way to reach each.
HIDDEN = {
    "_csv.Reader": "type(csv.reader([]))",
    "_csv.Writer": "type(csv.writer(io.StringIO()))",
    "decimal._ContextManager": "type(decimal.localcontext())",
    "functools._Key": "type(functools.cmp_to_key(max))",
    "functools._lru_cache_wrapper": "functools.cache(len)",
    "shutil._Ignore": "shutil.ignore_patterns()",
    "sys._version_info": "type(sys.version_info)",
    "threading.Lock": "type(threading.Lock())",
    "threading.RLock": "type(threading.RLock())",
    "unittest._Marker": "unittest.skip('')",
    "unittest._SubTestContext": "unittest.TestCase().subTest()",
    "unittest.mock._patcher": "unittest.mock.patch",
    "zlib._Compress": "type(zlib.compressobj())",
    "zlib._Decompress": "type(zlib.decompressobj())",
    "typing.NamedTuple": "collections.namedtuple('Point', 'x')",
}


def modules_of(source):
    """The standard packages that the source names, with the submodules imported."""
    modules = {}
    for dotted in re.findall(r"(?<![\w.'$/])[a-z_]\w*(?:\.\w+)+", source):
        package = dotted.partition(".")[0]
        if package in sys.stdlib_module_names:
            with contextlib.suppress(ImportError, AttributeError):
                pkgutil.resolve_name(dotted)
            modules[package] = importlib.import_module(package)
    return modules


@cache
def _compiled(source):
    return compile(source, "<sample>", "eval"), modules_of(source)


def evaluate(source):
    """The value of an expression in which standard modules need no import."""
    return eval(*_compiled(source))


def records(package):
    return [record for record in bundled_file(package).records() if record.name != CLASS_KEY]


@cache
def runtime(dotted):
    if dotted in HIDDEN:
        return evaluate(HIDDEN[dotted])
    # The aliases in `typing` hide the special methods of their classes.
    if dotted.startswith("typing.") and (
        origin := getattr(getattr(typing, dotted[7:], None), "__origin__", None)
    ):
        return origin
    try:
        return pkgutil.resolve_name(dotted)
    except (ImportError, AttributeError):
        return MISSING
