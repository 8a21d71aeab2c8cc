"""Choose the number of factors and the trim by held-out likelihood."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import make_factor_panel

# Two factors whose loadings shift make four pseudo-factors. The break comes a fifth
# of the way from the end, out of the widest trim's reach.
X, truth = make_factor_panel(300, 60, 2, breakpoints=[240], random_state=0)

grid = {"n_factors": [1, 2, 3, 4, 5, 6, 7], "trim": [0.05, 0.15, 0.3]}
search = GridSearchCV(FactorLoadingBreakDetector(n_draws=199), grid).fit(X)
print("Best:", search.best_params_)
print("Breaks:", search.best_estimator_.breakpoints_, "true:", truth)

scores = search.cv_results_["mean_test_score"].reshape(len(grid["n_factors"]), -1).T
figure, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
figure.colorbar(ax.imshow(scores, cmap="cividis"), label="Held-out score")
for (row, column), score in np.ndenumerate(scores):
    color = "black" if score > (scores.min() + scores.max()) / 2 else "white"
    weight = "bold" if score == scores.max() else "normal"
    ax.text(column, row, f"{score:.2f}", ha="center", color=color, weight=weight)
ax.set_xticks(range(len(grid["n_factors"])), grid["n_factors"])
ax.set_yticks(range(len(grid["trim"])), grid["trim"])
ax.set(xlabel="n_factors", ylabel="trim")
figure.savefig("grid_search.png")
print("Saved grid_search.png")
