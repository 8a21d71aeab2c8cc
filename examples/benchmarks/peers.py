"""Time skbreak beside fmbqml, ruptures, ruptures-rs, skchange and scikit-learn.

Install them with ``pip install --group benchmarks``. Each pair must give the same
answer, or the script stops.
"""

import argparse
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from timing import first_call

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor, break_test
from skbreak._costs.gaussian import as_stack
from skbreak._costs.partition import likelihood_partitions
from skbreak.datasets import make_factor_panel

Call = Callable[[], Any]
DRAWS = 5000
# A search comes with a p-value here and with none in the peers, so keep that minimal.
NO_DRAWS = {"calibration": "gaussian", "n_draws": 1}


def panel(n_rows: int, n_columns: int = 100) -> np.ndarray:
    """Return a standardised panel with 6 pseudo-factors: fmbqml does not scale."""
    return scale(make_factor_panel(n_rows, n_columns, magnitude=2, random_state=0)[0])


def factors(n_rows: int) -> np.ndarray:
    return PCAFactorExtractor(6).fit_transform(panel(n_rows))


def our_test(n_breaks: int, calibration: str) -> Call:
    X = panel(300)

    def call() -> list[float]:
        result = break_test(
            X, statistic="lr", n_breaks=n_breaks, calibration=calibration, n_draws=DRAWS
        )
        return [result.n_factors, result.statistic, *result.breakpoints]

    return call


def our_fit() -> Call:
    X = panel(300)

    def call() -> list[float]:
        detector = FactorLoadingBreakDetector().fit(X)
        statistic = detector.tests_.loc["lr", "statistic"]
        return [detector.n_factors_, statistic, *detector.breakpoints_]

    return call


def fmbqml_test(n_breaks: int, n_draws: int) -> Call:
    import fmbqml

    X = panel(300)
    options = {"n_sim": n_draws, "classify": False, "random_state": 0}

    def call() -> list[float]:
        if n_breaks == 1:
            found = fmbqml.SingleBreakQML(X, trim_ratio=0.15).lr_test(**options)
            breaks = [found["break_point"]]
        else:
            found = fmbqml.MultiBreakQML(X, trim_ratio=0.15).joint_sup_lr_test(
                n_breaks, **options
            )
            breaks = found["breakpoints"]
        return [found["estimated_factors"], found["test_statistic"], *breaks]

    return call


def our_criterion_search() -> Call:
    X = panel(500)
    detector = FactorLoadingBreakDetector(n_breaks="ic", statistic="lr", **NO_DRAWS)
    return lambda: detector.fit(X).breakpoints_


def fmbqml_criterion_search() -> Call:
    import fmbqml

    X = panel(500)
    return lambda: fmbqml.MultiBreakQML(X, trim_ratio=0.15).estimate_breaks_jointly(
        classify=False
    )["breakpoints"]


def our_two_breaks() -> Call:
    G = factors(500)
    return lambda: (
        break_test(G, statistic="lr_mean", n_breaks=2, **NO_DRAWS).breakpoints
    )


def our_two_breaks_alone() -> Call:
    """Return the search without the checks, p-value and notes, which ruptures lacks."""
    G = factors(500)
    return lambda: likelihood_partitions(
        as_stack(G), min_size=75, max_breaks=2, with_mean=True
    ).breakpoints(2)


def ruptures_two_breaks(package: str) -> Call:
    warnings.simplefilter("ignore", UserWarning)
    G = factors(500)
    search = import_module(package).Dynp("normal", min_size=75, jump=1)
    return lambda: search.fit(G).predict(2)[:-1]


def our_long_search() -> Call:
    G = factors(2000)
    detector = FactorLoadingBreakDetector(
        n_breaks="ic", statistic="lr_mean", **NO_DRAWS
    )
    return lambda: detector.fit(G).breakpoints_


