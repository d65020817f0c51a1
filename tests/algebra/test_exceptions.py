"""Guards against what the interpreter does with the same handlers."""

from functools import cache
from itertools import product

from effectlint.algebra.exceptions import ExceptionClass, Guard, escapes

CLASSES = (BaseException, Exception, LookupError, KeyError, IndexError, ValueError, SystemExit)
HANDLERS = list(product(CLASSES, [True, False]))


class KeyAndValueError(KeyError, ValueError):
    pass


@cache
def model(cls):
    return ExceptionClass(f"{cls.__module__}.{cls.__name__}", frozenset(map(model, cls.__mro__[1:-1])))


def guard(*handlers):
    return Guard(tuple((model(cls), swallowed) for cls, swallowed in handlers))


def is_swallowed(cls, first, second):
    try:
        raise cls
    except first[0]:
        return first[1]
    except second[0]:
        return second[1]
    except BaseException:
        return False


def test_is_a_follows_the_hierarchy():
    for one, other in product((*CLASSES, KeyAndValueError), repeat=2):
        assert model(one).is_a(model(other)) == issubclass(one, other)


def test_classes_of_one_name_are_not_the_same():
    assert not ExceptionClass("builtins.KeyError", frozenset()).is_a(model(KeyError))


def test_only_built_in_names_are_shortened():
    assert str(model(KeyError)) == "KeyError"
    assert str(ExceptionClass("shop.builtins.Full", frozenset())) == "shop.builtins.Full"


def test_a_guard_stops_a_class_if_it_swallows_all_its_subclasses():
    for raised, first, second in product(CLASSES, HANDLERS, HANDLERS):
        expected = all(is_swallowed(cls, first, second) for cls in CLASSES if issubclass(cls, raised))
        assert guard(first, second).stops(model(raised)) == expected, (raised, first, second)


def test_the_first_matching_handler_decides_for_a_class_with_two_bases():
    for first, second in product(HANDLERS, repeat=2):
        assert guard(first, second).stops(model(KeyAndValueError)) == is_swallowed(
            KeyAndValueError, first, second
        )


def test_an_exception_escapes_unless_some_guard_stops_it():
    passes_on, stops = guard((KeyError, False)), guard((LookupError, True))
    assert escapes(model(KeyError), [])
    assert escapes(model(KeyError), [guard(), passes_on])
    assert escapes(model(ValueError), [passes_on, stops])
    assert not escapes(model(KeyError), [passes_on, stops])
    assert not escapes(model(KeyError), [stops, passes_on])
