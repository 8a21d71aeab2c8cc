"""Ask which past regime the latest months of US macroeconomic data resemble."""

import pandas as pd

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro

panel = load_us_macro()
past = panel.iloc[:-12]
latest = panel.iloc[-12:]

detector = FactorLoadingBreakDetector(assign="likelihood").fit(past)

starts = detector.index_[detector.regimes_["start"]].strftime("from %Y-%m")
chances = pd.DataFrame(
    detector.predict_proba(latest), index=latest.index.strftime("%Y-%m"), columns=starts
)
print("Probability of each regime")
print(chances.rename_axis(index=None, columns=None).round(2).to_string())
print("\nThe last 12 months most resemble the regime", chances.mean().idxmax())
