"""A model of the errors, V = Σ θ_m K_m with θ ≥ 0, and its fit by restricted maximum likelihood.

Each K_m is a matrix within patches of nearby rows, plus one of low rank across them. With one patch that
is exact; with many, the cost grows as the number of rows.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import lapack

from gwcore.arrays import Array
from gwcore.memory import remembered_property


class Part(NamedTuple):
    # A square for each patch; None if it has none.
    blocks: list[Array] | None
    # U, of UU'.
    factor: Array


def _whitener(matrix: Array) -> tuple[Array, float]:
    """T with T'T the inverse of a positive matrix, and the logarithm of its determinant."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError
    return lapack.dtrtri(root, lower=True)[0], 2 * float(np.log(root.diagonal()).sum())


@dataclass(frozen=True, eq=False)
class Covariance:
    """Rows run patch by patch."""

    patches: list[slice]
    parts: Mapping[str, Part]
    # The columns of the mean.
    x: Array
    # For each patch, a square that is added with a weight of 1: what is known of V.
    known: list[Array]

    @remembered_property
    def blocked(self) -> Array:
        return np.flatnonzero([part.blocks is not None for part in self.parts.values()])

    @remembered_property
    def stacks(self) -> list[Array]:
        """For each patch, the squares of the `blocked` parts."""
        own = (part.blocks for part in self.parts.values() if part.blocks is not None)
        return [np.stack(squares) for squares in zip(*own, strict=True)]

    @remembered_property
    def columns(self) -> Array:
        """Every factor, and then x."""
        return np.hstack([*(part.factor for part in self.parts.values()), self.x])

    @remembered_property
    def owners(self) -> Array:
        """(part, column): 1 where the column is of that part's factor."""
        widths = [part.factor.shape[1] for part in self.parts.values()]
        return np.pad(np.repeat(np.eye(len(widths)), widths, axis=1), ((0, 0), (0, self.x.shape[1])))

    def times(self, vector: Array) -> Array:
        """K_m·v: (part, row)."""
        products = (self.owners * (vector @ self.columns)) @ self.columns.T
        for rows, stack in zip(self.patches, self.stacks, strict=True):
            products[self.blocked, rows] += stack @ vector[rows]
        return products

    def forms(self, values: Array) -> Array:
        """v'K_m v for each column v: (part, column)."""
        forms = self.owners @ (self.columns.T @ values) ** 2
        for rows, stack in zip(self.patches, self.stacks, strict=True):
            for part, square in zip(self.blocked, stack, strict=True):
                own, diagonal = values[rows], square.diagonal()
                # Each row's own error is a diagonal square, which needs no product of matrices.
                plain = np.count_nonzero(square) == np.count_nonzero(diagonal)
                forms[part] += np.einsum("id,id->d", diagonal[:, None] * own if plain else square @ own, own)
        return forms


class Precision:
    """P = V⁻¹ − V⁻¹X(X'V⁻¹X)⁻¹X'V⁻¹ at one θ, by Woodbury's identity; and the likelihood of `z` there."""

    def __init__(self, covariance: Covariance, theta: Array, z: Array) -> None:
        self.covariance, self.theta = covariance, theta
        self._inverses, determinant, weights = [], 0.0, theta[covariance.blocked]
        for stack, known in zip(covariance.stacks, covariance.known, strict=True):
            white, own = _whitener((weights @ stack.reshape(len(stack), -1)).reshape(known.shape) + known)
            self._inverses.append(white.T @ white)
            determinant += own
        solved, random = self._within(covariance.columns), covariance.owners.sum(axis=0)
        self._gram = covariance.columns.T @ solved
        size = np.where(random, np.sqrt(theta @ covariance.owners), 1)
        used = np.flatnonzero(size)
        white, own = _whitener(
            self._gram[used][:, used] * np.outer(size[used], size[used]) + np.diag(random[used])
        )
        self._used, self._white = used, white * size[used]
        self._across = solved[:, used] @ self._white.T
        self.solved = self.times(z)
        self.loglik = -0.5 * (determinant + own + float(z @ self.solved))

    def _within(self, values: Array) -> Array:
        pairs = zip(self._inverses, self.covariance.patches, strict=True)
        return np.concatenate([inverse @ values[rows] for inverse, rows in pairs])

    def times(self, values: Array) -> Array:
        return self._within(values) - self._across @ (self._across.T @ values)

    def traces(self) -> Array:
        """tr(P·K_m)."""
        covariance = self.covariance
        explained = ((self._white @ self._gram[self._used]) ** 2).sum(axis=0)
        traces = covariance.owners @ (self._gram.diagonal() - explained)
        for rows, inverse, stack in zip(covariance.patches, self._inverses, covariance.stacks, strict=True):
            own = inverse - self._across[rows] @ self._across[rows].T
            traces[covariance.blocked] += stack.reshape(len(stack), -1) @ own.ravel()
        return traces


def fit_errors(covariance: Covariance, z: Array, start: Array, floor: Array, free: Array) -> Precision:
    """Average-information steps, which stay at or above `floor` and move only the `free` parts."""
    here = Precision(covariance, start, z)
    for _ in range(40):
        pushed, traces = covariance.times(here.solved)[free], here.traces()[free]
        slope = pushed @ here.solved - traces
        information = pushed @ here.times(pushed.T)
        # A part that the data do not push on would otherwise take a step without end.
        information += np.diag(1e-6 * information.diagonal() + 0.01 * traces**2 / len(z) + 1e-12)
        root = np.linalg.cholesky(information)
        above = (here.theta - floor)[free]
        step = (
            scipy.optimize.nnls(root.T, root.T @ above + np.linalg.solve(root, slope), maxiter=500)[0] - above
        )
        if slope @ step < 4e-3:
            break
        for length in (1, 0.4, 0.12, 0.03, 0.005):
            theta = here.theta.copy()
            theta[free] = np.maximum(theta[free] + length * step, floor[free])
            if (there := Precision(covariance, theta, z)).loglik > here.loglik:
                break
        else:
            break
        here = there
    return here


def refitted(theta: Array, forms: Array, floor: Array) -> Array:
    """θ as one scoring step would estimate it from each simulated response, whose Pz gave these `forms`.

    The step's information is half the covariance of the forms. Its bounds are met a part at a time.
    """
    pull = forms - forms.mean(axis=1, keepdims=True)
    information = pull @ pull.T / (2 * pull.shape[1])
    size = information.diagonal()[:, None] + 1e-300
    pull, coupling = pull / size, information / size - np.eye(len(theta))
    change = np.zeros(pull.shape)
    for _ in range(30):
        for part, least in enumerate(floor - theta):
            np.maximum(pull[part] - coupling[part] @ change, least, out=change[part])
    return theta[:, None] + change
