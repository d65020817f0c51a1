"""What a computation rests on or risks, besides its effects. A set of them is an `int` of these bits."""

from typing import Final

# The assumptions that docs/effects.md names.
ANNOTATED: Final = 1 << 0
PLAIN_OPERANDS: Final = 1 << 1

# A type or a call target is the likely one, but other code could supply another.
GUESSED: Final = 1 << 2
# A method that code outside the project may override, or a function that something may replace.
REPLACEABLE: Final = 1 << 3
# It may raise something that `raises` does not list: a NameError, or a TypeError from operands.
MAY_FAIL: Final = 1 << 4
DIVERGES: Final = 1 << 5
# Equal calls may give different results.
VARIES: Final = 1 << 6
SUSPENDS: Final = 1 << 7
READS_FRAMES: Final = 1 << 8
# It looks up a key in a mapping that may be a `defaultdict`, and so may add that key.
INSERTS: Final = 1 << 9
# It changes state that no summary shows, such as a cache, or makes an object with a finaliser.
HIDDEN_STATE: Final = 1 << 10
# Its result depends on the identity of an object.
IDENTITY: Final = 1 << 11
COSTLY: Final = 1 << 12
UNKNOWN: Final = 1 << 13

# It rests on a library's model that no test has run, or on a class that a library builds.
UNTESTED: Final = 1 << 14
# It gives an object or a function to code that is not seen, which may keep it.
HANDS_OVER: Final = 1 << 15
# While it goes on, a library may use what it was handed before: a stream, a handler, a callback.
CALLS_BACK: Final = 1 << 16
# Only in the basis of a type: the project replaces its members, so any use runs unknown code.
OPEN: Final = 1 << 17
# It takes or releases a lock, or otherwise deals with another thread.
SYNCHRONISES: Final = 1 << 18

COUNT: Final = 19

# What an unsafe fix may rest on, and a safe one may not.
UNPROVED: Final = PLAIN_OPERANDS | UNTESTED
# The call targets may be others than those that were followed.
UNSURE: Final = GUESSED | REPLACEABLE | OPEN

ASSUMPTIONS: Final = {
    ANNOTATED: "annotations-hold",
    PLAIN_OPERANDS: "plain-operands",
    GUESSED: "inferred-types",
    REPLACEABLE: "no-outside-patching",
}
