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
    """The loading test of docs/method/tests.md: 240 rows, white noise, no weak factors."""
    T, N = X.shape
    Z, G = (X - X.mean(axis=0)) / X.std(axis=0), factors(X, r)
    L = Z.T @ G / T
    e = Z - G @ L.T
    sd = e.std(axis=0)
    A = np.linalg.lstsq(G[:-1], G[1:], rcond=None)[0].T
    z = [np.zeros(r), *(G[t] - A @ G[t - 1] for t in range(1, T))]
    w = [1 / max(np.mean((e[t] / sd) ** 2), 0.1) for t in range(T)]
    V = np.linalg.inv(L.T @ L) @ L.T
    S, M, Q = [], [], []
    for t in range(T):
        C = V @ np.diag(w[t] * e[t] ** 2 / (1 - np.diag(L @ V)))
        S.append((w[t] * np.outer(z[t], e[t]) - C @ (np.eye(N) - V.T @ L.T)) / sd)
        M.append(w[t] * np.outer(z[t], G[t]) - C @ V.T)
        Q.append(w[t] * np.outer(z[t], z[t]))
    W, H = np.linalg.inv(sum(Q)), [m @ np.linalg.inv(sum(M)) for m in M]
    total = sum(S)
    S = [s - h @ total for s, h in zip(S, H, strict=True)]

    n = min(max(T // 6, 24), 48)
    block = np.searchsorted(np.linspace(0, T, n + 1).round(), range(T), "right") - 1
    P, K = np.zeros((2, T, T))
    for s, t in combinations(range(T), 2):
        kept = np.clip(t - s - min(5, T / n), 0, 1)
        P[s, t] = P[t, s] = kept * np.sum(S[s] * (W @ S[t]))
        terms = H[t] @ Q[s] + H[s] @ Q[t] - H[s] @ sum(Q) @ H[t].T if kept else 0 * W
        K[s, t] = K[t, s] = kept * np.trace(W @ terms)
    P -= K * P.sum() / K.sum()
    B = np.array(
        [
            [(a != b) * P[block == a][:, block == b].sum() for a in range(n)]
            for b in range(n)
        ]
    )
    sizes = np.linalg.norm(B, axis=0)
    weights = 1 / np.maximum(sizes, np.median(sizes))
    shares = weights * np.bincount(block, [np.trace(h) for h in H])

    def statistic(window):
        c = weights * (np.isin(range(n), window) - shares[window].sum() / shares.sum())
        return c @ B @ c / np.sqrt(2 * np.sum((np.outer(c, c) * B) ** 2))

    h = round(n * int(trim * T) / T)
    ends = range(h, n - h + 1)
    spells = [range(a, b) for a in ends[::2] for b in range(a + h, n - h + 1, 2)]
    return max(*(statistic(range(k)) for k in ends), *(statistic(s) for s in spells))
