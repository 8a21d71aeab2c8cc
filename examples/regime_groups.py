"""Use the regimes as groups for cross-validation, and train on the latest alone."""

from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_score

from skbreak import FactorLoadingBreakDetector
from skbreak.datasets import make_factor_panel

panel, _ = make_factor_panel(
    700, 60, breakpoints=[200, 400], magnitude=2, random_state=0
)
X = panel[:600, 1:]
y = panel[:600, 0]
X_next = panel[600:, 1:]
y_next = panel[600:, 0]

detector = FactorLoadingBreakDetector().fit(X)
regimes = detector.labels_
print("Breaks:", detector.breakpoints_)

# Shuffled folds have seen every regime, so they flatter the model.
model = RidgeCV(alphas=[1e1, 1e2, 1e3, 1e4])
shuffled = cross_val_score(model, X, y, cv=KFold(3, shuffle=True, random_state=0))
by_regime = cross_val_score(model, X, y, groups=regimes, cv=LeaveOneGroupOut())
print(f"R2 on shuffled folds: {shuffled.mean():.2f}")
print(f"R2 on a regime not seen: {by_regime.mean():.2f}")

is_latest = regimes == regimes.max()
print(
    f"R2 on the next rows, trained on all: {model.fit(X, y).score(X_next, y_next):.2f}"
)
model.fit(X[is_latest], y[is_latest])
print(
    f"R2 on the next rows, trained on the latest regime: {model.score(X_next, y_next):.2f}"
)
