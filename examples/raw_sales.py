"""Find the day on which a new pricing moved the sales of 24 shops, from the raw counts."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skbreak import FactorLoadingBreakDetector

rng = np.random.default_rng(0)
days = pd.date_range("2023-01-01", "2024-08-31")
demand = 0.04 * rng.normal(size=(len(days), 1)) + 0.03 * rng.normal(
    size=(len(days), 24)
)
sales = pd.DataFrame(demand, days).add_prefix("shop")
sales += np.outer(np.arange(len(days)) / 365, rng.uniform(0.2, 0.6, 24))  # growth
sales[days.day_of_week == 6] -= 0.3  # quiet Sundays
sales.loc["2024-03-04":] += rng.normal(0, 0.08, 24)  # the change
sales = (rng.uniform(500, 3000, 24) * np.exp(sales)).round()
sales.loc["2023-05":"2023-07", "shop2"] = -1  # a till that did not report

detector = FactorLoadingBreakDetector().fit(sales)
print(detector.breaks_[["date", "kind", "pace"]])

prepared = detector.preparer_.set_output(transform="pandas").transform(sales)
figure, axes = plt.subplots(2, figsize=(9, 5), sharex=True, layout="constrained")
for ax, table, title in zip(axes, (sales, prepared), ("given", "tested"), strict=True):
    ax.plot(table[["shop0", "shop1", "shop2"]], linewidth=0.7)
    ax.set_title(f"Three of the shops, as {title}", loc="left")
    for date in detector.break_dates_:
        ax.axvline(date, color="black")
figure.savefig("raw_sales.png", dpi=100)
print("Saved raw_sales.png")
