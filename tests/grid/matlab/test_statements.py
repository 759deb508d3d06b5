from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.grid.matlab import tokens
from asse_cli.grid.matlab.statements import run
from asse_cli.grid.values import ReadError

M = "m = [1 2 3; 4 5 6];"

# Each sets x. The values are those that GNU Octave 10 gives.
PROGRAMS = [
    ("x = [1 -2]", [[1, -2]]),
    ("x = [1 - 2]", [[-1]]),
    ("x = [1 - 2\n3- 4\n5-6\n]", [[-1], [-1], [-1]]),
    ("x = [1 +2, 3 + 4]", [[1, 2, 7]]),
    ("x = [1 - ...\n2]", [[-1]]),
    ("x = [1 ... two\n-2\n3 4]", [[1, -2], [3, 4]]),
    ("x = [(1 -2) 3]", [[-1, 3]]),
    ("a = 5; x = [a (1) a(1) -a]", [[5, 1, 5, -5]]),
    ("x = [50/4 12 / sqrt(16) 2*-3 2 ^2]", [[12.5, 3, -6, 4]]),
    ("x = [1, 2,\n3, 4;;\n\n]", [[1, 2], [3, 4]]),
    ("x = [1 2 % ]; no\n% 9 9\n3 4] # either", [[1, 2], [3, 4]]),
    ("x = [1\n%{\n2\n  %{\n3\n%}\n4\n%}\n5]", [[1], [5]]),
    ("%{ not alone\nx = 1\n%}", [[1]]),
    ("x = [1e3 1E-2 .5 5. 1d2 1.e1 -Inf]", [[1000, 0.01, 0.5, 5, 100, 10, -np.inf]]),
    ("x = [-2^2, 2^3^2, 2^-1, 2^-1^2, 8/4/2, 8-4-2, 1+2*3, - -1]", [[-4, 64, 0.5, 0.25, 1, 2, 7, 1]]),
    ("x = 1./[2 4] + [1 2].^2 .* [3 4]", [[3.5, 16.25]]),
    ("x = [1 2]' * 2", [[2], [4]]),
    ("a = [1 2]; x = [a' a']", [[1, 1], [2, 2]]),
    ("x = [1:3; 7:-2:2] + [10; 20]", [[11, 12, 13], [27, 25, 23]]),
    ("x = 1:1+1", [[1, 2]]),
    ("x = size(3:2)", [[1, 0]]),
    ("x = [[] 1 [2 3]; zeros(1, 2) ones(1, 1)]", [[1, 2, 3], [0, 0, 1]]),
    ("pf = 0.6; x = sin(acos(pf))", [[0.8]]),
    ("s = 'a % b'; x = 1", [[1]]),
    (M + "x = m(:, [3 1])", [[3, 1], [6, 4]]),
    (M + "x = m(end, end - 1:end)", [[5, 6]]),
    (M + "x = m(m(1, end) - 1, end)", [[6]]),
    (M + "x = m([2 3; 4 5])", [[4, 2], [5, 3]]),
    (M + "x = m(m > 2 & m ~= 5 | m == 1)", [[1], [4], [3], [6]]),
    (M + "x = find(~(m < 4))", [[2], [4], [6]]),
    (M + "x = m(:)'", [[1, 4, 2, 5, 3, 6]]),
    (M + "v = m(1, :); x = v([3; 1])", [[3, 1]]),
    (M + "x = m; x(:, 2) = [7 8]; x(1, [1 3]) = 0", [[0, 7, 0], [4, 8, 6]]),
    (M + "x = m; x(:, [1 2]) = x(:, [2 1])", [[2, 1, 3], [5, 4, 6]]),
    (M + "x = m; x(x(:, 1) > 1, 3) = size(m, 2)", [[1, 2, 3], [4, 5, 3]]),
    (M + "a.b = m; c = a; c.b(1, 1) = 9; m(1, 2) = 9; x = a.b(1, :)", [[1, 2, 3]]),
    ("if 0, x = 1; elseif [1 2], x = 2; else x = 3; end", [[2]]),
    (M + "x = 1;\nif x > 1\n for k = 1:2, m(end) = rand(k); end\nelse\n if true, x = 4; end\nend", [[4]]),
    ("x = 1; if x, return; end\nx = 2", [[1]]),
    ("x = ones(2, 1) * [1.1 0.9]", [[1.1, 0.9], [1.1, 0.9]]),
    (M + "x = m * m'", [[14, 32], [32, 77]]),
    (M + "x = m; x(end + 1, :) = x(1, :)", [[1, 2, 3], [4, 5, 6], [1, 2, 3]]),
    (M + "x = m; x(4, 5) = 9", [[1, 2, 3, 0, 0], [4, 5, 6, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 9]]),
    (M + "x = m; x(:, end + 1) = [7 8]", [[1, 2, 3, 7], [4, 5, 6, 8]]),
    (M + "x = m; x(1, :) = []", [[4, 5, 6]]),
    (M + "x = m; x(:, [1 3]) = []", [[2], [5]]),
    (M + "x = m; x(x(:, 1) > 9, :) = []", [[1, 2, 3], [4, 5, 6]]),
    ("x = 1:4; x([1 end]) = []; x(end + 2) = 7", [[2, 3, 0, 7]]),
    (M + "x = [1; 2]; x(end + 1) = m(end)", [[1], [2], [6]]),
    ("x(2, :) = [1 2 3]", [[0, 0, 0], [1, 2, 3]]),
    ("x = []; x(:, 2) = [1; 2]; x(end + 1, :) = 5", [[0, 1], [0, 2], [5, 5]]),
    ("a.b(1, :) = [1 2]; x = a.b", [[1, 2]]),
    (
        M + "x = [repmat([1 2], 2, 2) repmat(3, [2 1]) ones(2) zeros(size(m))]",
        [[1, 2, 1, 2, 3, 1, 1, 0, 0, 0], [1, 2, 1, 2, 3, 1, 1, 0, 0, 0]],
    ),
    (
        M + "x = [length(m) numel(m) isempty(m) length(zeros(3, 0)) sum(m) sum(m(1, :)) max(m(:)) min(m)]",
        [[3, 6, 0, 0, 5, 7, 9, 6, 6, 1, 2, 3]],
    ),
    (M + "x = [max(m, 3); min(m, [6 5 4; 3 2 NaN])]", [[3, 3, 3], [4, 5, 6], [1, 2, 3], [3, 2, 6]]),
    ("x = vertcat(horzcat(1, rad2deg(pi)), [], [deg2rad(0) 0 + (1 != 2)])", [[1, 180], [0, 1]]),
    (M + "x = [round([-2.5 0.5 1.4]) floor(-0.5) ceil(0.5) any(m > 5) all(m(:))]", [[-3, 1, 1, -1, 1, 0, 0, 1, 1]]),
    (M + "x = m(ismember(m(:, 1), [4 9]), :)", [[4, 5, 6]]),
    (M + "[r, c] = size(m); x = [r c]", [[2, 3]]),
    (
        M + "x = m; for k = 1:size(x, 1), for j = [1 3], if k > 1, x(k, j) = k * j; else x(k, j) = 0; end, end, end",
        [[0, 2, 0], [2, 5, 6]],
    ),
    (M + "x = []; for c = m, x = [x; c']; end", [[1, 4], [2, 5], [3, 6]]),
    ("x = 1; for k = 1:0, x = 2; end", [[1]]),
    ("for k = 1:3, x = k; if k == 2, return; end, end", [[2]]),
    ("x = 1; if 1 || nothing(2), x = 2; end; if 0 && nothing || 0, x = 3; end", [[2]]),
    (
        M + "s = struct('a', 1, 'b', m); s = rmfield(s, 'a'); x = [0 isfield(s, 'a') isfield(s, 'b') s.b(1, 2)]",
        [[0, 0, 1, 2]],
    ),
    ("x(3) = 1; clear all; clc, close all; x(1) = 2", [[2]]),
    ("x(3) = 1; y = 4; clear x z; x(1) = y", [[4]]),
    (M + "format long g; warning off; fprintf('%d; = \\n', size(m, 1)); disp done, x = 1; x", [[1]]),
    ("format = 2; x = format + 1", [[3]]),
    ("n = {'a'}; n{2} = 'b'; n(3) = {'c'}; n = [n, {'d'}]; x = 1", [[1]]),
    ("function x = f(a)\nif nargin < 1, x = nargout; end\nfunction y = g\ny = @sin", [[1]]),
]


