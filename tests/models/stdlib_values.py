"""Makes values of typeshed's types, with the awkward ones well represented."""

import collections
import re

from effectlint.models.hints import TypeVariable
from effectlint.models.symbols import Hint
from tests.models.stdlib_entries import evaluate


class UnsupportedError(Exception):
    """No value of this type can be made."""


class Item(int):
    """Stands for any object. It can be added, ordered and hashed, and its identity can be followed."""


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
    "typing.SupportsIndex": _INTS,
    "typing.SupportsInt": _INTS,
    "typing.SupportsFloat": _FLOATS,
    "typing_extensions.Buffer": _BYTES + _BUFFERS,
    "collections.abc.Buffer": _BYTES + _BUFFERS,
    "os.PathLike": _PATHS,
    "pathlib.PurePath": _PATHS,
    "array.array": ["array.array('b')", "array.array('b', [1, 2])"],
    "ast.AST": ["ast.parse('x = f(1)')"],
    "calendar.Calendar": ["calendar.Calendar()"],
    "collections.Counter": ["collections.Counter()", "collections.Counter([1, 1, 2])"],
    "collections.deque": ["collections.deque()", "collections.deque([1, 2], 2)"],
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
_COLLECTIONS = {
    **dict.fromkeys(["builtins.list", "typing.MutableSequence", "typing.Sequence", "typing.Iterable"], list),
    **dict.fromkeys(["typing.Collection", "typing.Sized", "typing.Container", "typing.Reversible"], list),
    "_typeshed.SupportsLenAndGetItem": list,
    **dict.fromkeys(["builtins.set", "typing.AbstractSet"], set),
    "builtins.frozenset": frozenset,
    "collections.UserList": collections.UserList,
}
_MAPPINGS = {
    **dict.fromkeys(["builtins.dict", "typing.Mapping", "typing.MutableMapping"], dict),
    "_typeshed.SupportsKeysAndGetItem": dict,
    "collections.OrderedDict": collections.OrderedDict,
    "collections.ChainMap": collections.ChainMap,
    "collections.UserDict": collections.UserDict,
    "collections.defaultdict": lambda pairs: collections.defaultdict(int, pairs),
}
_ANY = Hint("Any")


class Values:
    """The arguments of one call: a type variable or a union means the same type in all of them."""

    def __init__(self, rng):
        self._rng = rng
        self._solved = {}

    def make(self, hint):
        name, args, rng = hint.name, hint.args, self._rng
        if name in _ANYTHING:
            return Item(rng.randrange(3))
        if name == "os.PathLike" and not isinstance(self.make(args[0]), str):
            raise UnsupportedError(name)
        if name in SAMPLES:
            return evaluate(rng.choice(SAMPLES[name]))
        if name in ("re.Pattern", "re.Match"):
            text = str if isinstance(self.make(args[0]), str) else str.encode
            pattern = re.compile(text(rng.choice(["(?P<a>a)|(b)", ""])))
            return pattern if name == "re.Pattern" else pattern.match(text("a"))
        if name == "Literal":
            return hint.value
        if name == "Union":
            return self.make(self._solved.setdefault(hint, rng.choice(args)))
        if isinstance(hint.value, TypeVariable):
            choices = hint.value.constraints or [hint.value.option("bound") or _ANY]
            return self.make(self._solved.setdefault(hint, rng.choice(choices)))
        if name == "Callable":
            result = self.make(args[0] if args else _ANY)
            return lambda *_, **__: result
        if name == "builtins.tuple" and args and args[-1].name != "...":
            return tuple(map(self.make, args))
        first, second, *_ = (*args, _ANY, _ANY)
        sizes = range(rng.randrange(4))
        if name == "builtins.tuple":
            return tuple(self.make(first) for _ in sizes)
        if name in _COLLECTIONS:
            return _COLLECTIONS[name]([self.make(first) for _ in sizes])
        if name in _MAPPINGS:
            return _MAPPINGS[name]({self.make(first): self.make(second) for _ in sizes})
        raise UnsupportedError(name)
