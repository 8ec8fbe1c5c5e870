"""Delimited text and workbooks, as people and programs save them."""

import bz2
import gzip
import io
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from refusals import asks_for, refused
from support import log_lik, normal

from psis_core import diagnose
from psis_core.readers import Options, read
from psis_core.readers.side_data import read_columns
from psis_core.readers.text.rows import read_rows

X = normal(60).round(6)
CELLS = list(map(repr, X.tolist()))
COLUMN = "log_weight\n" + "\n".join(CELLS) + "\n"
TABLE = "theta,log_weight\n" + "".join(f"0.{i + 1},{cell}\n" for i, cell in enumerate(CELLS))


def load(data, **options):
    return read(("file", data.encode() if isinstance(data, str) else data), Options(**options))


def values(data, **options):
    return load(data, **options).values.load().squeeze()


def gap_code(cell):
    return "not-a-number" if cell == "0.3x" else "missing-value"


SAVED = {
    "no header": "\n".join(CELLS),
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "utf-16 unmarked": TABLE.encode("utf-16-be"),
    "cp1252": TABLE.replace("theta", "größe").encode("cp1252"),
    "cp1251": TABLE.replace("theta", "параметр").encode("cp1251"),
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "semicolons": TABLE.replace(",", ";").replace(".", ","),
    "one column of decimal commas": COLUMN.replace(".", ","),
    "bare decimal commas": "\n".join(CELLS).replace(".", ","),
    "quoted decimal commas": "\n".join(f'"{cell}"' for cell in CELLS).replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "spaces": TABLE.replace(",", "    "),
    "spaces and decimal commas": TABLE.replace(",", " ").replace(".", ","),
    "capitals": TABLE.replace("log_weight", "Log Weight"),
    "title": "Run 3 of 2024\nmade on Monday, late\n\n" + TABLE,
    "padded title": "My weights,\n,\n" + TABLE,
    "title over one column": "Run 3, second try\n" + COLUMN,
    "title and empty cell": 'My run\n""\n' + COLUMN,
    "fenced": f"```csv\n{TABLE}```\n",
    "hash header": "# note\n# " + TABLE,
    "blank lines": TABLE.replace("\n", "\n\n"),
    "trailing delimiter": TABLE.replace("\n", ",\n"),
    "sep hint": "sep=;\n" + TABLE.replace(",", ";"),
    "pandas series": pd.Series(X).to_csv(),
    "write.csv": '"","x"\n' + "".join(f'"{i + 1}",{cell}\n' for i, cell in enumerate(CELLS)),
    "write.table": '"x"\n' + "".join(f'"{i + 1}" {cell}\n' for i, cell in enumerate(CELLS)),
    "bare index": "".join(f"{i},{cell}\n" for i, cell in enumerate(CELLS)),
    "labels": "name,lw\n" + "".join(f"draw {i},{cell}\n" for i, cell in enumerate(CELLS)),
    "one row": ",".join(CELLS),
    "one named row": "log_weight;" + ";".join(CELLS).replace(".", ","),
    "one row under a name": "log_weight\n" + " ".join(CELLS),
    "python list": str(X.tolist()),
    "numpy print": repr(X),
    "r vector": f"c({', '.join(CELLS)})",
    "r print": f" [1] {' '.join(CELLS[:45])}\n[46] {' '.join(CELLS[45:])}",
    "real minus": TABLE.replace("-", "−"),
    "exponents": "\n".join(f"{x:+.8E}" for x in X),
    "fortran": "\n".join(f"{x:.8E}".replace("E", "D") for x in X),
    "accounting": "lw\n" + "\n".join(f"({-x})" if x < 0 else str(x) for x in X),
    "two densities": "log_p,log_q\n" + "".join(f"{x + 1.5},1.5\n" for x in X),
    "weights": "weight\n" + "\n".join(map(str, np.exp(X))),
    "both scales": "w,log_w\n" + "".join(f"{np.exp(x)},{x}\n" for x in X),
    "gzip": gzip.compress(TABLE.encode(), mtime=0),
    "bzip2": bz2.compress(TABLE.encode("utf-16")),
    "xz": lzma.compress(TABLE.encode()),
}


