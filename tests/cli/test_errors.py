"""A failure is one line on standard error, in the terms of the command line."""

import pytest

from metapandas._cli import steps

FAULTY = "study,events1,n1,events2,n2\nA,5,10,2,10\nB,12,10,2,10\n"


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("pol counts.csv", 2, "Did you mean 'pool'?"),
        ("forest counts.csv", 2, "Did you mean 'plot forest'?"),
        ("plot tree counts.csv", 2, "`metapandas plot --help`"),
        ("pool", 2, "needs a FILE"),
        ("pool counts.csv means.csv", 2, "'means.csv' is one argument too many"),
        ("pool counts.csv --tau PM", 2, "Did you mean '--tau2'?"),
        ("pool counts.csv --tau2", 2, "expected 1 argument"),
        ("pool counts.csv --tau2 PM --tau2 DL", 2, "--tau2 is given twice"),
        ("pool counts.csv --level 0,9", 2, "--level takes a number"),
        ("pool counts.csv --role n1", 2, "pairs joined by ="),
        ("pool counts.csv --role n1=a n1=b", 2, "'n1' twice"),
        ("pool counts.csv -o out.pptx", 2, "Choose from: csv"),
        ("true_effects means.csv --measure g", 2, "needs --thresholds"),
        ("true_effects means.csv 0,5 --measure g", 2, "Put spaces between several"),
        ("plot forest counts.csv --measure OR", 2, "-o plot.png"),
        ("pool count.csv", 1, "Did you mean 'counts.csv'?"),
        ("pool -", 1, "standard input. It is empty"),
        ("pool counts.csv", 1, "--measure RR or another measure, or map them with --role effect="),
        ("pool bcg.csv --measure RR", 1, "--role events1=..."),
        ("pool bcg.csv --role n1=vacinated_n", 1, "Did you mean 'vaccinated_n'?"),
        ("pool counts.csv --measure OR --tau2 RELM", 1, "Did you mean 'REML'?"),
        ("pool counts.csv --measure OR --level 95", 1, "such as 0.95"),
        ("pool counts.csv --measure g", 1, "--convert would use"),
        ("pool counts.csv --query 'yaer > 3'", 1, "The columns are: study"),
        ("pool counts.csv --query n1", 1, "takes a condition"),
        ("pool counts.csv --rename n1=n2", 1, "several columns"),
        ("pool counts.csv --sheet 1", 1, "--sheet is for workbooks"),
        ("pool counts.csv -o nowhere/out.csv", 1, "no folder nowhere"),
    ],
)
def test_one_line_and_no_data(run, line, status, words):
    done = run(line)
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert done.err.startswith("metapandas: error: ")
    assert words in done.err


def test_an_excluded_row_is_one_warning(run):
    done = run("pool - --measure RR", FAULTY)
    assert done.table["k"].tolist() == [1, 1]
    assert done.err.startswith("metapandas: warning: Left out 1 of 2 rows")
    assert done.err.count("\n") == 1


@pytest.mark.parametrize(
    "line",
    [
        "effects - RR --strict",
        "pool - --measure RR --strict",
        "effects - RR | pool - --strict",
        "effects - RR | run_summary - --strict",
        "split - study=mean1,sd1 --strict",
    ],
)
def test_strict_fails_on_an_excluded_row(run, line):
    done = run(line, FAULTY)
    assert (done.status, done.out) == (1, "")
    assert "B" in done.err.splitlines()[-1]


@pytest.mark.parametrize(
    "line",
    [
        "pool counts.csv --measure OR --query 'n1 < 0'",
        "pool counts.csv --measure OR --query 'n1 < 0' --by study",
        "fit counts.csv --measure OR --query 'n1 < 0'",
        "bias_tests counts.csv --measure OR --query 'n1 == 65'",
    ],
)
def test_nothing_analysed_is_a_warning_and_fails_a_strict_run(run, line):
    lenient, strict = run(line), run(line + " --strict")
    assert (lenient.status, strict.status, strict.out) == (0, 1, "")
    assert "warning: Nothing was analysed" in lenient.err
    assert "error: Nothing was analysed" in strict.err


def test_check_can_fail_on_its_findings(run):
    assert run("check -", FAULTY).status == 0
    done = run("check - --fail-on-findings", FAULTY)
    assert (done.status, done.out.splitlines()[1][:2]) == (1, "B,")
    assert run("check - --fail-on-findings", FAULTY.replace("12", "4")).status == 0


def test_an_option_is_idle_only_if_no_step_uses_it(run):
    assert "no use for --tau2 DL" in run("fail_safe counts.csv --measure OR --tau2 DL").err
    assert run("fail_safe counts.csv --measure OR --level 0.9").err == ""


def test_a_fault_of_our_own_has_no_traceback_unless_asked(run, monkeypatch):
    monkeypatch.setattr(steps, "read_studies", lambda path: 1 / 0)
    assert "Unexpected ZeroDivisionError" in run("pool counts.csv").err
    monkeypatch.setenv("METAPANDAS_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        run("pool counts.csv")