@pytest.mark.parametrize(("program", "expected"), PROGRAMS)
def test_programs_give_matlabs_values(program, expected):
    np.testing.assert_allclose(run(program).variables["x"], np.array(expected, float), rtol=1e-15, strict=True)


def test_column_names_are_given_by_position_in_matpowers_order():
    names = ", ".join(f"c{k}" for k in range(1, 22))
    branch = run(f"[{names}] = idx_brch; x = [c11 c12 c18 c19 c20]").variables["x"]
    gen = run(f"[{names}] = idx_gen(); x = [c10 c11 c15]").variables["x"]
    bus = run("[~, ~, a, ~, b] = idx_bus; x = [a b]").variables["x"]
    named = run("define_constants; x = [PD VMIN PMAX PC1 RATE_A ANGMIN PF NCOST COST NONE]").variables["x"]
    assert branch.tolist() == [[11, 14, 12, 13, 20]]
    assert gen.tolist() == [[10, 22, 11]]
    assert bus.tolist() == [[3, 1]]
    assert named.tolist() == [[3, 13, 9, 11, 6, 12, 14, 4, 5, 4]]


@pytest.mark.parametrize(
    ("program", "line", "message"),
    [
        ("x = 1\nwhile x\nend", 2, "starts with while is not supported"),
        ("x = 1\neval('x = 2')", 2, "starts with eval is not supported"),
        ("for k = 1:2\nx = 1\nbreak\nend", 3, "starts with break is not supported"),
        ("\nfor k = 1:2\nx = 1", 2, "'for' is not closed"),
        ("x = 1; clear x\ny = x", 2, "x is not defined"),
        ("x = 1; clearvars -except x", 1, "options or wildcards"),
        ("save(2) = 1", 1, "a variable named save"),
        ("x(1) = true", 1, "true-or-false"),
        ("x = @sin", 1, "not supported in a case file"),
        ("x = 1;\n\nx = scale_load(2, x);", 3, "scale_load is not a variable"),
        ("x = 1\nx(PD) = 2", 2, "call define_constants"),
        ("x = 1\nx += 1", 2, "not supported"),
        ("Inf = 1", 1, "not supported"),
        ("function x = f\nx = 1\nend\nx = 2", 4, "expected the end of the file"),
        ("x = 1\nend", 2, "expected the end of the file"),
        ("[a, b] = max(1)", 1, "taking 2 values from max"),
        ("x = [\n1 2\n3\n4 5\n]", 3, "has 1 cells, where other rows have 2"),
        ("x = [\n1 2 3\n4 5\n6 7\n]", 2, "has 3 cells"),
        ("x = [\n1 2\ny = [3];", 1, "not closed"),
        ("x = (1 +\n2)", 1, "not closed"),
        ("x = 1]", 1, "closes nothing"),
        ("x = 1\ns = 'abc\n", 2, "no closing"),
        ("x = 1\n%{\nx = 2", 2, "block comment"),
        ("\nif 0\nx = 2", 2, "'if' is not closed"),
        ("x = [\n1\t0,5\n2\t0,7\n]", 2, "decimal comma"),
        ("x = [\n1,,2\n]", 2, "expected a number"),
        ("x = [1 2i]", 1, "found 'i'"),
        ("x = [\n1.2.3\n]", 2, "found '.3'"),
        ("x = [\n1 −2\n]", 2, "'−'"),
        ("x = sqrt(-1)", 1, "no real result"),
        ("x = (-8)^(1/3)", 1, "no real result"),
        ("x = [1 2] * [3 4]", 1, r"write '\.\*'"),
        ("x = [1 2] + [1 2 3]", 1, "1×2 matrix with a 1×3"),
        ("x = 'a' + 1", 1, "numbers are needed"),
        (M + "x = m(3, 1)", 1, "subscript 3 is not a whole number from 1 to 2"),
        (M + "x = m(0, 1)", 1, "subscript 0"),
        (M + "x = m(1.5, 1)", 1, "subscript 1.5"),
        (M + "m(7) = 1", 1, "subscript 7"),
        (M + "m(1, 2) = []", 1, "whole rows or columns"),
        (M + "m(:, :) = m'", 1, "does not fit"),
        ("x(1e6, 1e6) = 1", 1, "over the limit"),
        ("x = repmat(1:1e3, 1e3, 1e3)", 1, "over the limit"),
        ("a = 1:1e5; x = a' * a", 1, "over the limit"),
        ("for k = 1:1e6, if 0, " + "x = 1; " * 50 + "end, a = 1:1e6; end", 1, "compute more than the limit"),
        ("x = 1:1e12", 1, "over the limit"),
        ("x = zeros(1e6, 1e6)", 1, "over the limit"),
        ("a = 1:1e5; x = a + a'", 1, "over the limit"),
        ("a = ones(1, 1e5); x = a(a, a)", 1, "over the limit"),
        ("a = 1:1e6;" + "a = -a;" * 100, 1, "compute more than the limit"),
        ("a.x = 1;" + "a.b = a; a.c = a;" * 100, 1, "limit"),
        ("x = " + "(" * 1000, 1, "nested beyond"),
        ("if 1, " * 1000, 1, "nested beyond"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_rest_is_refused_by_line(program, line, message):
    with pytest.raises(ReadError, match=message) as raised:
        run(program)
    assert raised.value.line == line


def test_the_deepest_nesting_allowed_fits_the_stack():
    program = "if 1, " * 30 + "x = " + "0 || 1 && 0 | 1 & 0 < 1:1 + 0 * -1 ^ -abs(" * 30 + "1" + ")" * 30 + ", end" * 30
    assert run(program).variables["x"] == 1


def test_too_many_tokens_are_refused(monkeypatch):
    monkeypatch.setattr(tokens, "MAX_TOKENS", 50)
    with pytest.raises(ReadError, match="limit of 50 rows"):
        run("x = [" + "1;" * 60 + "]")


@given(
    st.lists(st.lists(st.floats(allow_nan=False), min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from([" ", "\t", ",", " , ", " ...\n"]),
    st.sampled_from([";", "\n", ";\n", " % ];\n"]),
    st.sampled_from(["{!r}", "({!r})", "{:+.17E}"]),
)
def test_numbers_are_read_exactly_however_they_are_laid_out(rows, between, after, spelling):
    text = "".join(between.join(map(spelling.format, row)) + after for row in rows).replace("INF", "Inf")
    assert run(f"x = [{text}]").variables["x"].tolist() == rows


NAMES = "m x a.b end if else for clear max sum repmat ones struct find size zeros sqrt Inf"
WORDS = NAMES + " 0 1 2 1e9 'a' [] || = ( ) [ ] { } , ; : + - * / ^ ' .* ~ < & \n"


def test_any_text_runs_or_is_refused_by_line():
    random = Random(0)
    for _ in range(5000):
        words = random.choices(WORDS.split(" "), k=random.randint(1, 7))
        frame = random.choice(
            [
                "{}",
                "x = {}",
                "x = [{}]",
                "x = m({})",
                "m({}) = 1",
                "m(:, 1) = {}",
                "if {}, end",
                "m({}) = []",
                "y({}) = m",
            ]
        )
        program = M + frame.format(random.choice(["", " "]).join(words))
        try:
            run(program)
        except ReadError as error:
            assert 1 <= error.line <= program.count("\n") + 1  # noqa: PT017