@pytest.mark.parametrize("name", SAVED)
def test_text_as_people_save_it_gives_the_clean_values(name):
    assert_allclose(values(SAVED[name]), X, atol=1e-12)


def test_minus_infinity_and_thousands():
    assert_array_equal(values("lw\n-Inf\n-infinity\n-1 234.5\n2\n"), [-np.inf, -np.inf, -1234.5, 2])
    assert_array_equal(values("a;lw\n7;-1.234,5\n3;0,25\n"), [-1234.5, 0.25])


@pytest.mark.parametrize("gap", ["NA", "", "NaN", "#N/A", "#DIV/0!", "0.3x"])
@pytest.mark.parametrize("row", [1, 31, 60])
def test_a_gap_is_named_by_row_and_column(gap, row):
    with refused(gap_code(gap), rf"row {row}, column 2 \(log_weight\)", row=row, column=2):
        load(TABLE.replace(CELLS[row - 1], gap))


@pytest.mark.parametrize("gap", ["NA", '""', "#N/A", "0.3x"])
@pytest.mark.parametrize("row", [1, 60])
def test_a_gap_in_a_bare_column_is_no_header_or_comment(gap, row):
    with refused(gap_code(gap), f"row {row}, column 1", row=row, column=1):
        load("\n".join(CELLS).replace(CELLS[row - 1], gap))


def test_a_gap_in_another_column_does_not_matter():
    assert_array_equal(values(TABLE.replace("0.7,", "NA,")), X)


def test_skipped_blank_lines_are_mentioned():
    note = load(COLUMN.replace(CELLS[1], "")).notes[0]
    assert (note.code, note.fields["line"]) == ("blank-lines-skipped", 3)
    assert "line 3" in note


@pytest.mark.parametrize(
    ("text", "code", "other_answer"),
    [
        ("0\n" + "\n".join(CELLS), "first-row-as-draw", "yes"),
        ("0\n" + "\n".join(map(str, X - 50)), "first-row-as-header", "no"),
        ("My run\n" + "".join(f"{cell},0.5\n" for cell in CELLS), "titles-skipped", "yes"),
    ],
    ids=["draw", "header", "title"],
)
def test_a_note_about_the_first_row_offers_the_other_reading(text, code, other_answer):
    reading = load(text, kind="log-weights")
    assert reading.notes[0].code == code
    assert [(remedy.option, remedy.choices) for remedy in reading.notes[0].remedies] == [("header", [other_answer])]
    assert load(text, kind="log-weights", header=other_answer).values.draws != reading.values.draws


