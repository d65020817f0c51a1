"""Arguments that let a trial see which of their methods a library runs.

effectlint analyses this very file with the trials. `stdlib_calls` wraps each method to note its calls.
The classes are final, or effectlint would allow for overrides that may do anything.
"""

from dataclasses import dataclass
from typing import final


@final
class Item:
    """Stands for any object. It can be added, ordered, hashed and formatted."""

    def __init__(self, answer: bool) -> None:
        self.answer = answer

    def __eq__(self, other):
        return self.answer

    def __ne__(self, other):
        return not self.answer

    def __lt__(self, other):
        return self.answer

    def __le__(self, other):
        return self.answer

    def __gt__(self, other):
        return not self.answer

    def __ge__(self, other):
        return not self.answer

    def __hash__(self):
        return 1

    def __bool__(self):
        return self.answer

    def __repr__(self):
        return "Item"

    def __str__(self):
        return "item"

    def __format__(self, spec):
        return "item"

    def __add__(self, other):
        return Item(self.answer)

    def __radd__(self, other):
        return Item(self.answer)

    def __sub__(self, other):
        return Item(self.answer)

    def __rsub__(self, other):
        return Item(self.answer)

    def __mul__(self, other):
        return Item(self.answer)

    def __rmul__(self, other):
        return Item(self.answer)

    def __getstate__(self):
        return {"answer": self.answer}

    def __setstate__(self, state):
        self.answer = True


@final
class Number:
    def __abs__(self):
        return 1

    def __neg__(self):
        return 1

    def __pos__(self):
        return 1

    def __invert__(self):
        return 1

    def __round__(self, digits=None):
        return 1

    def __trunc__(self):
        return 1

    def __floor__(self):
        return 1

    def __ceil__(self):
        return 1

    def __pow__(self, other, modulus=None):
        return 1

    def __rpow__(self, other):
        return 1

    def __divmod__(self, other):
        return 1

    def __rdivmod__(self, other):
        return 1


@final
class Index:
    def __index__(self):
        return 1


@final
class Integer:
    def __int__(self):
        return 1


@final
class Real:
    def __float__(self):
        return 0.5


@final
class Complex:
    def __complex__(self):
        return 1j


@final
class Binary:
    def __bytes__(self):
        return b"a"


@final
class Place:
    def __fspath__(self):
        return "a.txt"


@final
class Writer:
    def write(self, data):
        return 1

    def flush(self):
        pass

    def close(self):
        pass


@final
class Reader:
    def read(self, size=-1):
        return "[1]"

    def readline(self, size=-1):
        return ""


@dataclass(eq=False, repr=False)
@final
class Record:
    parts: list[Item]


# The rest hold the plain value that they stand for.


@final
class Stream:
    def __init__(self, values):
        self.values = values

    def __iter__(self):
        return iter(self.values)

    def __length_hint__(self):
        return 1


@final
class Rows:
    def __init__(self, values):
        self.values = values

    def __iter__(self):
        return iter(self.values)

    def __reversed__(self):
        return reversed(self.values)

    def __len__(self):
        return len(self.values)

    def __contains__(self, value):
        return True


@final
class Indexed:
    def __init__(self, values):
        self.values = values

    def __getitem__(self, index):
        return self.values[index]

    def __len__(self):
        return len(self.values)


@final
class Table:
    def __init__(self, pairs):
        self.pairs = pairs

    def keys(self):
        return list(self.pairs)

    def items(self):
        return list(self.pairs.items())

    def values(self):
        return list(self.pairs.values())

    def __getitem__(self, key):
        return self.pairs[key]

    def __iter__(self):
        return iter(self.pairs)

    def __len__(self):
        return len(self.pairs)

    def __contains__(self, key):
        return True


@final
class Lenient(dict):
    def __missing__(self, key):
        return "a"


@final
class Function:
    def __init__(self, result):
        self.result = result

    def __call__(self, *args, **kwargs):
        return self.result

    def run(self, *args, **kwargs):
        return self.result
