"""Makes arguments of typeshed's types: plain values, with the awkward ones well represented, and spies."""

import collections
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from effectlint.models.catalogue import Catalogue
from effectlint.models.hierarchy import Hierarchy
from effectlint.models.hints import TypeVariable
from effectlint.models.symbols import ANY, Hint
from tests.models import spies
from tests.models.stdlib_entries import evaluate, runtime

CATALOGUE = Catalogue(())
HIERARCHY = Hierarchy(CATALOGUE)


@dataclass(frozen=True)
class Sample:
    """A trial's parameter. `make` takes a random generator; `passed` makes the argument of the parameter."""

    annotation: str
    make: Callable
    passed: str = "{}"


_TEXTS = ["", "a", "ab c", " ", "1", "-1.5", "é", "\0", "(", "%", "%d", "{", "$a", "\\9", "a/b.c", "/", "1/0"]
_TEXTS += [
    "utf-8",
    "NFC",
    "2020-01-31",
    "<a>b</a>",
    "[1]",
    "a=1",
    "//[",
    "http://h:x/",
    "1.2.3.4",
    "md5",
    "i",
    ".c",
    "01:02",
]
_INTS = ["-1", "0", "1", "2", "3", "12", "300"]
_BYTES = ["b''", "b'a'", "b'ab'", "b'YQ=='", r"b'\xff\0'", "b'1234'"]
_FLOATS = ["0.0", "0.5", "-1.0", "2.0", "1e308", "math.inf", "math.nan"]
_BUFFERS = [f"bytearray({each})" for each in _BYTES]
_PATHS = ["pathlib.PurePath()", "pathlib.PurePath('/')", "pathlib.PurePath('a/b.c')"]
_ELEMENT = "xml.etree.ElementTree.XML('<a k=\"v\"><b>c</b></a>')"

