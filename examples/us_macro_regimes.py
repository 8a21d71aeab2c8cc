"""Date the breaks in US macroeconomic data, and save a picture of the regimes."""

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro
from skbreak.plotting import plot_regimes

detector = FactorLoadingBreakDetector().fit(load_us_macro())
print(detector.summary())

ax = plot_regimes(detector)
ax.set_title("Regimes in 117 US macroeconomic series", loc="left")
ax.figure.savefig("us_macro_regimes.png", dpi=110)
print("\nSaved us_macro_regimes.png")
