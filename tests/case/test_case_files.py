"""Case files as people save and type them, and as they get them wrong."""

import json
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import ENVIRONMENT, REFERENCE, ROOT, reference_case, refusal

import parbdg
from parbdg.case.case import parse_case
from parbdg.case.formula import Laboratory, Scope, parse_constant, parse_formula

CLEAN = """\
# a mixture
grid:
  points: [128]
  half_width: 12.5
model:
  trap: [1]
  beta: [[100, 94], [94, 97]]
  rabi: -0.7
solver:
  tolerance: 1.0e-8
"""
FUZZ = settings(
    max_examples=int(ENVIRONMENT.get("PARBDG_FUZZ", 400)),
    deadline=None,
    database=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)


def read(content, name="case.yaml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return parbdg.Case.read(name)


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("a mixture", "mélange, 5 µm").encode("latin-1"),
        CLEAN.replace("a mixture", "\x81\x85 odd").encode("latin-1"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace("  rabi", "\trabi"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("1.0e-8", "1e-8"),
        CLEAN.replace("1.0e-8", "1D-8"),
        CLEAN.replace("-", "−"),
        CLEAN.replace("12.5", "'12.5'").replace("[128]", '["128"]').replace("-0.7", "“-0.7”"),
        CLEAN.upper(),
        CLEAN.replace("half_width", "Half-Width"),
        CLEAN.replace("[128]", "128").replace("[1]", "1"),
        CLEAN.replace("[[100, 94], [94, 97]]", "[[100,&a 94],[*a ,97]]"),
        f"---\n{CLEAN}...\n",
        f"```yaml\n{CLEAN}```\n",
        '// a mixture\n{"grid": {"points": [128], "half_width": 12.5},\n  // tight\n'
        '"solver": {"tolerance": 1e-8},\n'
        '"model": {"trap": [1], "beta": [[100, 94], [94, 97]], "rabi": -0.7}}',
        json.dumps(
            {
                "grid": {"points": [128], "half_width": 12.5},
                "solver": {"tolerance": 1e-8},
                "model": {"trap": [1], "beta": [[100, 94], [94, 97]], "rabi": -0.7},
            },
            indent="\t",
        ),
    ],
)
def test_as_people_save_and_type_it(content):
    case, clean = read(content, "un cas accentué.yaml"), read(CLEAN)
    assert case._problem == clean._problem and case._keys.solver.tolerance == 1e-8
    assert case._problem.model.rabi == -0.7 and case._problem.half_width == (12.5,)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "12,5", r":4: grid.half_width: .*decimal comma"),
        ("rabi: -0.7", "fractions: [0,2, 0,8]", r":8: model.fractions: .*decimal comma"),
        ("rabi: -0.7", "rabi: 1\n  Rabi: 2", r":9: model.rabi: given twice, first on line 8"),
        ("rabi:", "raby:", r":8: model.raby: unknown key; did you mean rabi"),
        ("  rabi:", "rabi:", r":8: rabi: unknown key; did you mean model.rabi"),
        ("beta", "betta", "did you mean beta"),
        ("[94, 97]", "[95, 97]", r":7: model.beta: must be symmetric"),
        ("[94, 97]", "[94]", r":7: model.beta: .*square"),
        ("rabi: -0.7", "fractions: [0.2, 0.7]", r":8: model.fractions: must sum to 1"),
        ("rabi: -0.7", "fractions: [0.2, 0.7, 0.1]", "one per component: 2"),
        ("rabi: -0.7", "fractions: [1.2, -0.2]", "negative"),
        ("rabi: -0.7", "rabi: 0", r":5: model.fractions: without a junction"),
        ("-0.7", "1\n  fractions: [0.5, 0.5]", "populations are free"),
        ("[[100, 94], [94, 97]]", "100", "model.rabi: needs two components"),
        ("[1]", "[1, 1]", r":6: model.trap: has 2 entries but grid.points has 1"),
        ("[128]", "[127]", r":3: grid.points: must be even"),
        ("[128]", "[8, 8, 8, 8]", "at most 3 axes"),
        ("-0.7", ".nan", r":8: model.rabi: needs a finite number"),
        ("-0.7", "1e999", "finite"),
        ("-0.7", "true", "finite"),
        ("12.5", "0", "must be positive"),
        ("12.5", "30 um", "needs an `experiment`"),
        ("tolerance: 1.0e-8", "modes: 256", r":10: solver.modes: this grid has only 255"),
        ("tolerance: 1.0e-8", "method: arpack", "one of bosp, slepc"),
        ("rabi: -0.7", "rabi: 1\n  potential: y^2", r":9: model.potential: unknown name 'y'"),
        ("rabi: -0.7", "rabi: 1\n  potential: 2x", "products with"),
        ("rabi: -0.7", "rabi: 1\n  potential: 0,5*x", "decimals with a point"),
        ("rabi: -0.7", "rabi: 1\n  potential: __import__('os').getcwd()", "may hold only"),
        ("rabi: -0.7", "rabi: 1\n  potential: {file: none.npy}", "cannot read"),
        ("rabi: -0.7", "rabi: 1\n  potential: x" + "+x" * 1000, "at most 2000 characters"),
        ("solver:", "sweep: {key: model.rabbi, values: [1]}\nsolver:", "did you mean rabi"),
        ("solver:", "sweep: {key: model.rabi, start: 1}\nsolver:", "all of `start`"),
        ("[1]", "[1", "not valid YAML"),
        ("[1]", "[" * 5000, "nested more than"),
        ("# a mixture", "#" * 300_000, "at most 256 KiB"),
        (CLEAN, "", "model: is missing"),
        (CLEAN, "- 1", "made of sections"),
        ("solver:", "---\nsolver:", "second document"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_wrong_is_named(old, new, message):
    with pytest.raises(parbdg.InputError, match=message):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("  potential: 9**9**9", "the potential is inf"),
        ("  potential: 1/x", "case.yaml:9: model.potential: the potential is inf at x = 0"),
        (
            "\n".join(
                ["a0: &a0 [1, 1]", *(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]" for n in range(60))]
            ),
            "counting aliases",
        ),
    ],
    ids=["tower", "pole", "aliases"],
)
def test_bombs_are_refused_under_a_memory_cap(addition, message):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)

    Path("case.yaml").write_text(CLEAN.replace("solver:", f"{addition}\nsolver:"))
    assert message in refusal("case.yaml", preexec_fn=cap)


