"""Writes the calls that try an entry of the standard library, from its signatures."""

import ast
import fnmatch
import inspect
import itertools
import re
from dataclasses import dataclass, replace

from effectlint.models.hints import SELF
from effectlint.models.library import Library
from effectlint.models.loader import CLASS_KEY
from effectlint.models.matching import Matcher
from effectlint.models.signatures import binding, signatures
from effectlint.models.symbols import ANY, NONE, Hint, union
from tests.models import spies
from tests.models.stdlib_entries import MISSING, records, runtime
from tests.models.stdlib_values import CATALOGUE, HIERARCHY, ITEM, Sample, samples, written

# Only what computes is listed, so that a missing label cannot make a test touch the machine.
MODULES = """_hashlib array ast base64 binascii bisect builtins calendar cmath codecs collections colorsys
    configparser copy datetime decimal difflib fnmatch fractions functools hashlib heapq hmac html io
    ipaddress itertools json keyword math ntpath operator os.path pathlib pprint random re secrets shlex stat
    statistics string struct textwrap time tomllib types typing unicodedata urllib.parse uuid xml zlib
    _console asyncio contextlib csv dataclasses enum inspect logging os pickle sys unittest
    warnings""".split()  # noqa: SIM905
_LEVELS = "debug info warning warn error exception critical fatal log"
# Of these modules, only the entries that are named are run.
_ONLY = {
    "asyncio": "asyncio.sleep",
    "contextlib": "contextlib.closing contextlib.nullcontext* contextlib.suppress* *.redirect_std???",
    "inspect": "inspect.is* inspect.cleandoc",
    "logging": " ".join(f"logging*.{name}" for name in f"{_LEVELS} getLogger isEnabledFor".split()),
    "os": """os.fsencode os.fsdecode os.fspath os.getenv os.getcwd os.getpid os.urandom os.environ
        os._Environ.* os.PathLike.*""",
    "pickle": "pickle.dumps",
    "sys": "sys.std* sys.argv sys.exit sys.intern sys.get*encoding sys.exc_info",
    "unittest": "unittest.TestCase.assert* unittest.TestCase.fail",
    "warnings": "warnings.warn",
    "_console": "_console.Stream.write _console.Stream.flush _console.Stream.isatty",
}
_HARMLESS = {"order", "clock", "random", "io.console", "io.log", "io.env", "io.fs.read"}
# These have other labels too, or change a library's state. They are run all the same, in a temporary folder.
_ALSO = "builtins.open time.sleep asyncio.sleep io.TextIOWrapper.* io.Buffered[RW]*er.* typing.*IO.*"
# They close the standard input, take a descriptor, look for the host's address or change the environment.
_NEVER = """builtins.exit builtins.quit builtins.input io.FileIO io.open_code uuid.uuid1 uuid.getnode
    os.path.sameopenfile os._Environ.__setitem__ os._Environ.__delitem__
    os._Environ.pop* os._Environ.clear os._Environ.update
    os._Environ.setdefault os._Environ.__ior__ xml.etree.ElementTree.*parse xml.dom.minidom.parse xml.sax.*
    xml.etree.ElementTree.ElementTree configparser.*.read"""
# The interpreter has its own account of these, or they are known to do more than their entries say.
_LEFT_OUT = """collections.namedtuple functools.update_wrapper functools.wraps functools.partialmethod
    dataclasses.field typing.final typing.Hashable.* unittest.*Logs unittest.*CountEqual unittest.*DictEqual
    unittest.*SequenceEqual
    difflib.get_close_matches difflib.SequenceMatcher* xml.etree.*Element xml.etree.*.makeelement
    xml.etree.*find* typing.NewType builtins.BaseExceptionGroup.__new__"""
# Parameters that are private, stand for another, or are newer than Python 3.11.
_UNTRIED = set("_impl steps case_sensitive walk_up optimize show_empty scripting".split())  # noqa: SIM905

