"""Layouts and habits of other programs that would otherwise be misread in silence."""

import io

import numpy as np
import pytest

from metapandas import MetaError, MetaWarning, read_studies
from tests.io.files import edited, workbook


def read(text, /, **options):
    return read_studies(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "text",
    [
        '"yi" "vi"\n"1" 0.3 0.04\n"2" 0.5 0.05\n',
        'Title\n\n"yi";"vi"\n"Abel";0,3;0,04\n"Baird";0,5;0,05\n',
        '"yi"\t"vi"\t"note"\n"4"\t0.3\t0.04\t\n"9"\t0.5\t0.05\t\n',
        '"study","yi","vi","a","b"\n"1","A",0.3,0.04,"x",\n"2","B",0.5,0.05,"y",\n',
        '"study","yi","vi"\n"1",0.3,0.04,\n"2",0.5,0.05,\n',
        "study,yi,vi\n1,0.3,0.04,\n2,0.5,0.05,\n",
    ],
)
def test_row_names_are_told_from_a_separator_at_the_end(text):
    frame = read(text)
    assert frame[["yi", "vi"]].to_numpy().tolist() == [[0.3, 0.04], [0.5, 0.05]]


@pytest.mark.parametrize(
    "text", ["yi vi\n1 0.3 0.04\n2 0.5 0.05\n", "study\tyi\n1\tA\t0.3\n2\tB\t0.5\n"]
)
def test_unquoted_row_numbers_are_announced(text):
    with pytest.warns(MetaWarning, match="R's row number"):
        assert read(text)["yi"].tolist() == [0.3, 0.5]


def test_only_a_bare_na_among_quoted_text_is_missing():
    frame = read('"region","yi"\n"NA",1\nNA,NA\n"A,NA,B",3\n"EU",4\n')
    assert frame["region"].dropna().tolist() == ["NA", "A,NA,B", "EU"]


def test_an_unquoted_na_is_named_until_an_option_settles_it():
    text = "design,yi\ntrial,1\nNA,2\n"
    with pytest.warns(MetaWarning, match=r'missing=\["NA"\]'):
        assert read(text)["design"].tolist() == ["trial", "NA"]
    assert read(text, missing=["NA"])["design"].isna().tolist() == [False, True]
    assert read(text, text=["design"])["design"].tolist() == ["trial", "NA"]


def test_missing_codes_hold_in_a_long_file():
    rows = "".join(f"s{i},{i}.5,a\n" for i in range(50_000))
    frame = read(f"study,effect,arm\n{rows}gone,-999,gone\n", missing=["-999", "gone"])
    assert frame.isna().sum().tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "header",
    [
        "Study,Control,,Drug,\n,Mean,N,Mean,N",
        ",Control,,Drug,\nStudy,Mean,N,Mean,N",
        ",Control,Control,Drug,Drug\n,Mean,N,Mean,N\nstudy,,,,",
        "Pain at rest\nStudy,Control,Control,Drug,Drug\n,Mean,N,Mean,N",
    ],
)
def test_a_header_of_two_rows_keeps_both(header):
    frame = read(f"{header}\nA,1.5,10,2.5,11\nB,1.6,12,2.6,13\n")
    assert list(frame) == ["study", "Control Mean", "Control N", "Drug Mean", "Drug N"]
    assert frame["Drug N"].tolist() == [11, 13]


def test_a_header_of_three_rows():
    frame = read(",Pain,,,,Sleep,,,\n,a,,b,,a,,b,\nStudy,Mean,N,Mean,N,Mean,N,Mean,N\nA" + ",1" * 8)
    assert list(frame)[-3:] == ["Sleep a N", "Sleep b Mean", "Sleep b N"]


def test_groups_centred_by_hand_are_not_guessed():
    with pytest.warns(MetaWarning, match="repeats 'Mean'"):
        frame = read("Arms,,Control,,,Drug,\nStudy,Mean,SD,N,Mean,SD,N\nA,1,2,3,4,5,6\n")
    assert frame["Mean (2)"].tolist() == [4]


def test_repeated_units_are_no_second_header():
    with pytest.warns(MetaWarning, match="units"):
        frame = read("study,mean1,sd1\n,mg,mg\nA,1,2\nB,3,4\n")
    assert list(frame) == ["study", "mean1", "sd1"]


@pytest.mark.parametrize(
    "text",
    [
        "Pain,,\nid,effect,se\nA,1,2\nB,3,4\n,,\nSleep,,\nid,effect,se\nA,5,6\n",
        "id,effect,se\nPain,,\nA,1,2\nB,3,4\nSleep,,\nA,5,6\n",
        "Pain,,\nid,effect,se\nA,1,2\nB,3,4\n,,\nSleep,,\nA,5,6\n",
        "Pain,effect,se\nA,1,2\nB,3,4\nSleep,effect,se\nA,5,6\n",
    ],
)
def test_stacked_tables_keep_their_titles(text):
    with pytest.warns(MetaWarning, match="by='table'"):
        frame = read(text)
    assert frame["table"].tolist() == ["Pain", "Pain", "Sleep"]
    assert frame["effect"].tolist() == [1, 3, 5]


