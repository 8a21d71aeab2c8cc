import numpy as np
import pytest

from skbreak import PCAFactorExtractor, select_n_factors
from skbreak._factors.criteria import CRITERIA
from skbreak.datasets import make_factor_panel


def literal_count(X, name, kmax):
    T, N = X.shape
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    U, s, Vt = np.linalg.svd(Z, full_matrices=False)
    V = [np.mean((Z - U[:, :k] * s[:k] @ Vt[:k]) ** 2) for k in range(kmax + 2)]
    mu = [V[0] / np.log(min(N, T)), *(s**2 / (N * T))]
    if name == "er":
        return np.argmax([mu[k] / mu[k + 1] for k in range(kmax + 1)])
    if name == "gr":
        W = [V[0] + mu[0], *V]
        return np.argmax(
            [
                np.log(W[k] / W[k + 1]) / np.log(W[k + 1] / W[k + 2])
                for k in range(kmax + 1)
            ]
        )
    if name == "ed":
        j = kmax + 1
        for _ in range(20):
            x = np.arange(j - 1, j + 4) ** (2 / 3)
            delta = 2 * abs(np.cov(x, mu[j : j + 5])[0, 1] / np.var(x, ddof=1))
            j = 1 + max(
                [0] + [i for i in range(1, kmax + 1) if mu[i] - mu[i + 1] >= delta]
            )
        return j - 1
    C2 = min(N, T)
    values = []
    for k in range(kmax + 1):
        penalty = (
            k
            * {
                "p1": (N + T) / (N * T) * np.log(N * T / (N + T)),
                "p2": (N + T) / (N * T) * np.log(C2),
                "p3": np.log(C2) / C2,
                "aic3": 2 * (N + T - k) / (N * T),
                "bic3": (N + T - k) * np.log(N * T) / (N * T),
            }[name.split("_")[-1]]
        )
        is_log = name.startswith("ic")
        values.append(np.log(V[k]) + penalty if is_log else V[k] + V[kmax] * penalty)
    return np.argmin(values)


@pytest.mark.parametrize("name", [name for name in CRITERIA if name != "auto"])
@pytest.mark.filterwarnings("ignore:The criterion .* stopped at")
def test_criterion_matches_its_formula_where_the_choice_is_close(name):
    counts = set()
    for seed in range(25):
        rng = np.random.default_rng(seed)
        T, N = rng.permutation([rng.integers(30, 100), rng.integers(30, 400)])
        strengths = rng.uniform(0.05, 0.6, size=6)
        X = rng.standard_normal((T, 6)) * strengths @ rng.standard_normal((6, N))
        X += rng.standard_normal((T, N))
        counts.add(count := select_n_factors(X, name, max_factors=8))
        assert count == literal_count(X, name, 8)
    assert len(counts) > 1


@pytest.mark.parametrize("name", sorted(set(CRITERIA) - {"aic3"}))
def test_consistent_criteria_find_the_true_number(name):
    X, _ = make_factor_panel(400, 200, 3, kind="none", random_state=0)
    assert select_n_factors(X, name, standardize=False) == 3


def test_noise_has_no_factor_but_the_extractor_keeps_one():
    X = np.random.default_rng(0).standard_normal((200, 60))
    assert select_n_factors(X) == 0
    assert PCAFactorExtractor().fit(X).n_factors_ == 1


@pytest.mark.parametrize("name", CRITERIA)
def test_noiseless_data_gets_its_rank(name):
    rng = np.random.default_rng(0)
    assert (
        select_n_factors(rng.standard_normal((80, 3)) @ rng.random((3, 30)), name) == 3
    )


def test_the_employment_panel_gives_the_papers_counts(employment):
    counts = [
        select_n_factors(employment, name) for name in ("ic_p2", "ed", "er", "gr")
    ]
    assert counts == [3, 2, 1, 1]