_TEXT = samples(Hint("builtins.str"))
_TABLES = samples(Hint("typing.Mapping", (Hint("builtins.str"), ANY)))
_NESTED = [ITEM, *_TEXT, *samples(Hint("builtins.list")), _TABLES[0], *samples(Hint("builtins.tuple"))]
_OPERANDS = [ITEM, *samples(union(map(Hint, ("builtins.int", "builtins.float", "builtins.list"))))]
_FIELDS = ["'%(a)s'", "'%s'", "'%r %d'", "'{a}'", "'{0!r}{1}'", "'{}'", "'$a'", "'a'", "'%'", "'{'"]
# Where a signature allows too much or says too little. The receiver is `self`.
_CHOSEN = {
    "builtins.open file": [written("str", "'a.txt'", "'missing/a'"), *samples(Hint("os.PathLike"))[1:]],
    "builtins.open opener": samples(NONE),
    "*.sleep seconds": [written("float", "0.0", "-1.0")],
    "*.sleep delay": [written("float", "0.0")],
    "os.path.* *path": samples(union(map(Hint, ("builtins.str", "builtins.bytes", "os.PathLike")))),
    "builtins.str.format* self": [written("str", *_FIELDS)],
    "builtins.str.__mod__ self": [written("str", *_FIELDS)],
    "builtins.str.__mod__ value": [*_NESTED, *_TABLES[1:]],
    "builtins.str.format_map mapping": _TABLES,
    "logging.* msg": [written("str", *_FIELDS), ITEM],
    "logging.* [*]": [ITEM, *_TABLES[::3]],
    "logging.* level": [written("int", "40")],
    "builtins.bytes.__mod__ self": [written("bytes", "b'%r'", "b'%'")],
    "builtins.object.__format__ format_spec": [written("str", "''", "'a'")],
    "builtins.compile mode": [written("str", "'exec'", "'a'")],
    "operator.itemgetter [*]": _TEXT,
    "operator.attrgetter [*]": _TEXT,
    "operator.mod a": samples(Hint("builtins.int")),
    "operator.mod b": samples(Hint("builtins.int")),
    "os._Environ.* key": _TEXT,
    "urllib.parse.urlencode quote_via": [Sample("str", _TEXT[0].make, "spies.Function({}).run")],
    "urllib.parse.urlunsplit components": samples(Hint("builtins.tuple", (Hint("builtins.str"),) * 5)),
    "urllib.parse.urlunparse components": samples(Hint("builtins.tuple", (Hint("builtins.str"),) * 6)),
    "dataclasses.* *obj": [Sample("spies.Record", lambda rng: spies.Record([ITEM.make(rng)]))],
    "dataclasses.fields class_or_instance": [Sample("spies.Record", lambda _: spies.Record([]))],
    "unittest.*.assertIs expr?": [*samples(NONE), ITEM],
    "unittest.*.assertIsNone obj": [*samples(NONE), ITEM],
    "json.* obj": _NESTED,
    "json.* o": _NESTED,
    "json.* cls": samples(NONE),
    "json.* [*][*]": [],
    "copy.* x": _NESTED,
    "pickle.* obj": _NESTED,
    "pprint.* object": _NESTED,
    "builtins.repr obj": _NESTED,
    "builtins.hash obj": [ITEM, *samples(Hint("builtins.tuple"))],
    "operator.itemgetter.__call__ obj": [*_TABLES, *samples(Hint("typing.Sequence"))],
    "_console.* self": [Sample("None", lambda _: None, "sys.stdout")],
    "typing.BinaryIO.* self": [written("typing.BinaryIO", "open('a.txt', 'r+b')")],
    "typing.*IO.* self": [written("typing.TextIO", "open('a.txt', 'r+')", "open('a.txt')")],
}
_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%", "and": "&"}
_SYMBOLS |= {"or": "|", "xor": "^", "eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
# The interpreter has short cuts for these, so they are tried as people write them too.
_SYNTAX = {f"__{name}__": f"{{}} {symbol} {{}}" for name, symbol in _SYMBOLS.items()}
_SYNTAX |= {"__getitem__": "{}[{}]", "__contains__": "{1} in {0}", "__len__": "len({})"}
_SYNTAX |= {f"__{name}__": f"{name}({{}})" for name in ("str", "repr", "hash", "bool")}
_LIBRARY = Library()


@dataclass(frozen=True)
class Trial:
    """An expression over the parameters `p0`, `p1`…"""

    table: str
    name: str
    parameters: tuple[Sample, ...]
    expression: str
    # The library's own names for what is passed.
    passes: frozenset[str] = frozenset()
    # It is `p0`'s method, or it is a class: the source of the same call for a subclass, `Spy`.
    for_subclass: str = ""

    def __str__(self):
        types = ", ".join(f"p{index}: {each.annotation}" for index, each in enumerate(self.parameters))
        return f"{self.expression} with {types}"


def _matches(dotted, patterns):
    return any(fnmatch.fnmatchcase(dotted, pattern) for pattern in patterns.split())


def canonical(table, name):
    """The name under which effectlint looks the entry up."""
    node = CATALOGUE.module(table) or CATALOGUE.find(table)
    return f"{node.name}.{name}" if node.kind == "class" else CATALOGUE.find(f"{table}.{name}").name


def entries(module):
    """The table and name of each entry that may be run. A class tries again what it inherits and changes."""
    found = {}
    for record in records(module.partition(".")[0]):
        table = record.table
        if f"{table}.".startswith(f"{module}.") and not record.origin:
            found[table, record.name] = record.entry()
    for table in dict.fromkeys(table for table, _ in found):
        if (node := CATALOGUE.find(table)) and node.kind == "class":
            found = {(table, name): entry for name, entry in _inherited(table, node.name)} | found
    return [key for key, entry in sorted(found.items()) if _may_run(module, ".".join(key), entry)]


def _inherited(table, cls):
    real = runtime(table)
    in_python = (name for name in dir(real) if inspect.isfunction(getattr(real, name, None)))
    own = {*HIERARCHY.declared(cls), *getattr(real, "__dict__", ()), *in_python} - {CLASS_KEY}
    return [(name, one.entry) for name in own if (one := _LIBRARY.member(cls, name)) and one.entry]


def _may_run(module, dotted, entry):
    if _matches(dotted, f"{_NEVER} {_LEFT_OUT}") or not _matches(dotted, _ONLY.get(module, "*")):
        return False
    behaviours = [entry.behaviour, *(each.behaviour for each in entry.variants)]
    text = " ".join(ast.unparse(one) for each in behaviours for one in (*each.does, each.returns) if one)
    labels = {*(one for each in behaviours for one in each.effects), *re.findall(r"effect\('(.*?)'", text)}
    is_contained = labels <= _HARMLESS and not re.search(r"(write|store)\(shared|opaque", text)
    return _matches(dotted, _ALSO) or (is_contained and entry.terminates and not entry.frames)


def trials(table, name):
    """The calls, and the names of all the parameters that the entry has."""
    node = CATALOGUE.module(table) or CATALOGUE.find(table)
    dotted = f"{table}.{name}"
    if node.kind == "class":
        return _of_member(table, name, node.name)
    if getattr(runtime(table), name, MISSING) is MISSING:
        return [], set()
    symbol, callee = _LIBRARY.resolve(dotted), dotted.removeprefix("builtins.")
    if symbol.kind == "variable":
        return [Trial(table, name, (), callee)], set()
    if symbol.kind == "class":
        overloads = Matcher(HIERARCHY).constructors(symbol.name)
        return _calls(table, name, overloads, None, f"{callee}({{}})", "Spy({})")
    # It may be a method of a hidden instance, as `random.choice` is.
    definition = _LIBRARY._declarations[symbol].definition if symbol in _LIBRARY._declarations else None
    return _calls(table, name, signatures(definition) if definition else (), None, f"{callee}({{}})")


def _of_member(table, name, cls):
    symbol, owner = _LIBRARY.member(cls, name), HIERARCHY.generic_instance(cls)
    receivers = _chosen(table, name, "self")
    if receivers is None:
        receivers = [each for each in samples(owner) if "spies." not in each.passed]
        receivers = receivers[:1] if cls != "builtins.object" else [written("object", "object()")]
        if receivers and HIERARCHY.is_abstract(cls) and receivers[0].passed == "{}":
            inside = "".join(receivers[0].annotation.partition("[")[1:])
            receivers = [replace(receivers[0], annotation=cls + inside)]
    if symbol is None or not (receivers or symbol.binding != "instance"):
        return [], set()
    receiver, spelt = receivers[0] if receivers else None, table.removeprefix("builtins.")
    if symbol.kind == "variable" and receiver:
        return [Trial(table, name, (receiver,), f"{receiver.passed.format('p0')}.{name}")], set()
    declared = _LIBRARY._declarations.get(symbol)
    if not declared or not declared.definition.functions:
        return [], set()
    method = declared.definition
    known = HIERARCHY.seen_from(owner, method) | {SELF: owner}
    overloads = [each.substituted(known) for each in signatures(method, constructs=name == "__new__")]
    if name == "__new__":
        return _calls(table, name, overloads, None, f"{spelt}.__new__({spelt}, {{}})")
    if binding(method) != "instance":
        return _calls(table, name, overloads, None, f"{spelt}.{name}({{}})", f"Spy.{name}({{}})")
    call = f"{receiver.passed.format('p0')}.{name}({{}})"
    return _calls(table, name, overloads, receiver, call, f"Base.{name}(p0, {{}})")


def _chosen(table, name, parameter):
    wanted = f"{table}.{name} {parameter}"
    return next((found for pattern, found in _CHOSEN.items() if fnmatch.fnmatchcase(wanted, pattern)), None)


def _calls(table, name, overloads, receiver, call, for_subclass=""):
    """Each kind of value for each parameter, with the plainest for those that must come with it."""
    found, wanted = {}, set()
    for signature in overloads:
        names = dict.fromkeys([*signature.positional, *sorted(signature.types.keys() - {""})])
        choices = {}
        for each in names:
            hint, chosen = signature.types[each], _chosen(table, name, each)
            is_operand = table == "operator" and hint == ANY
            choices[each] = chosen if chosen is not None else _OPERANDS if is_operand else samples(hint)
            if chosen != [] and each not in _UNTRIED:
                wanted.add(each)
        # The overloads of `zip` and its like for many iterables add little.
        is_repeat = sum(each.startswith("iter") for each in signature.required) > 3 and "*" not in choices
        for given in itertools.islice(_arguments(signature, choices), 1 if is_repeat else None):
            trial = _trial(table, name, signature, given, receiver, call, for_subclass)
            for each in (trial, *_as_syntax(trial, receiver, given)):
                found.setdefault(str(each), each)
    return list(found.values()), wanted


def _arguments(signature, choices):
    order = signature.positional
    if not all(choices[each] for each in signature.required):
        return
    least = [(each, choices[each][0]) for each in choices if each in signature.required]
    yield least
    for name in (each for each in choices if each not in _UNTRIED):
        is_by_position = name == "*" or (name in order and name not in signature.by_keyword)
        before = order[: order.index(name)] if name in order else order
        if not all(choices[each] for each in before if is_by_position):
            continue
        base = dict(least) | {each: choices[each][0] for each in before if is_by_position}
        for sample in choices[name]:
            given = [
                (each, sample if each == name else base[each]) for each in choices if each in (*base, name)
            ]
            yield given
            if name == "*":
                yield [*given[: len(order)], (name, sample), *given[len(order) :]]
            # `AnyStr` and its like want the same kind everywhere.
            yield [(each, sample if choices[each] == choices[name] else one) for each, one in given]


def _trial(table, name, signature, given, receiver, call, for_subclass):
    parameters, spelt = [receiver] if receiver else [], []
    for index, (each, sample) in enumerate(given):
        is_by_position = each == "*" or signature.positional[index : index + 1] == (each,)
        keyword = "" if is_by_position else "a=" if each == "**" else f"{each}="
        spelt.append(keyword + sample.passed.format(f"p{len(parameters)}"))
        parameters.append(sample)
    arguments, passes = ", ".join(spelt), frozenset(each for each, _ in given)
    return Trial(
        table, name, tuple(parameters), call.format(arguments), passes, for_subclass.format(arguments)
    )


def _as_syntax(trial, receiver, given):
    syntax = _SYNTAX.get(trial.name)
    if receiver and syntax and syntax.count("{") == len(given) + 1:
        operands = [each.passed.format(f"p{index}") for index, each in enumerate(trial.parameters)]
        yield replace(trial, expression=syntax.format(*operands), for_subclass="")
