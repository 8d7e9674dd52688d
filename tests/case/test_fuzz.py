"""Any input gives a case or located errors. Set FUZZ_ROUNDS for a longer search."""

import os
import random
import re
from fractions import Fraction
from pathlib import Path

import pytest

from fortify.case.findings import Declared, InputError
from fortify.case.reader import read_case
from fortify.case.statements import Tokenizer, UnknownIdError, parse_inequalities
from fortify.model.errors import CaseError

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
EVERYTHING = Path(__file__).with_name("everything.yaml").read_text(encoding="utf-8")
TABLES = {
    "n.csv": 'id,terminal,sides,x,y\nA,yes,,0,1\nV,no,"A; B",1.5,2\n',
    "e.csv": "from;to;one_way;failure_probability\nA;V;no;0,1\nV;B;yes;2%\n",
    "a.csv": 'id,protects,cost,factor\nheat,"[V, A-V]",1,0.5\n',
    "v.csv": ",A,B\nA,,5\nB,3,\n",
}
TABLED = "network: {nodes: n.csv, edges: e.csv}\nactions: a.csv\nvolumes: v.csv\n"
LINE = "stations: {X: s.yaml, Y: s.yaml}\njoins: [[X.B, Y.A]]\nobjectives: {T: {flow: [X.A, Y.B]}}"
PIECES = [
    *"[]{},:;-#&*!|>'\"%@\t\n\\.=<(/ 01ä≥\0",
    *("[]", "{}", "[[]]", "[A, A]", "{a: b}", "''", "~", "&a ", "*a", "<<", "? ", "---", "0,5"),
    *("1e999", "-1", "nan", "1/0", "²", '"\\0"', '"\\ud800"', "nodes", "e.csv", "s.yaml", "x.xlsx"),
]


def mutated(text, rng):
    """The text with a few words or lines replaced, dropped or repeated."""
    parts = re.findall(rng.choice([r"[\w.%]+|\W", r".*\n?", r"\[[^][]*\]|\{[^{}]*\}|\w+|\W"]), text)
    words = [index for index, part in enumerate(parts) if part.strip(" :,\n")]
    for index in rng.choices(words, k=rng.randint(1, 3)):
        parts[index] = rng.choice([rng.choice(PIECES), parts[rng.choice(words)], ""])
    return "".join(parts)


def outcome(overrides=()):
    try:
        return "case" if read_case("c.yaml", overrides).analyses else "nothing"
    except CaseError as error:
        located = error.findings and all(finding.location for finding in error.findings)
        return "errors" if located else "unlocated"


@pytest.mark.parametrize("target", ["s.yaml", "everything", "line", *TABLES])
def test_mutated_file(write, target):
    rng = random.Random(target)
    main = TABLED if target in TABLES else EVERYTHING if target == "everything" else LINE
    files = {**TABLES, "s.yaml": EVERYTHING, "c.yaml": main}
    for name, text in files.items():
        write(name, text)
    name = target if target in files else "c.yaml"
    outcomes = {outcome()}
    for _ in range(ROUNDS):
        write(name, mutated(files[name], rng).encode())
        outcomes.add(outcome())
    assert outcomes == {"case", "errors"}


def test_random_bytes(write):
    rng = random.Random(1)
    for _ in range(ROUNDS):
        write(
            "c.yaml", rng.choice([b"", b"\xff\xfe", b"name: "]) + rng.randbytes(rng.randrange(30))
        )
        assert outcome() == "errors"


def test_random_overrides(write):
    rng = random.Random(2)
    write("c.yaml", EVERYTHING)
    paths = [
        *("budget", "name", "stations.X", "network.edges", "network.edges.bridge.between.0"),
        *("network.nodes.V1.sides.1", "actions.heating.protects", "constraints.2.requires"),
        *("analyses.open.objectives", "analyses.fixed.weights.AB.1", "scenarios.snow.factors.V1"),
    ]
    outcomes = set()
    for _ in range(ROUNDS):
        path = rng.choice(paths)
        path = rng.choice([path, mutated(path, rng)])
        outcomes.add(outcome([f"{path}={rng.choice(PIECES)}"]))
    assert outcomes == {"case", "errors"}


def test_random_statements_are_parsed_or_refused():
    rng = random.Random(3)
    tokenizer = Tokenizer(Declared({"a", "a-b", "b", "1", "2", "x y", "(", "'"}, "action"))
    pieces = ["a", "b", "1", "2", "x y", "<=", "+", "-", "*", " "] * 8 + PIECES + [")"]
    outcomes = set()
    for _ in range(ROUNDS * 30):
        text = "".join(rng.choices(pieces, k=rng.randrange(9)))
        try:
            outcomes.add(bool(parse_inequalities(tokenizer.split(text))))
        except (InputError, UnknownIdError):
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_parsed_statement_has_the_value_it_was_built_to_have():
    rng = random.Random(4)
    values = {name: Fraction(rng.randrange(99), 99) for name in ("a", "fix-a", "x 1", "010")}
    tokenizer = Tokenizer(Declared(values, "action"))

    def expression(depth):
        if not depth:
            return rng.choice(list(values.items()))
        (left, x), (right, y), n = expression(depth - 1), expression(depth - 1), rng.randint(1, 9)
        return rng.choice(
            [
                (f"{left} + {n} * ({right})", x + n * y),
                (f"{left} - ({right}) / {n}", x - y / n),
                (f"-({left}) + {n}", n - x),
            ]
        )

    for _ in range(ROUNDS):
        (left, x), (right, y) = expression(3), expression(2)
        (found,) = parse_inequalities(tokenizer.split(f"{left} >= {right}"))
        assert sum(c * values[n] for n, c in found.coefficients.items()) - found.limit == y - x
