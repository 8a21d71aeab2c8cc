import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skbreak.datasets import load_us_macro, read_fred

X = np.array([2.5, 3.25, 5.5, 4.75, 8.5, 9.25])
TEXT = "sasdate,A,B,C,D,E,F,G\nTransform:,1,2,3,4,5,6,7\n" + "".join(
    f"{month}/1/1999{f',{x}' * 7}\n" for month, x in enumerate(X, 1)
)


def respell(pattern):
    def change(match):
        return pd.Timestamp(int(match[3]), int(match[1]), int(match[2])).strftime(
            pattern
        )

    return lambda text: re.sub(r"(?m)^(\d+)/(\d+)/(\d{4})", change, text).encode()


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "unicode text": lambda text: (
        text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")
    ),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "empty rows": lambda text: (text + ",,,\n\n,,,\n").encode(),
    "empty column": lambda text: text.replace("\n", ",\n").encode(),
    "margin": lambda text: re.sub(r"(?m)^(?=.)", ",", text).encode(),
    "units row": lambda text: text.replace("\n", "\nunits,%,$,index\n", 1).encode(),
    "codes as decimals": lambda text: re.sub(
        r"(?i)(transform:?,\d)", r"\1.0E+00", text
    ).encode(),
    "title": lambda text: ("Données; FRED, 2025\n\n" + text).encode("cp1252"),
    "footnote": lambda text: (text + "Source: St. Louis Fed\n").encode(),
    "totals": lambda text: (text + "Total" + ",99" * 7 + "\n").encode(),
    "spacer": lambda text: re.sub(r"(?m)^([^,\n]*,)", r"\1,", text).encode(),
    "newest first": lambda text: re.sub(
        r"(?ms)^\d+/.*", lambda m: "\n".join(m[0].splitlines()[::-1]), text
    ).encode(),
} | {
    pattern: respell(pattern)
    for pattern in (
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%d.%m.%Y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%b-%y",
        "%B %Y",
        "%Y/%m/%d %H:%M",
    )
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "fred.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_fred(path, **options)

    return read_content


def test_the_seven_codes(read):
    panel, logs = read(TEXT, remove_outliers=False), np.log(X)
    expected = [
        X,
        np.diff(X),
        np.diff(X, 2),
        logs,
        np.diff(logs),
        np.diff(logs, 2),
        np.diff(X[1:] / X[:-1]),
    ]
    assert_allclose(panel.T, [series[-4:] for series in expected])
    assert panel.index.strftime("%Y-%m").tolist() == [
        "1999-03",
        "1999-04",
        "1999-05",
        "1999-06",
    ]
    assert_allclose(read(TEXT, transform=False)["G"], X)


def test_outliers_are_over_ten_interquartile_ranges_from_the_median(read):
    values = [-20.5, -20, -1, -1, -1, 0, 1, 1, 1, 20, 20.5]
    text = "sasdate,A\nTransform:,1\n" + "".join(
        f"1999-{m:02},{x}\n" for m, x in enumerate(values, 1)
    )
    assert np.flatnonzero(read(text, remove_outliers=True)["A"].isna()).tolist() == [
        0,
        10,
    ]
    assert read(text)["A"].tolist() == values


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_reads_the_same(read, form):
    assert_frame_equal(read(RESAVED[form](TEXT)), read(TEXT))


@pytest.mark.parametrize("name", ["fred_md_2025-11.csv", "fred_qd_2025q2.csv"])
@pytest.mark.slow
def test_published_files_and_their_resaved_forms(shared, read, name):
    path = shared / "data" / name
    levels = read_fred(path, transform=False, remove_outliers=False)
    expected = pd.read_csv(path, index_col=0).filter(like="/", axis=0)
    assert_allclose(levels, expected)
    assert (
        levels.index.tolist()
        == pd.to_datetime(expected.index, format="%m/%d/%Y").tolist()
    )
    text = "\n".join(path.read_text().splitlines()[:40]) + "\n"
    for resave in RESAVED.values():
        found = read(resave(text), transform=False, remove_outliers=False)
        assert_frame_equal(found, levels[: len(found)])
        assert len(found) > 36


def test_the_published_bad_code_names_its_series(shared):
    with pytest.raises(ValueError, match=r"'CUSR0000SAS'.*code '0'"):
        read_fred(shared / "data/fred_qd_bad_code.csv")


@pytest.mark.parametrize(
    "old, new, message",
    [
        (",6,7", ",6,8", "'G' has the transformation code '8'"),
        ("Transform:", "codes", "not in FRED-MD or FRED-QD layout"),
        ("3/1/1999,5.5", "3/1/1999,five", "Line 5, series 'A': 'five'"),
        ("3/1/1999,5.5", '3/1/1999,"1.005,5"', "one decimal mark"),
        ("3/1/1999,5.5,", "3/1/1999,", "Line 5 has 7 cells"),
        ("3/1/1999", "Total", "'Total' stands among dates"),
        ("6/1/1999", "8/1/1999", "1999-08-01 follows 1999-05-01"),
        (",B,", ",A,", "repeated name 'A'"),
    ],
)
def test_a_faulty_file_is_explained(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(TEXT.replace(old, new))


def test_what_is_ambiguous_is_never_guessed(read):
    with pytest.raises(ValueError, match="month first or day first"):
        read("sasdate,A\nTransform:,1\n1/2/1999,1\n2/3/1999,2\n")
    with pytest.raises(ValueError, match="decimals or thousands"):
        read('sasdate,A\nTransform:,1\n1999-01,"1,234"\n1999-02,987\n')


def test_a_logarithm_of_a_negative_value_is_reported(read):
    with pytest.warns(UserWarning, match=r"'A' has 1 value.*1999-02"):
        panel = read("sasdate,A\nTransform:,4\n1999-01,1\n1999-02,-1\n")
    assert_allclose(panel["A"], [0, np.nan])


def test_the_shipped_panel():
    levels = load_us_macro(transform=False, remove_outliers=False)
    assert levels.shape == (811, 117)
    assert levels.loc["2020-04-01", "UNRATE"] == pytest.approx(14.8, abs=0.11)
    assert not {"S&P 500", "AAA", "BAA", "UMCSENTx", "VIXCLSx"} & set(levels.columns)
    assert load_us_macro().loc["2020-04-01", "UNRATE"] == pytest.approx(10.4, abs=0.11)
    assert np.isnan(load_us_macro(remove_outliers=True).loc["2020-04-01", "UNRATE"])


def test_thousands_separators_are_read_where_they_are_plain(read):
    text = 'sasdate,A\nTransform:,1\n1999-01,"1,234.5"\n1999-02,"2,345"\n'
    assert read(text)["A"].tolist() == [1234.5, 2345]


def test_a_named_series_without_values_is_kept_empty(read):
    panel = read("sasdate,A,B\nTransform:,1,\n1999-01,1,\n1999-02,2,\n")
    assert panel["B"].isna().tolist() == [True, True]


def test_the_quartiles_are_matlabs(read):
    # Those give a range of 2.5 and keep 25; NumPy's default would give 2 and blank it.
    rows = "".join(
        f"1999-{m:02},{x}\n" for m, x in enumerate([0, 1, 1, 2, 2, 4, 25], 1)
    )
    assert read(f"sasdate,A\nTransform:,1\n{rows}")["A"].notna().all()


def test_a_trend_in_levels_makes_no_outliers():
    levels, changes = load_us_macro(transform=False), load_us_macro()
    assert levels["M1SL"].tail(77).isna().sum() < 5
    assert (changes.isna() | levels.reindex_like(changes).notna()).all(axis=None)


def test_a_windows_code_page_reads_and_garbles_no_name_in_silence(read):
    text = "sasdate;Prix\nTransform:;1\n1999-01;1\u00a0234,5\n1999-02;2,5\n"
    assert read(text.encode("cp1252"))["Prix"].tolist() == [1234.5, 2.5]
    with pytest.warns(UserWarning, match="Save the file as UTF-8"):
        read(text.replace("Prix", "Dépôts").encode("cp1252"))


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04\x14\x00\x06\x00\xff\n\x00"])
def test_an_empty_file_or_a_workbook_is_refused(read, content):
    with pytest.raises(ValueError, match="CSV"):
        read(content)


@pytest.mark.parametrize("cell", ["inf", '"1,5"', '"12,34.5"', "1_000"])
def test_what_only_resembles_a_number_is_refused(read, cell):
    with pytest.raises(ValueError, match="Line 5, series 'A'"):
        read(TEXT.replace("3/1/1999,5.5", f"3/1/1999,{cell}"))