# Expressions, so that each value is new.
SAMPLES = {
    "builtins.str": [repr(each) for each in _TEXTS],
    "builtins.int": _INTS,
    "builtins.bool": ["True", "False"],
    "builtins.float": _FLOATS,
    "builtins.complex": ["0j", "1 + 2j", "1e308 + 1e308j"],
    "builtins.bytes": _BYTES,
    "builtins.bytearray": _BUFFERS,
    "builtins.memoryview": [f"memoryview({each})" for each in _BUFFERS],
    "builtins.range": ["range(0)", "range(3)"],
    "builtins.slice": ["slice(1)", "slice(None, None, 2)", "slice(0, 1, 0)"],
    "types.NoneType": ["None"],
    "builtins.BaseException": ["BaseException('a')"],
    "builtins.Exception": ["Exception('a')"],
    "builtins.Warning": ["Warning('a')"],
    "pathlib.Path": ["pathlib.Path()", "pathlib.Path('a.txt')", "pathlib.Path('a/b.c')"],
    "decimal.Context": ["decimal.Context()"],
    "builtins.property": ["property(len)"],
    "contextlib.nullcontext": ["contextlib.nullcontext()"],
    "contextlib.suppress": ["contextlib.suppress(KeyError)"],
    "hashlib.blake2b": ["hashlib.blake2b()"],
    "hashlib.blake2s": ["hashlib.blake2s()"],
    "io.IOBase": ["open('a.txt', 'r+b')"],
    "itertools.chain": ["itertools.chain('a')"],
    "itertools.count": ["itertools.count()"],
    "itertools.cycle": ["itertools.cycle('a')"],
    "itertools.islice": ["itertools.islice('a', 1)"],
    "itertools.repeat": ["itertools.repeat(1)"],
    "uuid.SafeUUID": ["uuid.SafeUUID.safe"],
    "enum.Enum": ["uuid.SafeUUID.safe"],
    "enum.Flag": ["re.I"],
    "enum.IntFlag": ["re.I"],
    "json.JSONDecoder": ["json.JSONDecoder()"],
    "json.JSONEncoder": ["json.JSONEncoder()"],
    "logging.Logger": ["logging.getLogger('trial')"],
    "logging.LoggerAdapter": ["logging.LoggerAdapter(logging.getLogger('trial'))"],
    "operator.itemgetter": ["operator.itemgetter(0)", "operator.itemgetter('a')"],
    "os._Environ": ["os.environ"],
    "random.Random": ["random.Random(1)"],
    "random.SystemRandom": ["random.SystemRandom()"],
    "re.RegexFlag": ["re.I", "re.L"],
    "types.SimpleNamespace": ["types.SimpleNamespace(a=1)"],
    "unittest.TestCase": ["unittest.TestCase()"],
    "urllib.parse.ParseResult": ["urllib.parse.urlparse('//h:x/é')"],
    "io.TextIOWrapper": ["open('a.txt', 'r+')", "open('a.txt')"],
    "io.BufferedReader": ["open('a.txt', 'rb')"],
    "io.BufferedWriter": ["open('a.txt', 'ab')"],
    "pathlib.PurePath": _PATHS,
    "array.array": ["array.array('b')", "array.array('b', [1, 2])"],
    "ast.AST": ["ast.parse('x = f(1)')"],
    "calendar.Calendar": ["calendar.Calendar()"],
    "configparser.RawConfigParser": ["configparser.RawConfigParser({'a': '1'})"],
    "configparser.ConfigParser": ["configparser.ConfigParser({'a': '%(b)s'})"],
    "configparser.SectionProxy": ["configparser.ConfigParser({'a': 'x'})['DEFAULT']"],
    "datetime.date": ["datetime.date.min", "datetime.date.max", "datetime.date(2020, 2, 29)"],
    "datetime.datetime": ["datetime.datetime.min", "datetime.datetime.max.replace(tzinfo=datetime.UTC)"],
    "datetime.time": ["datetime.time(1)", "datetime.time(1, tzinfo=datetime.UTC)"],
    "datetime.timedelta": ["datetime.timedelta()", "datetime.timedelta(hours=1)", "datetime.timedelta.max"],
    "datetime.timezone": ["datetime.UTC"],
    "datetime.tzinfo": ["datetime.UTC"],
    "decimal.Decimal": [f"decimal.Decimal('{each}')" for each in ("0", "-1.5", "3", "inf", "nan", "snan")],
    "difflib.SequenceMatcher": ["difflib.SequenceMatcher(None, 'abc', 'abd')"],
    "fractions.Fraction": ["fractions.Fraction(0)", "fractions.Fraction(-3, 2)"],
    "_hashlib.HASH": ["hashlib.sha256()"],
    "hmac.HMAC": ["hmac.new(b'k', digestmod='sha256')"],
    "io.StringIO": ["io.StringIO()", r"io.StringIO('a\nb')"],
    "io.BytesIO": ["io.BytesIO()", r"io.BytesIO(b'a\nb')"],
    "ipaddress.IPv4Address": ["ipaddress.IPv4Address(0)"],
    "ipaddress.IPv4Network": ["ipaddress.IPv4Network('192.0.2.0/30')"],
    "statistics.NormalDist": ["statistics.NormalDist()", "statistics.NormalDist(1, 0)"],
    "string.Template": ["string.Template('$a')", "string.Template('$')"],
    "string.Formatter": ["string.Formatter()"],
    "struct.Struct": ["struct.Struct('b')", "struct.Struct('')"],
    "textwrap.TextWrapper": ["textwrap.TextWrapper(3)", "textwrap.TextWrapper(0)"],
    "time.struct_time": ["time.gmtime(0)"],
    "urllib.parse.SplitResult": ["urllib.parse.urlsplit('//h:x/é')"],
    "uuid.UUID": ["uuid.NAMESPACE_DNS"],
    "xml.etree.ElementTree.Element": [_ELEMENT],
    "xml.etree.ElementTree.ElementTree": [f"xml.etree.ElementTree.ElementTree({_ELEMENT})"],
}
_ANYTHING = {"Any", "builtins.object", "typing.Hashable"}
_ANYTHING |= {"_typeshed.SupportsDunderLT", "_typeshed.SupportsDunderGT"}
# What stands for an abstract class, beside the spies that have its members.
_STAND_INS = {
    "typing.SupportsIndex": ["builtins.int"],
    "typing.SupportsInt": ["builtins.int", "builtins.float"],
    "typing.SupportsFloat": ["builtins.float"],
    "typing.SupportsAbs": ["builtins.int", "builtins.complex"],
    "os.PathLike": ["pathlib.PurePath"],
    "numbers.Rational": ["fractions.Fraction"],
    "typing.IO": ["io.StringIO"],
    "typing.TextIO": ["io.StringIO"],
    "typing.BinaryIO": ["io.BytesIO"],
    "_typeshed.SupportsWrite": ["io.StringIO"],
    "_typeshed.SupportsRead": ["io.StringIO"],
    "typing_extensions.Buffer": ["builtins.bytes", "builtins.bytearray"],
    "collections.abc.Buffer": ["builtins.bytes", "builtins.bytearray"],
}
_SIZED = ["{}", "spies.Rows({})", "spies.Indexed({})"]
# Each with the class of the parameter, and the ways to pass it.
_COLLECTIONS = {
    "typing.Iterable": (list, [*_SIZED, "spies.Stream({})", "iter({})"]),
    "typing.Iterator": (list, ["iter({})"]),
    "_typeshed.SupportsNext": (list, ["iter({})"]),
    "typing.Sized": (list, _SIZED),
    **dict.fromkeys(["typing.Collection", "typing.Container", "typing.Reversible"], (list, _SIZED[:2])),
    **dict.fromkeys(["typing.Sequence", "_typeshed.SupportsLenAndGetItem"], (list, _SIZED[::2])),
    **dict.fromkeys(["builtins.list", "typing.MutableSequence"], (list, ["{}"])),
    **dict.fromkeys(["builtins.set", "typing.AbstractSet", "typing.MutableSet"], (set, ["{}"])),
    "builtins.frozenset": (frozenset, ["{}"]),
    "collections.deque": (collections.deque, ["{}"]),
    "collections.Counter": (collections.Counter, ["{}"]),
    "collections.UserList": (collections.UserList, ["{}"]),
}
_DICTS = ["{}", "spies.Lenient({})"]
_MAPPINGS = {
    **dict.fromkeys(["builtins.dict", "typing.MutableMapping"], (dict, _DICTS)),
    **dict.fromkeys(
        ["typing.Mapping", "_typeshed.SupportsKeysAndGetItem", "_typeshed.SupportsGetItem"],
        (dict, [*_DICTS, "spies.Table({})"]),
    ),
    **dict.fromkeys(["builtins._FormatMapMapping", "builtins._TranslateTable"], (dict, _DICTS)),
    "types.MappingProxyType": (dict, ["types.MappingProxyType({})"]),
    "collections.ChainMap": (dict, ["collections.ChainMap({})"]),
    "collections.OrderedDict": (collections.OrderedDict, ["{}"]),
    "collections.UserDict": (collections.UserDict, ["{}"]),
    "collections.defaultdict": (None, []),
}
ITEM = Sample("spies.Item", lambda rng: spies.Item(rng.random() < 0.5))
_SPIES = ("Index", "Integer", "Real", "Complex", "Binary", "Place", "Writer", "Reader", "Number")