def test_settings():
    changes = [
        "model.rabi=null",
        "Model.Fractions=[0.5, 0.5]",
        "model.beta[0][1]=90",
        "model.fractions.0=0.3",
    ]
    model = parse_case(CLEAN, Path("c"), changes)._problem.model
    assert (model.rabi, model.beta) == (0, ((100, 90), (90, 97)))
    assert model.fractions == pytest.approx((0.3, 0.7))
    with pytest.raises(parbdg.InputError, match=r"^--set: solver.modes: needs a whole"):
        parse_case(CLEAN, Path("c"), ["solver.modes=-1"])


def test_a_stored_case_reads_back():
    case = read(CLEAN)
    assert read(case.to_yaml()).to_dict() == case.to_dict() and "max_iterations" in case.to_yaml()


def test_formulas():
    x, y = np.array([[-1.5], [2.0]]), np.array([[0.5, 3.0]])
    formula = parse_formula("-x^2 + 2^-1*Sin(pi*y)² − 1d-1*r + max(x, y)*(x > 0)", 2, Scope())
    exact = -(x**2) + np.sin(np.pi * y) ** 2 / 2 - np.hypot(x, y) / 10 + np.maximum(x, y) * (x > 0)
    assert np.allclose(formula(x, y), exact, rtol=1e-15)


def test_conditions():
    x = np.arange(-3.0, 4)
    for text in ("x > -2 and x < 1", "x > -2 & x < 1", "-2 < x < 1", "not (x <= -2 | x >= 1)"):
        assert list(parse_formula(text, 1, Scope())(x)) == [0, 0, 1, 1, 0, 0, 0]


