"""Date the breaks in US macroeconomic data, and draw the regimes and the loadings' path."""

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro
from skbreak.plotting import plot_loading_path, plot_regimes

X = load_us_macro()
detector = FactorLoadingBreakDetector().fit(X)
print(detector.summary())

ax = plot_regimes(detector)
ax.set_title("Regimes in 117 US macroeconomic series", loc="left")
ax.figure.savefig("us_macro_regimes.png", dpi=110)

ax = plot_loading_path(detector, X)
ax.set_title("How each series follows real activity", loc="left")
ax.figure.savefig("us_macro_path.png", dpi=110)
print("\nSaved us_macro_regimes.png and us_macro_path.png")