def written(annotation, *sources):
    """A sample whose values are these expressions."""
    return Sample(annotation, lambda rng: evaluate(rng.choice(sources)))


@cache
def samples(hint):
    """The different kinds of value that have the type, the plainest first. There may be none."""
    name, args = hint.name, hint.args
    if name in _ANYTHING or name.endswith("Unpack"):
        return [ITEM]
    if name in SAMPLES:
        return [written(name.removeprefix("builtins.").replace("types.NoneType", "None"), *SAMPLES[name])]
    if name == "Literal":
        return [Sample("None", lambda _: None, repr(hint.value).replace("{", "{{"))]
    if name == "Union":
        found = [samples(each) for each in sorted(args, key=lambda each: each.name == "types.NoneType")]
        return list(dict.fromkeys(one for each in found for one in each))
    if isinstance(hint.value, TypeVariable):
        choices = hint.value.constraints or [hint.value.option("bound") or ANY]
        return [one for each in choices for one in samples(each)]
    if name in ("re.Pattern", "re.Match"):
        patterns = [re.compile("(?P<a>a)|(b)"), re.compile("")]
        values = patterns if name == "re.Pattern" else [each.match("a") for each in patterns]
        return [Sample(f"{name}[str]", lambda rng: rng.choice(values))]
    if name == "Callable":
        ways = ("spies.Function({}).run", "spies.Function({})")
        return [replace(one, passed=way) for one in _plain(args[0] if args else ANY)[:1] for way in ways]
    if name == "builtins.type":
        return [Sample("None", lambda _: None, _class_named(args[0].name if args else "Any"))]
    if name == "builtins.tuple":
        return _tuples(args or (ANY, Hint("...")))
    if name in _COLLECTIONS:
        return _collections(*_COLLECTIONS[name], (*args, ANY)[0])
    if name in _MAPPINGS:
        return _mappings(name, *(*args, ANY, ANY)[:2])
    return [one for each in _STAND_INS.get(name, ()) for one in samples(Hint(each))] + _spies(name)


