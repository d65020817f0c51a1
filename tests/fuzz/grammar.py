"""The expressions and statements of fuzzed programs, as templates. `expansion.py` fills them in.

`$int` is a hole for any production of `int`. Holes with the same digit (`$int1`) get the same text within
one template. `$new` and `$newlist` bind a local, `$var` and `$listvar` name a bound one. `$block` and `$gap`,
alone on a line, stand for statements. A production listed twice is drawn twice as often.

Lists only grow under a test of their length, and products have a constant factor, so every program ends.
"""


def _choices(text):
    return [each.strip() for line in text.strip().splitlines() for each in line.split(" | ")]


def templates(text):
    return [each.strip("\n") for each in text.split("\n\n")]


# What a hole becomes once expressions are nested deeply enough.
LEAVES = {
    "digit": _choices("0 | 1 | 2 | 3 | 8"),
    "int": _choices("$var | $var | $var | $digit | $cell"),
    "list": _choices("$listvar"),
    "ints": _choices("$listvar | $listvar | pair"),
    "test": _choices("$int > $digit | flag | $listvar"),
}

EXPRESSIONS = {
    "digit": LEAVES["digit"],
    "int": _choices("""
        $var | $var | $var | $var | $var | $var | $digit | $digit | $digit | $cell | $cell | LIMIT
        $int + $int | $var + $digit | $var * 3 | $var - $var | $var % 3 | len($list) | abs($var)
        $costly | $costly | $risky | $active | ($int if $test else $int) | table.get($int, 0)
    """),
    "costly": _choices("""
        weigh($list) | weigh($list) | weigh($list) | weigh($list) | gauge($list) | gauge($list)
        sum($ints) | sum($ints) | sum($ints) | sum(pair) | max($ints) | min($ints, default=0)
        sum($of_x for x in $ints) | len(set($ints)) | $list.count($digit) | sorted($ints)[0]
        triangle($var) | triangle($var) | box.size() | sum(table.values()) | sum(produce($list))
        sum(box) | sum(map(step, $ints)) | len(text.split()) | fold(step, $list) | sum(stream)
        weigh($list) | gauge($list) | sum($ints) | $rare | $rare | $rare | $rare | $rare | $rare
    """),
    # Something costly that reads a list, for the shapes that change that list out of sight.
    "reader": _choices("weigh | weigh | gauge | sum | hook"),
    "rare": _choices("""
        sum(marks) | len(sorted(marks)) | sum(len(row) for row in rows) | sum(map(sum, rows)) | hook($list)
        sum(sorted(table)) | len("".join(map(str, $ints))) | memo($var % 3) | remember($var) | sum(logged())
        span(Point($var, $list)) | span(point) | total_of(box) | total_of($ints) | total_of(stream)
        max($ints, key=step) | len(str(sorted($ints))) | weigh(values=$list) | max(*$ints, 0, 1)
        attempt($list) | sum(sorted($ints, reverse=flag)[:1]) | sum(v for v in $ints if v > own)
        sum(action(v) for v in $ints) | len(repr(sum(v * ratio for v in $ints))) | Box($var).size()
        sum(a * b for a, b in zip($ints, $ints)) | sum(k * v for k, v in table.items()) | wrapped($list)
    """),
    "risky": _choices("""
        12 // $var | 7 % $var | $list[0] | $list[$var] | table[$int] | int(text) | checked($int)
        $list.index($int) | next(iter($ints)) | 2 ** ($var % 3) | (1 << $var % 4 - 1) | rows[0][0]
        int(ratio) | round(ratio) | len($list[::$var]) | len(text.split(text)) | len(chr($var))
        len(range(0, 4, $var)) | divmod(7, $var)[0] | len(f"{$var:{text}}") | ord(text[0])
    """),
    "active": _choices("""
        step($int) | step($int) | tick() | $list.pop() | next(stream, 0) | box.level | (box + $int)
        len(box) | random.randint(0, 3) | action($int) | len(f"{box}") | box[$digit] | peek()
        table.setdefault($digit, $int) | table.pop($digit, 0) | Box($int).size() | shown($int)
        nudge() | ($var := $int) | rewire() | (maybe or 0) | len(marks) | Box.made
    """),
    "of_x": _choices("""
        x * 2 | x + $var | step(x) | step(x) | x % 3 | 12 // x | shown(x) | x + $costly | triangle(x)
    """),
    "if_x": _choices("x > $var | x % 2 == 0 | step(x) > 2 | x in $ints | 12 // x > 3 | shown(x) > 1 | x"),
    "list": _choices("""
        $listvar | $listvar | $listvar | $listvar | $listvar | $listvar | $listvar | $listvar | $listvar
        $listvar | $listvar | $listvar | $listvar | $listvar | $listvar | $listvar | $listvar | $listvar
        $built | same($listvar) | ($listvar or $listvar) | [$int, $int]
    """),
    "built": _choices("""
        sorted($ints) | sorted($ints) | doubled($list) | doubled($list) | list($ints) | $listvar[1:]
        [$of_x for x in $ints] | [x for x in $ints if $if_x] | list(produce($list)) | list(set($ints))
        sorted($ints, key=step) | list(rows)[0] | max(rows, key=len) | list(marks) | logged()
        sorted(marks) | $listvar[:2] + [$int] | [v for row in rows for v in row][:4] | list(table.values())
    """),
    "ints": _choices("$list | $list | $list | $list | pair | pair"),
    "iterable": _choices("""
        $ints | $ints | $ints | $ints | $ints | $ints | range(3) | range($var % 4) | (1, 2) | stream | box
        produce($list) | produce($list) | set($ints) | table | reversed($list) | map(step, $ints)
        marks | table.values() | iter($list) | ($of_x for x in $ints) | filter(step, $ints) | draining($list)
    """),
    "test": _choices("""
        $var > $digit | $var > $digit | $var < $var | $int == $int | $var % 2 | flag | flag | not flag
        $listvar | not $listvar | $int in $ints | $test and $test | $test or $test | box | $int in table
        box == $digit | $costly > $digit | $var in box | $listvar is $listvar
        maybe is None | 0 < $var < $int | ratio == ratio | $risky > $digit | $active
    """),
    # Equal values that can be told apart, and one that is not equal to itself.
    "alike": _choices("1 | True | 1.0 | 0 | 0.0 | -0.0 | False | ratio"),
    "error": _choices("ValueError | ValueError | KeyError | IndexError | ZeroDivisionError"),
    "caught": _choices("ValueError | LookupError | ArithmeticError | Exception | (ValueError, IndexError)"),
    "manager": _choices(
        "suppress($caught) | suppress(Exception) | Guard() | Guard() | scope() | lent($list)"
    ),
    "leave": _choices("return $int | return $digit | raise $error($var) | fail($var) | $jump"),
    "idle": _choices("""
        $int | $int + $int | $costly | $costly | $built | $test | ($int, $active) | f'{$int}' | Token($digit)
        [$active, $digit] | $test and $active | {$int: $int} | produce($list) | $risky | box.level
        $risky | $risky | enumerate(box) | (x for x in box) | lambda: $int | lambda x=$int: x | maybe + 1
        [Token($digit)] | Point($int, $list) | {$listvar} | $var < text | Box($int) | list($iterable)
    """),
    # What a helper does beside its job. `total` is its result so far, `values` its argument.
    "twist": _choices("pass | pass | pass | $twisted | $twisted"),
    "twisted": _choices("""
        total += count | total += len(LOG) | total += shared.value | $side | $side
        values.reverse() | values[:1] = [total % 5] | total += 12 // len(values) | total += LIMIT
        total += random.randint(0, 3) | total += checked(total - 3) | LOG[0] = total % 7
        total += Box.made | total += remember(1)
    """),
    "state": _choices("count | count | LOG[0] | shared.value"),
    "aside": _choices("pass | pass | pass | $side | $side"),
    "side": _choices("""
        print("seen") | print(count, LOG) | count += 1 | shared.value += 1 | checked(count)
        print(shared.value) | LOG[:1] = [sum(LOG) % 7 + 1]
    """),
}

