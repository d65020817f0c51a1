"""Normalises an automaton: takes out what is dead, and finds where paths meet."""

from __future__ import annotations

from collections import Counter

from effectlint.equiv.code import (
    ERROR,
    Branch,
    Close,
    Code,
    Exit,
    Head,
    Hold,
    Instruction,
    Jump,
    Kind,
    Label,
    Move,
    Op,
    Operand,
    Unreachable,
)


def simplify(code: Code) -> Code:
    _survey(code)
    for at, one in enumerate(code.instructions):
        if isinstance(one, Hold):
            is_read = code.live[at + 1] >> one.variable & 1
            code.instructions[at] = Jump(Label(at + 1)) if is_read else one.operation
    _survey(code)
    while _remove_dead(code):
        _survey(code)
    reached, waiting = Counter([code.landing[0]]), [code.landing[0]]
    for at in waiting:
        for target in {code.landing[one] for one in _successors(code, at)}:
            reached[target] += 1
            if reached[target] == 1:
                waiting.append(target)
    code.joins = {at for at, ways in reached.items() if ways > 1 or isinstance(code.instructions[at], Head)}
    return code


def _successors(code: Code, at: int, *, with_errors: bool = True) -> list[int]:
    match one := code.instructions[at]:
        case Jump():
            return [one.to.at]
        case Branch():
            return [one.then.at, one.otherwise.at]
        case Exit() | Unreachable():
            return []
        case Op() if with_errors and one.may_raise:
            return [at + 1, one.on_error.at]
    return [at + 1]


def _bits(*operands: Operand) -> int:
    bits = 0
    for one in operands:
        bits |= 1 << one if isinstance(one, int) else 0
    return bits


def _is_dead(one: Instruction, live_after: int) -> bool:
    if isinstance(one, Op):
        traits = one.traits
        is_idle = traits.kind is Kind.PURE or traits.is_droppable
        return is_idle and not (one.may_raise or traits.may_hang or live_after >> one.target & 1)
    return isinstance(one, Move | Close) and not live_after >> one.target & 1


def _needed(code: Code, at: int) -> int:
    """What only feeds dead instructions is dead too."""
    one, live = code.instructions[at], code.live
    after = live[at + 1]
    if _is_dead(one, after):
        return after
    match one:
        case Op():
            on_error = live[one.on_error.at] & ~_bits(ERROR) if one.may_raise else 0
            return after & ~_bits(one.target) | on_error | _bits(*one.operands, one.handling)
        case Close():
            return after & ~_bits(one.target) | _bits(*one.operands)
        case Move():
            return after & ~_bits(one.target) | _bits(one.source)
        case Branch():
            return live[one.then.at] | live[one.otherwise.at] | _bits(one.test)
        case Jump():
            return live[one.to.at]
        case Exit():
            return _bits(one.value)
        case Unreachable():
            return 0
    return after


def _survey(code: Code) -> None:
    count = len(code.instructions)
    code.live, before = [0] * (count + 1), None
    while code.live != before:
        before = list(code.live)
        for at in reversed(range(count)):
            code.live[at] = _needed(code, at)
    code.landing = list(range(count))
    # Only a jump to a loop's head goes backwards, and a head is no jump.
    for at in reversed(range(count)):
        if isinstance(one := code.instructions[at], Jump):
            code.landing[at] = code.landing[one.to.at]


def _remove_dead(code: Code) -> bool:
    instructions, skipped = code.instructions, {}
    probes = [
        one
        for at, one in enumerate(instructions)
        if isinstance(one, Op) and one.could_be_probe and _is_dead(one, code.live[at + 1])
    ]
    for dead in probes:
        dead.is_probe = True
    if probes:
        return True
    for at, one in enumerate(instructions):
        if _is_dead(one, code.live[at + 1]):
            skipped[at] = at + 1
        elif isinstance(one, Branch) and code.landing[one.then.at] == code.landing[one.otherwise.at]:
            skipped[at] = one.then.at
    unused = [loop for loop in code.idle_loops if _is_unused(code, *loop)]
    code.idle_loops = [loop for loop in code.idle_loops if loop not in unused]
    for start, end in unused:
        probe = next(
            (one for one in instructions[start:end] if isinstance(one, Op) and one.could_be_probe), None
        )
        if probe is None:
            skipped |= dict.fromkeys(range(start, end), end)
        else:
            probe.is_probe = True
    for at, target in skipped.items():
        instructions[at] = Jump(Label(target))
    return bool(skipped or unused)


def _is_unused(code: Code, start: int, end: int) -> bool:
    """Whether a loop without effects can only go on to what follows, and gives that nothing."""
    for at in range(start, end):
        one = code.instructions[at]
        if isinstance(one, Op | Close | Move) and code.live[end] >> one.target & 1:
            return False
        if not all(start <= target <= end for target in _successors(code, at, with_errors=False)):
            return False
    return True
