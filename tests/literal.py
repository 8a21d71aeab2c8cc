"""Slow, literal versions of the formulas, which share no code with the package."""

from itertools import combinations, pairwise

import numpy as np


def factors(X, r, center=True, standardize=True):
    Z = X - X.mean(axis=0) if center else X
    Z = Z / X.std(axis=0) if standardize else Z
    return np.linalg.svd(Z, full_matrices=False)[0][:, :r] * np.sqrt(len(X))


def cost(G, with_mean):
    G = G - G.mean(axis=0) if with_mean else G
    return len(G) * np.log(np.linalg.det(sum(np.outer(g, g) for g in G) / len(G)))


def lr(G, breaks, with_mean=False):
    edges = pairwise([0, *breaks, len(G)])
    return cost(G, with_mean) - sum(cost(G[a:b], with_mean) for a, b in edges)


def partitions(T, h, m):
    for breaks in combinations(range(h, T - h + 1), m):
        if all(b - a >= h for a, b in pairwise(breaks)):
            yield breaks


def vech_scores(G):
    lower = np.tril_indices(G.shape[1])
    return np.array([(np.outer(g, g) - np.eye(len(g)))[lower] for g in G])


def autocovariance(S, j):
    return S[j:].T @ S[: len(S) - j] / len(S)


def newey_west_lag(S):
    T = len(S)
    sigma = [
        np.trace(autocovariance(S, j)) for j in range(int(4 * (T / 100) ** (2 / 9)) + 1)
    ]
    s0 = sigma[0] + 2 * sum(sigma[1:])
    s1 = 2 * sum(j * s for j, s in enumerate(sigma))
    return min(int(1.1447 * ((s1 / s0) ** 2 * T) ** (1 / 3)), T - 1)


def hac(S, lag=None):
    lag = newey_west_lag(S.sum(axis=1, keepdims=True)) if lag is None else lag
    total = autocovariance(S, 0)
    for j in range(1, lag + 1):
        total = total + (1 - j / (lag + 1)) * (
            autocovariance(S, j) + autocovariance(S, j).T
        )
    return total


def gaussian_scores(G, with_mean):
    """vec(g g' - I) / sqrt(2), after g itself, as in Theorems 1 and 4."""
    S = np.array([(np.outer(g, g) - np.eye(len(g))).ravel() for g in G]) / np.sqrt(2)
    return np.hstack([G, S]) if with_mean else S


def trace_lag(G, with_mean):
    return max(
        newey_west_lag(gaussian_scores(G, with_mean)), with_mean * newey_west_lag(G)
    )


def han_inoue(G, k, is_wald):
    S, T = vech_scores(G), len(G)
    A, p = np.sqrt(T) * (S[:k].mean(axis=0) - S[k:].mean(axis=0)), k / T
    V = hac(S[:k]) / p + hac(S[k:]) / (1 - p) if is_wald else hac(S) / (p * (1 - p))
    return A @ np.linalg.solve(V, A)


def wald_mean(G, k):
    S, T = np.hstack([G, vech_scores(G)]), len(G)
    V = hac(S, trace_lag(G, True))
    b = S[:k].sum(axis=0) / np.sqrt(T)
    return T**2 / (k * (T - k)) * b @ np.linalg.solve(V, b)


def garch_factors(rng, T, r):
    f, variance = rng.standard_normal((T, r)), np.ones(r)
    for t in range(T):
        f[t] *= np.sqrt(variance)
        variance = 0.1 + 0.1 * f[t] ** 2 + 0.8 * variance
    return f


def loading_statistic(X, r, trim):
    """The loading test of docs/method.md, for a panel with no weak factors."""
    T, N = X.shape
    Z, G = (X - X.mean(axis=0)) / X.std(axis=0), factors(X, r)
    L = Z.T @ G / T
    e = Z - G @ L.T
    A = np.linalg.lstsq(G[:-1], G[1:], rcond=None)[0].T
    z = {t: G[t] - A @ G[t - 1] for t in range(1, T)}
    w = {t: 1 / max(np.mean((e[t] / e.std(axis=0)) ** 2), 0.1) for t in z}
    W = np.linalg.inv(sum(w[t] * np.outer(z[t], z[t]) for t in z))
    V = np.linalg.inv(L.T @ L) @ L.T
    room, n = 1 - np.diag(L @ V), min(max(2 * round(T / 10), 16), 60)
    S, M = [], []
    for b in range(n):
        rows = range(max(round(b * T / n), 1), round((b + 1) * T / n))
        C = V @ np.diag(sum(w[t] * e[t] ** 2 for t in rows) / room)
        C -= A @ V @ np.diag(sum(w[t] * e[t] * e[t - 1] for t in rows) / room)
        scores = sum(w[t] * np.outer(z[t], e[t]) for t in rows)
        S.append((scores - C @ (np.eye(N) - V.T @ L.T)) / e.std(axis=0))
        M.append(sum(w[t] * np.outer(z[t], G[t]) for t in rows) - C @ V.T)

    def parts(half, window):
        inverse = np.linalg.inv(sum(M[b] for b in half))
        constant = inverse @ sum(S[b] for b in half)
        share = sum(M[b] for b in half if b in window) @ inverse
        return {
            b: ((b in window) * np.eye(r) - share) @ (S[b] - M[b] @ constant)
            for b in half
        }

    def statistic(window):
        odd, even = parts(range(0, n, 2), window), parts(range(1, n, 2), window)
        Q = [
            np.sum(odd[a] * (W @ even[b])) for a in odd for b in even if abs(a - b) > 1
        ]
        return sum(Q) / np.linalg.norm(Q)

    h = round(n * trim)
    ends = range(h, n - h + 1)
    spells = [range(a, b) for a in ends[::2] for b in range(a + h, n - h + 1, 2)]
    return max(
        *(statistic(range(k)) for k in ends), *(0.9 * statistic(s) for s in spells)
    )
