"""Learn the last regime before 2020, then follow US data a month at a time."""

from skbreak import FactorBreakMonitor, FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro
from skbreak.plotting import plot_monitor

past = load_us_macro().loc[:"2019"]
regimes = FactorLoadingBreakDetector().fit_predict(past)
monitor = FactorBreakMonitor().fit(past[regimes == regimes[-1]])

# Blanking the outliers of new rows would hide just what a monitor is there to see.
later = load_us_macro(remove_outliers=False).loc["2020":]

for month, row in later.iterrows():
    ratios = monitor.update(row).history_.iloc[-1]
    print(f"{month:%Y-%m}: {ratios.max():.2f} of the limit ({ratios.idxmax()})")
    if monitor.alarm_ is not None:
        break
print(f"\n{monitor.summary()}")

plot_monitor(monitor).figure.savefig("us_macro_monitor.png", dpi=110)
print("\nSaved us_macro_monitor.png")
