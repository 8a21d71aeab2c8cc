"""Choose the number of factors and the trim for US macroeconomic data."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV, KFold

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import load_us_macro
from skbreak.metrics import regime_log_likelihood

warnings.filterwarnings("ignore", "n_draws=99 cannot resolve")

# The score is Gaussian, so it would spend factors on single wild cells.
X = load_us_macro(remove_outliers=True).loc["1960":"2019"]
# Without gaps, each fit is several times faster.
X = X.dropna(axis="columns")
# A series that nearly repeats another would earn a factor of its own, so keep one of each.
X = X.loc[:, np.triu(X.corr().abs(), 1).max(axis=0) < 0.7]

# Dates place each held-out row in its regime, so the folds may be shuffled.
grid = {"n_factors": [2, 4, 8, 16], "trim": [0.15, 0.3]}
search = GridSearchCV(
    FactorLoadingBreakDetector(n_draws=99),
    grid,
    scoring=regime_log_likelihood,
    cv=KFold(3, shuffle=True, random_state=0),
).fit(X)
print("Best:", search.best_params_)
print("Breaks:", *search.best_estimator_.break_dates_.strftime("%Y-%m"))

scores = search.cv_results_["mean_test_score"].reshape(len(grid["n_factors"]), -1).T
figure, ax = plt.subplots(figsize=(6.5, 3.4), layout="constrained")
figure.colorbar(
    ax.imshow(scores, cmap="cividis", aspect="auto"), label="Held-out score"
)
for (row, column), score in np.ndenumerate(scores):
    color = "black" if score > (scores.min() + scores.max()) / 2 else "white"
    weight = "bold" if score == scores.max() else "normal"
    ax.text(column, row, f"{score:.1f}", ha="center", color=color, weight=weight)
ax.set_xticks(range(len(grid["n_factors"])), grid["n_factors"])
ax.set_yticks(range(len(grid["trim"])), grid["trim"])
ax.set(xlabel="n_factors", ylabel="trim")
figure.savefig("grid_search.png")
print("Saved grid_search.png")