@pytest.mark.parametrize(
    ("text", "code", "facts"),
    [
        ("", "empty-file", "empty"),
        (" \n\n", "empty-file", "empty"),
        ("log_weight\n", "no-numbers", "no numbers"),
        ("Dear reader,\nhello\n", "no-numbers", "no numbers"),
        ("<!DOCTYPE html><p>1</p>", "unsupported-format", "web page"),
        (TABLE + "0.5", "uneven-rows", "Line 62 has 1 value"),
        (COLUMN.replace(CELLS[0], "about 0.1"), "not-a-number", "row 1, column 1"),
        (COLUMN + "10³", "not-a-number", "10³"),
        (COLUMN.replace("log_weight", "log_p"), "one-density", "log_p"),
        (TABLE + "Total,3.5", "summary-row", "Line 62"),
        (TABLE.replace("log_", ""), "negative-weight", "row 2 is negative"),
        (COLUMN + "Inf", "infinite-value", "row 61 is infinite"),
        ("w\n0\n0\n", "all-weights-zero", "Every weight is zero"),
        ("lw,lw\n-1.5,2.5\n3.5,1.5\n", "duplicate-column", "same name"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_text_is_refused_with_its_cause(text, code, facts):
    with refused(code, facts):
        load(text)


def test_an_unnamed_positive_column_is_asked_about():
    text = "\n".join(map(str, np.abs(X)))
    with asks_for("kind", "weights", "log-weights"):
        load(text)
    assert_allclose(values(text, kind="weights"), np.log(np.abs(X)))
    assert_allclose(values(text, kind="log-weights"), np.abs(X))


@pytest.mark.parametrize("header", [True, False])
def test_an_unnamed_matrix_is_asked_about_and_can_be_swapped(header):
    matrix = log_lik(50, 4)
    text = pd.DataFrame(matrix).to_csv(index=False, header=header)
    with asks_for("kind", "log-lik"):
        load(text)
    assert_array_equal(values(text, kind="log-lik"), matrix)
    assert_array_equal(values(text, kind="log-lik", axes="observation,draw"), matrix.T)
    assert diagnose(load(text, kind="log-weights")).loo is None


def test_a_comma_that_may_be_decimal_is_asked_about():
    text = "1,25\n2,5\n7,75\n4,1\n"
    with asks_for("decimal", "comma", "point"):
        load(text, kind="log-weights")
    assert_array_equal(values(text, kind="log-weights", decimal="comma"), [1.25, 2.5, 7.75, 4.1])


def test_columns_can_be_chosen_by_name_or_number():
    text = "a,b,c\n" + "".join(f"{x},0.5,{2 * x}\n" for x in X)
    with asks_for("column", "a"):
        load(text)
    reading = load(text, column="A", minus="2", h="c")
    assert_array_equal(reading.values.load().squeeze(), X - 0.5)
    assert_array_equal(reading.h, 2 * X)


def test_interleaved_chains_are_regrouped_and_weights_keep_the_files_order():
    frame = pd.DataFrame({".chain": [1, 2] * 30, ".log_weight": X, "h": X**2})
    reading = load(frame.to_csv(index=False))
    assert_array_equal(reading.values.load()[..., 0], [X[::2], X[1::2]])
    diagnosis = diagnose(reading)
    assert_array_equal(diagnosis.log_ratios, X)
    assert diagnosis.estimates["is"].value == pytest.approx(np.average(X**2, weights=np.exp(X)))


def test_repeat_counts_are_withheld_and_nested_weights_noted():
    counts = np.random.default_rng(0).geometric(0.05, 3000)
    assert diagnose(load("weight\n" + "\n".join(map(str, counts)))).verdict == "withheld"
    nested = load("weights,nlive\n" + "".join(f"{np.exp(x)},50\n" for x in X))
    assert "not validated" in nested.notes[0]


def test_numbered_columns_are_put_in_order():
    matrix = log_lik(40, 12)
    frame = pd.DataFrame(matrix, columns=[f"log_lik.{i}" for i in range(1, 13)])
    assert_array_equal(values(frame.sort_index(axis=1).to_csv()), matrix)


def test_weights_beside_a_log_likelihood_are_not_ignored_in_silence():
    text = pd.DataFrame(log_lik(40, 3), columns=["log_lik[1]", "log_lik[2]", ".log_weight"]).to_csv(index=False)
    with asks_for("column"):
        load(text)
    assert "also carry log weights" in load(text, kind="log-lik").notes[0]


def test_excel_sheets():
    book = openpyxl.Workbook()
    book.active.append(["About this study"])
    for title in ("run", "other"):
        sheet = book.create_sheet(title)
        for row in [["A title"], [], ["draw", "log weight"], *enumerate(X.tolist())]:
            sheet.append(row)
        book.save(data := io.BytesIO())
        if title == "run":
            assert_array_equal(values(data.getvalue()), X)
    with asks_for("sheet", "run", "other"):
        load(data.getvalue())
    assert_array_equal(values(data.getvalue(), sheet="other"), X)


@pytest.mark.parametrize(
    "text",
    [
        "site,y\nNew York,1.5",
        "sep=|\r\nsite|y\r\nNew York|1.5\r\n",
        '"site";"y"\r\r"New York"; 1.5\r;',
        "site\ty\nNew York\t1.5\n",
    ],
)
def test_a_small_table_in_any_dialect(text):
    assert read_rows(text)[0] == [["site", "y"], ["New York", "1.5"]]


@pytest.mark.parametrize("labels", [["1D2", "1D3"], ["5%", "10%"], ["a b", "a\nb"], ["1,5", "2,5"], ["a|b", "a|c"]])
def test_labels_in_a_data_file_are_kept_as_written(labels):
    text = pd.DataFrame({"site": labels * 2, "y": X[:4]}).to_csv(index=False)
    columns = read_columns(text.encode(), 4)
    assert columns["site"].tolist() == labels * 2
    assert_array_equal(columns["y"], X[:4])
