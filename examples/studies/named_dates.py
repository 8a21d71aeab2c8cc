"""Test the Great Moderation, the financial crisis and the pandemic in FRED-QD."""

import argparse
from pathlib import Path

import pandas as pd

from skbreak import FactorLoadingBreakDetector, break_test
from skbreak.datasets import read_fred

# Each date, with its sample. The first two are those of Koo, Wong and Zhong.
SAMPLES = {
    "1984Q1": ("1959Q3", "2008Q3"),
    "2008Q3": ("1984Q2", "2019Q4"),
    "2020Q1": ("2008Q4", None),
}


def describe(panel: pd.DataFrame, date: str, n_factors: int) -> dict[str, float]:
    detector = FactorLoadingBreakDetector(n_factors, dates=[date]).fit(panel)
    changes = detector.series_changes(panel)
    pvalues = {
        name: break_test(panel, n_factors, date=date, statistic=name).pvalue
        for name in ("lr", "loadings", "cdg_lm", "cdg_wald")
    }
    return pvalues | {
        "variance_ratio": detector.breaks_["variance_ratio"][0],
        "moved": (changes["pvalue"] <= 0.05).sum(),
        "moved_adjusted": (changes["adjusted_pvalue"] <= 0.05).sum(),
        "series": len(changes),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a FRED-QD file")
    parser.add_argument("--factors", type=int, nargs="+", default=range(2, 7))
    parser.add_argument("--output", type=Path, default=Path("results"))
    options = parser.parse_args()
    panel = read_fred(options.file).to_period("Q")
    rows = []
    for date, (first, last) in SAMPLES.items():
        sample = panel.loc[first:last].dropna(axis="columns")
        for n_factors in options.factors:
            found = describe(sample, date, n_factors)
            rows.append({"date": date, "n_factors": n_factors} | found)
    table = pd.DataFrame(rows).round(3)
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / "named_dates.csv", index=False)
    print(table.to_string(index=False))