def test_a_potential_from_a_file_or_a_function():
    x, expected = np.arange(-128, 128) / 8, REFERENCE["model/shifted-traps"]["omega"]
    Path("folder").mkdir()
    np.save("folder/v.npy", [0.3 * x, -0.1 * x])
    with h5py.File("folder/v.h5", "w") as file:
        file["one"], file["two"] = 0.3 * x, -0.1 * x
    case = parbdg.Case(reference_case("model/shifted-traps"), "folder")
    for potential in (
        {"file": "v.npy"},
        [{"file": "v.h5", "dataset": name} for name in ("one", "two")],
        [lambda x: 0.3 * x, "-0.1*x"],
    ):
        assert (
            np.abs(
                parbdg.solve(case.replace({"model.potential": potential})).omega - expected
            ).max()
            < 1e-8
        )
    with pytest.raises(
        parbdg.InputError, match=r"has shape \(2, 256\), but the grid needs \(128,\)"
    ):
        case.replace({"model.potential": {"file": "v.npy"}, "grid.points": 128})
    with pytest.raises(parbdg.InputError, match="has shape"):
        parbdg.solve(case.replace({"model.potential": lambda x: np.zeros(7)}))


def test_an_array_in_two_dimensions_equals_its_formula():
    x, y = np.ix_(np.arange(-48, 48) / 6, np.arange(-32, 32) / 4)
    np.save("v.npy", np.cos(x) + 0.2 * y)
    case = parbdg.Case(
        {"grid": {"points": [96, 64], "half_width": 8}, "model": {"trap": 1, "beta": 50}}
    )
    array, formula = (
        parbdg.solve(case.replace({"model.potential": v}))
        for v in ({"file": "v.npy"}, "cos(x)+0.2*y")
    )
    assert np.abs(array.omega - formula.omega).max() < 1e-10 and array["modes/parity"][0, 0]


WORDS = [
    *"[]{},:-&*!|>'\"#%@\n\t .0123456789",
    "null",
    "1e400",
    "x",
    "\n  ",
    "sweep",
    "key",
    "values",
    "&a",
    "*a",
    "<<",
    "?",
    "µm",
    "Hz",
    "file",
    "potential: ",
    *("px", "*sx", "Fy", "^9", "i*", "exp(", "/", "disc", "relax"),
    "!!python/object",
]
SEEDS = [
    CLEAN,
    CLEAN + "sweep: {key: model.rabi, values: [1, 2]}",
    (ROOT / "examples/rubidium.yaml").read_text(),
    "parameters: {a: 2, b: a^2}\nmodel: {trap: 1, nonlinearity: a*n^1.5, kernel: b*j1(k)/k}",
    "model: {trap: [1, 1], beta: [[5, 8+cos(x)], [8+cos(x), 5]], coupling: y*px*sx + (sz*sy)^2}",
    "grid: {boundary: [wall, periodic], half_width: 4, twist: 0.5}\nmodel: {beta: 3}\n"
    "bands: {path: [G, X]}\nthermal: {temperature: 2, length: 16}",
    (ROOT / "examples/flowing-lattice.yaml").read_text().partition("grow.\n")[2],
]


@FUZZ
@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(
            st.integers(0, 340), st.integers(0, 9), st.sampled_from(WORDS) | st.text(max_size=3)
        ),
        max_size=4,
    ),
)
def test_fuzzed_cases_are_read_or_refused(text, edits):
    for place, length, word in edits:
        text = text[:place] + word + text[place + length :]
    try:
        case = parse_case(text, Path("case.yaml"))
    except parbdg.InputError as error:
        assert str(error).startswith("case.yaml")
    else:
        assert parse_case(case.to_yaml(), Path("again")).to_dict() == case.to_dict()


@FUZZ
@given(
    st.lists(
        st.sampled_from(
            [
                *"xyr()+-*/^%<,.019 e",
                "sin(",
                "max(",
                "where(",
                "**",
                "1j",
                "[",
                "lambda:",
                "''",
                "pi",
                *("&", "|", " and ", " not ", "2*pi*", "mass", "g", "x<", "sqrt(", "^2", "^x"),
                *(
                    "1 um",
                    "5 nK",
                    "3 Hz",
                    "2 rad/s",
                    "degC",
                    "µm",
                    " G/cm",
                    "dB",
                    "_",
                    "depth",
                    "j1(",
                ),
            ]
        )
        | st.text(max_size=2),
        max_size=12,
    ),
    st.sampled_from([None, Laboratory(1e-6, 1e-32, 1e-25)]),
)
def test_fuzzed_formulas_are_evaluated_or_refused(words, laboratory):
    try:
        parameters = {"depth": parse_constant("2.5", Scope(laboratory))}
        formula = parse_formula("".join(words), 1, Scope(laboratory, parameters))
    except ValueError as error:
        assert str(error)
    else:
        assert formula(np.linspace(-1, 1, 5)).shape in ((), (5,))