def skchange_long_search() -> Call:
    from skchange.detectors import PELT
    from skchange.interval_scorers import MultivariateGaussianCost

    G = factors(2000)
    # The penalty of n_breaks="ic", but for its small corrections to the VAR.
    transition = np.linalg.lstsq(G[:-1], G[1:], rcond=None)[0]
    penalty = (
        np.log(2000) * (6**2 + 6) * (1 + np.abs(np.linalg.eigvals(transition)).max())
    )
    search = PELT(MultivariateGaussianCost(), penalty=penalty, min_segment_length=300)
    search.fit(G).predict(G)  # compiles it
    return lambda: search.fit(G).predict(G)


def extraction(package: str, shape: tuple[int, int]) -> Call:
    is_ours = package == "skbreak"
    X = make_factor_panel(*shape, magnitude=2, random_state=0)[0]
    extractor = PCAFactorExtractor(6) if is_ours else PCA(6, random_state=0)
    model = extractor if is_ours else make_pipeline(StandardScaler(), extractor)

    def call() -> np.ndarray:
        model.fit_transform(X)
        return extractor.explained_variance_ratio_

    return call


def report(task: str, peer: str, theirs: tuple[float, Any], *ours: Any) -> None:
    seconds, answer = first_call(*ours, repeats=3)
    np.testing.assert_allclose(answer, theirs[1], rtol=1e-4, err_msg=task)
    ratio = theirs[0] / seconds
    print(
        f"| {task} | {seconds:.3f} | {peer} | {theirs[0]:.3f} | {ratio:.1f} |",
        flush=True,
    )


def compare_one_break() -> None:
    theirs = first_call(fmbqml_test, 1, DRAWS)
    report("asymptotic test", "fmbqml `lr_test`", theirs, our_test, 1, "asymptotic")
    report("default detector fit", "fmbqml `lr_test`", theirs, our_fit)


def compare_two_breaks() -> None:
    # fmbqml would take minutes. Its cost is linear in the draws, so extend the line
    # through two timings, which counts the fixed cost once.
    few, _ = first_call(fmbqml_test, 2, 40)
    more, answer = first_call(fmbqml_test, 2, 200)
    theirs = more + (more - few) / 160 * (DRAWS - 200), answer
    for name in ("asymptotic", "bootstrap"):
        report(
            f"two-break test, {name}",
            "fmbqml `joint_sup_lr_test`",
            theirs,
            our_test,
            2,
            name,
        )


def compare_searches() -> None:
    theirs = first_call(fmbqml_criterion_search, repeats=3)
    task = "exact search and criterion, T = 500"
    report(task, "fmbqml `estimate_breaks_jointly`", theirs, our_criterion_search)


def compare_exact_search() -> None:
    for package in ("ruptures", "ruptures_rs"):
        theirs = first_call(ruptures_two_breaks, package, repeats=3)
        peer = f"{package.replace('_', '-')} `Dynp`"
        report("exact search, two breaks, T = 500", peer, theirs, our_two_breaks)
        report("that search alone", peer, theirs, our_two_breaks_alone)


def compare_long_search() -> None:
    theirs = first_call(skchange_long_search, repeats=3)
    task = "exact search and criterion, T = 2,000"
    report(task, "skchange `PELT`, warmed up", theirs, our_long_search)


def compare_extraction() -> None:
    for shape in ((500, 100), (50_000, 200), (500, 20_000), (3000, 3000)):
        theirs = first_call(extraction, "scikit-learn", shape, repeats=3)
        task = "6 factors of {:,} x {:,}".format(*shape)
        report(task, "`StandardScaler`, `PCA`", theirs, extraction, "skbreak", shape)


COMPARISONS = {
    "one-break": compare_one_break,
    "two-breaks": compare_two_breaks,
    "searches": compare_searches,
    "exact-search": compare_exact_search,
    "long-search": compare_long_search,
    "extraction": compare_extraction,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=COMPARISONS, default=COMPARISONS)
    names = parser.parse_args().only
    print("| task | skbreak, s | peer | peer, s | ratio |\n|---|--:|---|--:|--:|")
    for name in names:
        COMPARISONS[name]()


if __name__ == "__main__":
    main()