# Writes that may or may not touch what the code around them reads.
CHANGES = templates("""
$listvar.reverse()

$listvar[:1] = [$int]

$listvar[0] = $int

if len($listvar1) < 6:
    $listvar1.append($int)

if len($listvar1) < 6:
    $listvar1 += [$int]

del $listvar[:1]

poke($list)

$listvar = $list

$newlist = $listvar

$newlist1 = $listvar
$newlist1[:1] = [$int]

$var = $int

$var += $int

$cell = $int

$cell += 1

tick()

box.bump()

table[$digit] = $int

table.pop($digit, 0)

marks ^= {$digit}

nudge()

rewire()

Box.made += 1

point.items[:1] = [$int]

for _ in draining($list):
    break

list(map(poke, [$listvar]))

setattr(box, "value", $int)

$var1, $var2 = $var2, $var1

for row in rows:
    row[:1] = [len(row) + 2]

print($int)

print($int, $list)

print(peek())

$new = $int

$new = $int

$new = $risky

$newlist = $built

$emit
""")

CONTROL = templates("""
if $test:
    $block

if $test:
    $block
else:
    $block

if $test:
    $leave

for $new in $iterable:
    $block

for $new in $iterable:
    $block
    if $test:
        break
else:
    $block

$fuel1 = 0
while $fuel1 < 3 and ($test):
    $fuel1 += 1
    $block

try:
    $block
except $caught:
    print("caught", $var, $cell)

try:
    $block
except $caught:
    $block
else:
    $block

try:
    $block
finally:
    print($var, $cell)

try:
    $block
finally:
    $block

with $manager:
    $block

match $int:
    case 0 | 1:
        $block
    case $new1 if $test:
        print($new1)

def $inner1() -> int:
    return $int
$block
print($inner1())

$new1 = $int
def $inner1(x: int) -> None:
    nonlocal $new1
    $new1 += x
$gap
$inner1($digit)
$block

$inner1 = produce($list)
print(next($inner1, 0))
$block
print(next($inner1, 0))

$inner1 = Token($digit)
$gap
$inner1 = None
print($var)

assert $test

$inner1 = []
for $new1 in $ints:
    $inner1.append(lambda: $new1 + $int)
    $gap
print([each() for each in $inner1])

$inner1 = ($of_x for x in $ints)
$block
print(list($inner1))

try:
    $block
    print($risky)
    $block
except $caught:
    print($var, $var, $cell, $listvar)
    raise

if maybe is not None:
    print(maybe + $int)
    $block
""")
