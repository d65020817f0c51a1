"""For each fixing rule, statements of the shape it looks for. What fills the holes decides if a fix holds."""

from tests.fuzz.grammar import templates

SHAPES = {
    "dead-computation": templates("""
$unused = $idle

$unused = $costly

$idle

$unused1 = $int
$gap
$unused = $unused1 + 1

for x in $iterable:
    $unused = $of_x

$unused1 = 0
for x in $iterable:
    $unused1 += $of_x

$unused, $new = $int, $int

$unused1 = $int
if $test:
    del $unused1

$unused = $int
print(sorted(locals()))

$var = $int

$unused = $idle  # a remark

print($var); $unused = $idle

if $test: $unused = $idle

$unused1 = $built
$unused1.append($int)

$unused1 = $listvar
$unused1[:1] = [$int]

try:
    $idle
except (ArithmeticError, LookupError, ValueError, TypeError):
    print("probed")

$unused = [Token($digit), $int]
print($var)
"""),
    "dead-store": templates("""
$new1 = $int
$gap
$new1 = $int

$var1 = $int
if $test:
    $var1 = $int
else:
    $block

$new1 = $int
if $test:
    $new1 = $digit
else:
    $new1 = $int

$new1 = $digit
with $manager:
    $new1 = $risky

$new1 = $digit
for x in $iterable:
    $new1 = $of_x

$cell1 = $int
$gap
$cell1 = $int

$cell1 = $digit
$gap
$cell1 = $var

$new1 = $cell1
$gap
$cell1 = $new1

$cell1 = $cell1

with $manager:
    $cell1 = $digit
$cell1 = $int

$cell1 = $digit
for x in $iterable:
    pass
$cell1 = $int

$cell1 = $var1
$gap
$new = $cell1

table[$digit1] = $int
table[$digit] = $int
table[$digit1] = $int

$cell1 = $digit
$new = $int
$cell1 = $int

$cell1 = $digit
$cell = $int
$cell1 = $digit

$listvar1[$var1] = $digit
$gap
$listvar1[$var1] = $digit

box.token = Token(1)
$gap
box.token = Token(2)

$unused1 = Token(1)
$gap
$unused1 = Token(2)
print($unused1.tag)

def $inner1(x: int) -> None:
    nonlocal own
    own = x
    print($int)
    own = x + 1
$inner1($var)
print(own)
"""),
    "duplicate-computation": templates("""
$new = $costly1
$gap
$new = $costly1

$new = $costly1
$block
$new = $costly1 + $int

$new = $costly1 + $int + $costly1

if $costly1 > $digit:
    $gap
    print($costly1)

$newlist = $built1
$gap
$newlist = $built1
$gap

print(sum($built1), len($built1))

$newlist = [$of_x1 for x in $ints if $of_x1]

$newlist = [triangle(x) for x in $ints if triangle(x) > $digit]

if $test:
    $var = $costly1
$new = $costly1

with $manager:
    $var = $costly1
$new = $costly1

$new = ($test and $costly1) or $costly1

$new = $costly1 + $active + $costly1

with $manager:
    $var = $reader1($listvar1)
    $gap
$new = $reader1($listvar1)

with lent($listvar1):
    $var = $reader1($listvar1)
$new = $reader1($listvar1)

$inner1 = produce($listvar1)
$new = next($inner1, 0)
$new = $reader1($listvar1)
$inner1 = None
$new = $reader1($listvar1)

for x in produce($listvar1):
    $var = $reader1($listvar1)
    if $if_x:
        break
    $var += $reader1($listvar1)
$new = $reader1($listvar1)

$inner1 = Token($digit)
$new = $reader1(LOG)
del $inner1
$new = $reader1(LOG)

$inner1 = [Token($digit)]
$new = $reader1(LOG)
$inner1.clear()
$new = $reader1(LOG)

$newlist1 = [$int, $int]
$inner1 = [$newlist1]
$new = $reader1($newlist1)
poke($inner1[0])
$new = $reader1($newlist1)

$newlist1 = [$int, $int]
box.items = $newlist1
$new = $reader1($newlist1)
$gap
box.bump()
$new = $reader1($newlist1)

$new1 = $costly1
$new1 += 1
$new = $costly1

$newlist1 = $built1
$newlist2 = $built1
print($newlist1 is $newlist2)

try:
    $var = $costly1
    $gap
except $caught:
    $var = $costly1

$new = $costly1
$inner1 = lambda: $costly1
$gap
print($inner1())

$new = $costly1
for x in $iterable:
    print($costly1)
    $gap
"""),
    "unreachable": templates("""
if $test:
    $leave
    $block

if $test:
    fail($int)
    $block

if $test:
    box.refuse()
    $block

with $manager:
    fail($var)
    $gap
print($var)

try:
    fail($var)
    $gap
except $caught:
    $block

for $new in nothing($list):
    $block

for $new in nothing($list):
    $block
else:
    $block

if $test:
    while True:
        $gap
        if $test:
            break
        return $int
    $block

if $test:
    try:
        $leave
    finally:
        $block
    $block
"""),
    "loop-invariant": templates("""
for $new1 in $iterable:
    $new2 = $costly
    $gap
    $var += $new1 + $new2

$new1 = 0
for x in $iterable:
    $gap
    $new1 += x + $costly

for x in $iterable:
    if $if_x:
        $var += $costly
    $gap

for x in $iterable:
    print(x, $costly)

for x in $iterable:
    $newlist1 = $built
    $gap
    $var += len($newlist1)

$new1 = 0
for x in $iterable:
    $new1 = $costly
    $gap

$newlist = [x + $costly for x in $ints]

$newlist = [x for x in $ints if x in $built]

$fuel1 = 0
while $fuel1 < min($costly, 3):
    $fuel1 += 1
    $block

for x in $iterable:
    if $if_x:
        break
    $var += $costly

for x in draining($listvar1):
    $var += $reader($listvar1)

for x in $iterable:
    $unused = Token(x)
    $var += $reader(LOG)

$newlist1 = [$int]
for x in $iterable:
    $var += $reader($newlist1)
    $gap
    with $manager:
        $gap
        pass

for x in $iterable:
    for $new1 in $ints:
        $var += $new1 + $costly
    $gap

for x in $iterable:
    try:
        $var += $costly
    except $caught:
        $block

$var1 = 0
for x in $iterable:
    print($var1)
    $var1 = $costly

for x in $iterable:
    rows[0] = $built
    rows.reverse()
"""),
    "lambda-hoist": templates("""
$newlist = sorted($ints, key=lambda x: abs(x - $costly))

$newlist = sorted($ints, key=lambda x: x % 3 + sum(pair))

$newlist = list(map(lambda x: $of_x + $costly, $ints))

$new = max($ints, key=lambda x: x * 2 - $costly, default=0)

$new = fold(lambda x: x + $costly, $list)

$inner1 = lambda x: x + $costly
$gap
$new = $inner1(1) + $inner1($var)

def $inner1(x: int) -> int:
    return x + $costly
$gap
$newlist = [$inner1(x) for x in $ints]

$inner1 = filter(lambda x: x < $costly, $ints)
$gap
$newlist = list($inner1)

if $test:
    return lambda x: x + $costly
"""),
    "late-guard": templates("""
$new1 = $costly
if $test:
    $leave
print($new1)

$newlist1 = $built
if $var > $digit:
    $leave
print($newlist1)

$new1 = $costly
$gap
if $test:
    $leave
print($new1)

$new1 = $costly
if $test:
    $gap
    $leave
print($new1)

$var1 = $costly
if flag:
    $leave
print($var1)

$cell = $costly
if $test:
    $leave

$new1 = sum($ints)
if $var < $digit:
    $leave
print($new1)

$newlist1 = sorted($ints)
if not $listvar:
    $leave
print($newlist1)

$var1 = weigh($list)
try:
    $var1 = sum($ints)
    if $test:
        $leave
    print($var1)
finally:
    print($var)

for $new2 in $iterable:
    $var1 = $costly
    if $new2 > $digit:
        $jump
    print($var1)
"""),
    "eager-consumer": templates("""
print(any([$if_x for x in $iterable]))

print(all([$if_x for x in $iterable]))

$new = next(iter([$of_x for x in $iterable]), 0)

$new = next(iter([x for x in $iterable if $if_x]))

$new = [$of_x for x in $iterable][0]

print($int in [$of_x for x in $iterable])

print($int in list($iterable))

print(any(list($iterable)))

$new = len(set(sorted($iterable)))

$newlist = list(set(sorted($iterable)))

$newlist = sorted(sorted($iterable), key=step)

$newlist = sorted(list($iterable))

$new = sum(sorted($iterable))

$new = sum([$of_x for x in $iterable])
"""),
    "identical-branches": templates("""
if $test:
    $block1
else:
    $block1

if $test:
    $block
elif $test:
    $block1
else:
    $block1

if $test:
    $block1
elif $test:
    $block1

$new = $int1 if $test else $int1

$new = 1 if $test else True
"""),
}
