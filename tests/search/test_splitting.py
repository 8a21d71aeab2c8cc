"""The search between large changes, with tests whose answers are scripted."""

from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import panels
import pytest

from skbreak._inference.base import Profile, Rejection
from skbreak._inference.table import TESTS
from skbreak._search.auto import default_search

ROWS, TRIM, ALPHA = 800, 40, 0.05


class Scripted:
    """Sees the changes in its span, of strengths ``truth``, unless they are too many."""

    statistic, curve = 1.0, None

    def __init__(self, name, span, asked, truth, most=99, is_fooled=False, **more):
        self.name, self.span, self.asked, self.most = name, span, asked, most
        self.is_marginal = more.get("is_marginal", False)
        self.is_blind = span in more.get("blind", ())
        self.start, self.n_rows = span[0], span[1] - span[0]
        self.inside = {k: v for k, v in truth.items() if span[0] + 5 < k < span[1] - 5}
        best = max(self.inside, key=self.inside.get, default=None)
        self.date = best
        # Another change in the span may pull the date off a little.
        pulled = best and best + 3 * (is_fooled and len(self.inside) > 1)
        self.untrimmed_date = more.get("dates", {}).get(span, pulled)

    def profile(self, position):
        return Profile(np.array([self.untrimmed_date]), np.zeros(1), 1.0)

    def rejection(self, level, most_draws):
        self.asked[self.name, self.span] = level
        if 0 < len(self.inside) <= self.most and not self.is_blind:
            return Rejection(
                self, 0.001, -max(self.inside.values()), level, self.is_marginal
            )
        return None


@pytest.fixture
def search(monkeypatch):
    monkeypatch.setattr("skbreak._search.auto.large_changes", lambda *_: [])

    def run(max_breaks=99, **scripts):
        asked, sample = {}, panels.examine(panels.stable(0, ROWS, 12), trim=TRIM)
        for name, script in scripts.items():

            def of(segment, _, name=name, script=script):
                return Scripted(name, (segment.start, segment.stop), asked, **script)

            def confirm(whole, method, alpha, own, others, script=script):
                doubted = script.get("doubted", ())
                doubted = doubted(own) if callable(doubted) else doubted
                return [b for b in own if b.position not in doubted]

            test = SimpleNamespace(of=of, confirm=confirm, runs_alone=False)
            monkeypatch.setitem(TESTS, name, test)
        shares = dict.fromkeys(scripts, 1 / len(scripts))
        sample.method = replace(sample.method, shares=shares)
        breaks, too_close, *_ = default_search(sample, ALPHA, max_breaks)
        return [(b.position, b.test) for b in breaks], too_close, asked

    return run


def test_both_sides_of_a_split_are_searched(search):
    found, _, _ = search(a={"truth": {100: 10, 400: 30, 700: 20}})
    assert found == [(100, "a"), (400, "a"), (700, "a")]


@pytest.mark.parametrize("spell", [260, 130])
def test_windows_find_breaks_that_hide_each_other(search, spell):
    truth = dict.fromkeys(range(spell, ROWS - TRIM, spell), 10)
    found, _, _ = search(a={"truth": truth, "most": 1})
    assert [position for position, _ in found] == list(truth)


def test_windows_overlap_by_half_down_to_the_narrowest(search):
    _, _, asked = search(a={"truth": {}})
    expected = [
        (start, start + width)
        for width in (800, 400, 200, 100)
        for start in range(0, ROWS - width + 1, width // 2)
    ]
    assert [span for _, span in asked] == expected


def test_all_tests_of_a_stable_sample_share_alpha(search):
    _, _, asked = search(a={"truth": {}}, b={"truth": {}})
    assert sum(asked.values()) == pytest.approx(ALPHA)
    assert asked["a", (0, ROWS)] == pytest.approx(0.8 * ALPHA / 2)


def test_the_regimes_of_a_sample_share_alpha_by_their_rows(search):
    _, _, asked = search(a={"truth": {160: 10}})
    for start, stop in pairwise([0, 160, ROWS]):
        inside = [v for (_, (a, b)), v in asked.items() if start <= a and b <= stop]
        assert sum(inside) == pytest.approx(ALPHA * (stop - start) / ROWS)


def test_a_cap_on_the_breaks_keeps_the_strongest(search):
    found, _, _ = search(2, a={"truth": {100: 10, 400: 30, 700: 20}})
    assert found == [(400, "a"), (700, "a")]


def test_the_first_test_to_reject_dates_the_break(search):
    assert search(a={"truth": {300: 10}}, b={"truth": {302: 20}})[0] == [(300, "a")]


def test_each_break_is_dated_again_between_its_neighbours(search):
    found, _, _ = search(a={"truth": {200: 10, 500: 20}, "is_fooled": True})
    assert found == [(200, "a"), (500, "a")]


def test_a_break_that_was_alone_in_its_window_keeps_its_date(search):
    # The whole sample does not reject, and would misplace the break.
    script = {"truth": {200: 10}, "blind": [(0, ROWS)], "dates": {(0, ROWS): 230}}
    assert search(a=script)[0] == [(200, "a")]


def test_a_break_with_no_room_is_not_moved_and_hides_no_other(search):
    found, too_close, _ = search(a={"truth": {300: 30, 320: 20, 345: 5, 790: 40}})
    assert found == [(300, "a"), (345, "a")]
    assert sorted(b.position for b in too_close) == [320, 790]


@pytest.mark.parametrize("most", [1, 99])
def test_a_break_that_is_withdrawn_leaves_its_room_to_the_other_tests(search, most):
    swings = {"truth": {310: 30, 600: 20}, "doubted": [310, 600]}
    assert search(most, a={"truth": {290: 10}}, b=swings)[0] == [(290, "a")]


def test_a_break_is_confirmed_beside_those_that_max_breaks_leaves_out(search):
    steps = {"truth": {300: 30, 500: 20}, "doubted": lambda own: [300] * (len(own) < 2)}
    assert search(1, a=steps)[0] == [(300, "a")]


def test_a_break_that_was_too_close_to_a_withdrawn_one_takes_its_room(search):
    found, too_close, _ = search(a={"truth": {300: 30, 320: 20}, "doubted": [300]})
    assert (found, too_close) == ([(320, "a")], [])


@pytest.mark.parametrize("doubted, kept", [((), (410, "b")), ((410,), (407, "a"))])
def test_a_marginal_break_yields_only_to_a_clear_one_that_stands(search, doubted, kept):
    found, _, _ = search(
        a={"truth": {407: 5}, "is_marginal": True},
        b={"truth": {410: 20}, "doubted": doubted},
    )
    assert found == [kept]


def test_a_withdrawn_break_moves_no_other(search):
    a, b = {"truth": {400: 9}, "dates": {(0, 500): 390}}, {"truth": {500: 9}}
    assert search(a=a, b=b)[0] == [(390, "a"), (500, "b")]
    assert search(a=a, b=b | {"doubted": [500]})[0] == [(400, "a")]
