"""Learn from the years before 2020, then follow US data a month at a time."""

from skbreak import FactorBreakMonitor
from skbreak.datasets import load_us_macro
from skbreak.plotting import plot_monitor

X = load_us_macro()
monitor = FactorBreakMonitor().fit(X.loc["2004":"2019"])
later = X.loc["2020":]

for month, row in later.iterrows():
    ratios = monitor.update(row).history_.iloc[-1]
    print(f"{month:%Y-%m}: {ratios.max():.2f} of the limit ({ratios.idxmax()})")
    if monitor.alarm_ is not None:
        break
print(f"\n{monitor.summary()}")

plot_monitor(monitor).figure.savefig("us_macro_monitor.png", dpi=110)
print("\nSaved us_macro_monitor.png")