def _plain(hint):
    return [each for each in samples(hint) if each.passed == "{}"]


def _class_named(name):
    return name.removeprefix("builtins.") if "." in name and isinstance(runtime(name), type) else "object"


def _spies(protocol):
    shape = HIERARCHY.shape(protocol)
    if not shape or not shape.is_protocol:
        return []
    wanted = {each.name for each in HIERARCHY.protocol_members(protocol)}
    kinds = [Sample(f"spies.{name}", lambda _, name=name: getattr(spies, name)()) for name in _SPIES]
    return [each for each in (ITEM, *kinds) if wanted <= vars(getattr(spies, each.annotation[6:])).keys()]


def _several(sample, rng):
    return [sample.make(rng) for _ in range(rng.choice((0, 1, 2, 3, 3)))]


def _tuples(args):
    if args[-1].name == "...":
        return [
            Sample(f"tuple[{one.annotation}, ...]", lambda rng, one=one: tuple(_several(one, rng)))
            for one in _plain(args[0])[:1]
        ]
    parts = [one for each in args for one in _plain(each)[:1]]
    annotation = f"tuple[{', '.join(each.annotation for each in parts)}]"
    made = Sample(annotation, lambda rng: tuple(each.make(rng) for each in parts))
    return [made] if len(parts) == len(args) else []


def _name(cls):
    return f"{cls.__module__}.{cls.__name__}".removeprefix("builtins.")


def _collections(cls, ways, held):
    found = [
        Sample(f"{_name(cls)}[{one.annotation}]", lambda rng, one=one: cls(_several(one, rng)))
        for one in _plain(held)[:4]
    ]
    return [replace(one, passed=way) for one in found[:1] for way in ways] + [
        replace(one, passed=ways[0]) for one in found[1:]
    ]


def _mappings(name, keys, values):
    cls, ways = _MAPPINGS[name]
    if not (_plain(keys) and _plain(values)):
        return []
    key, value = _plain(keys)[0], _plain(values)[0]
    inside = f"[{key.annotation}, {value.annotation}]"

    def pairs(rng):
        return {each: value.make(rng) for each in _several(key, rng)}

    found = [Sample(_name(cls) + inside, lambda rng: cls(pairs(rng)), way) for way in ways]
    if cls is None or ways[:2] == _DICTS:
        filling = Sample(
            f"collections.defaultdict{inside}", lambda rng: collections.defaultdict(str, pairs(rng))
        )
        found.append(filling)
    return found
