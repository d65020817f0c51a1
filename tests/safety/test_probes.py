import pytest

from tests.safety.probes import PROBES, Probe, read

ALL = [probe for path in sorted(PROBES.glob("*.txt")) for probe in read(path)]


@pytest.mark.parametrize("probe", ALL, ids=lambda probe: probe.name)
def test_probe(probe, tmp_path):
    probe.check(tmp_path.resolve())


@pytest.mark.parametrize(
    ("claim", "source", "complaint"),
    [
        ("impure f", "def f():\n    return 1\nprint(f())\n", "called pure"),
        ("differ", "def f():\n    return 1\ndef g():\n    return 1\nprint(f())\n", "proved equivalent"),
        ("fixed", "print(1)\n", "nothing is fixed"),
        # It prints its own source, so any fix shows.
        ("fixed", "def f():\n    n = 1\n    return 2\ndef g(): ...\nprint(open(__file__).read())\n", "turns"),
    ],
)
def test_a_false_claim_is_noticed(claim, source, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        Probe("false", [claim], {"main.py": source}).check(tmp_path.resolve())