def test_studies_without_data_are_no_titles():
    assert len(read("study,effect,se\nAbel 2001,,\nB,1,2\nCole 1999,,\nD,3,4\n")) == 4


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_decimal_that_became_thousands_is_no_number(options):
    with pytest.warns(MetaWarning, match="1.502.163.867"):
        frame = read("study;effect\nA;0,88\nB;1.502.163.867\nC;0,36\n", **options)
    assert frame["effect"].tolist() == ["0.88", "1.502.163.867", "0.36"]


def test_real_millions_stay():
    assert read("study;n;effect\nA;1.502.163;0,1\nB;85;0,2\n")["n"].tolist() == [1502163, 85]


@pytest.mark.parametrize("beside", ["Sc", "Sp"])
def test_se_is_no_standard_error_beside_its_sibling(beside):
    frame = read(f"Effect,Se,{beside}\n0.1,2.4,2.0\n").meta.roles()
    assert list(frame) == ["effect", "Se", beside]
    with pytest.warns(MetaWarning, match=r"roles\(se=None\)"):
        read(f"effect,se,{beside}\n0.1,2.4,2.0\n")


def with_results(*formulas):
    rows = [["study", "effect", "se"], *(["A", formula, 0.1] for formula in formulas)]
    return edited(edited(workbook(Data=rows), b"<v />", b"<v>0</v>"), b"<v/>", b"<v>0</v>")


def test_placeholder_zeros_are_missing():
    with pytest.warns(MetaWarning, match="B2, B3 have no saved result"):
        frame = read_studies(edited(with_results("=LN(2)", "=LN(3)", 0), b"<v></v>", b"<v>0</v>"))
    np.testing.assert_array_equal(frame["effect"], [np.nan, np.nan, 0])


def test_a_calculated_zero_stays():
    saved = edited(with_results("=LN(1)", 2), b"<v></v>", b"<v>0</v>")
    assert read_studies(edited(saved, b'fullCalcOnLoad="1"', b""))["effect"].tolist() == [0, 2]


def test_a_merged_control_arm_is_named():
    rows = [["study", "year", "events1", "events2"], ["A", 2001, 5, 10], [None, None, 6, None]]

    def merge(columns):
        return workbook(lambda s: [s.merge_cells(f"{c}2:{c}3") for c in columns], Data=rows)

    with pytest.warns(MetaWarning, match="Lines 2 to 3 .*shared_control=True"):
        assert read_studies(merge("ABD"))["events2"].tolist() == [10, 10]
    assert read_studies(merge("AB"))["year"].tolist() == [2001, 2001]


def test_many_problems_make_one_warning():
    columns = [f"x{i}" for i in range(9)]
    text = "\n".join(",".join([cell] * 9) for cell in ("1", "2", "about 3"))
    with pytest.warns(MetaWarning, match="9 things") as caught:
        read(",".join(columns) + "\n" + text)
    assert len(caught) == 1
    assert all(name in str(caught[0].message) for name in columns)


def test_a_refusal_comes_without_warnings():
    with pytest.raises(MetaError, match="1,234"):
        read("Made,2024\nBy,7\nstudy;effect;x\nA;1,234;a\nB;2,500;b\n")


@pytest.mark.parametrize(
    ("lower", "names"),
    [
        ("Died,All,Dead,Total", ["Drug Died", "Drug All", "Diet Dead", "Diet Total"]),
        ("Mean,SD,Mean,N", ["Drug Mean", "Drug SD", "Diet Mean", "Diet N"]),
    ],
)
def test_groups_lead_names_that_do_not_repeat(lower, names):
    assert list(read(f"Study,Drug,,Diet,\n,{lower}\nA,1,2,3,4\nB,1,2,3,4\n")) == ["study", *names]


@pytest.mark.parametrize(
    "text",
    [
        "Study,C,,T,\n,Mean,N,Mean,N\nA,1,2,3,4\nSleep\nStudy,T,,C,\n,Mean,N,Mean,N\nA,1,2,3,4\n",
        ",C,,T,\nStudy,Mean,N,Mean,N\nA,1,2,3,4\n,T,,C,\nStudy,Mean,N,Mean,N\nA,1,2,3,4\n",
        "study,effect,se\nA,1,2\nB,1,2\nstudy,OR,variance\nA,1,2\n",
    ],
)
def test_a_stacked_table_with_other_columns_is_refused(text):
    with pytest.raises(MetaError, match="starts another table"):
        read(text)


def test_a_damaged_decimal_proves_no_comma():
    with pytest.warns(MetaWarning, match="1.234.567") as caught:
        read("study,effect\nA,0.25\nB,1.234.567\nC,.3\n")
    assert "decimal commas" not in str(caught[0].message)
