"""A model of the errors, V = Σ θ_m K_m with θ ≥ 0, and its fit by restricted maximum likelihood.

Each K_m is a square within each patch of nearby rows, plus a matrix of low rank across patches. With one
patch that is exact; with many, the cost grows only as the number of rows. Below, B is the sum of all the
squares, and U holds the factors side by side, so that V = B + U·diag(θ)·U'.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import lapack

from gwcore.arrays import Array
from gwcore.memory import remembered_property

_MOST_STEPS = 40
# A fit stops when a step promises less than this, in twice the log-likelihood.
_LEAST_PROMISE = 4e-3
_STEP_LENGTHS = (1, 0.4, 0.12, 0.03, 0.005)
_MOST_SWEEPS = 30
# Sweeps stop when no draw's θ moves by more than this share of the whole variance.
_SETTLED = 1e-4


class Part(NamedTuple):
    """One K_m: the `blocks` along its diagonal, plus factor·factor'."""

    # A square for each patch; None if it has none.
    blocks: list[Array] | None
    # (row, column).
    factor: Array


class Spectrum(NamedTuple):
    """A basis in which every square is diagonal."""

    # (row, vector).
    vectors: Array
    # (blocked part, vector).
    values: Array


def _is_diagonal(square: Array) -> bool:
    return bool(np.count_nonzero(square) == np.count_nonzero(square.diagonal()))


def _whitener(matrix: Array) -> tuple[Array, float]:
    """T with T'T the inverse of a positive matrix, and the logarithm of that matrix's determinant."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError
    return lapack.dtrtri(root, lower=True)[0], 2 * float(np.log(root.diagonal()).sum())


@dataclass(frozen=True, eq=False)
class Covariance:
    """The parts of V, with no sizes yet. Rows run patch by patch."""

    patches: list[slice]
    parts: Mapping[str, Part]
    # (row, column): the columns of the mean.
    x: Array
    # For each patch, a square that is added with a weight of 1: what is known of V.
    known: list[Array]

    @remembered_property
    def blocked(self) -> Array:
        """The numbers of the parts that have squares."""
        return np.flatnonzero([part.blocks is not None for part in self.parts.values()])

    @remembered_property
    def stacks(self) -> list[Array]:
        """For each patch, the squares of the `blocked` parts: (part, row, row)."""
        blocks = [part.blocks for part in self.parts.values() if part.blocks is not None]
        return [np.stack(squares) for squares in zip(*blocks, strict=True)]

    @remembered_property
    def columns(self) -> Array:
        """(row, column): every factor, and then x."""
        return np.hstack([*(part.factor for part in self.parts.values()), self.x])

    @remembered_property
    def owners(self) -> Array:
        """(part, column): 1 where the column belongs to that part's factor."""
        widths = [part.factor.shape[1] for part in self.parts.values()]
        of_factors = np.repeat(np.eye(len(widths)), widths, axis=1)
        return np.hstack([of_factors, np.zeros((len(widths), self.x.shape[1]))])

    @remembered_property
    def spectrum(self) -> Spectrum | None:
        """It exists where the only squares are the identity and one other, as for a measure in one year."""
        if len(self.patches) > 1 or len(self.blocked) != 2 or self.known[0].any():
            return None
        first, second = self.stacks[0]
        if not np.array_equal(first, np.eye(len(first))):
            return None
        values, vectors = np.linalg.eigh(second)
        return Spectrum(vectors, np.array([np.ones(len(values)), np.maximum(values, 0)]))

    @remembered_property
    def rotated_columns(self) -> Array:
        """`columns` in the basis of the `spectrum`."""
        assert self.spectrum is not None
        return self.spectrum.vectors.T @ self.columns

    def with_parts(self, added: Mapping[str, Part]) -> Covariance:
        """With more parts. If none of them has squares, the work done on the squares is kept."""
        wider = replace(self, parts={**self.parts, **added})
        if all(part.blocks is None for part in added.values()):
            vars(wider).update(stacks=self.stacks, spectrum=self.spectrum)
        return wider

    def times(self, vector: Array) -> Array:
        """K_m·v: (part, row)."""
        products = (self.owners * (vector @ self.columns)) @ self.columns.T
        for rows, stack in zip(self.patches, self.stacks, strict=True):
            products[self.blocked, rows] += stack @ vector[rows]
        return products

    def forms(self, values: Array) -> Array:
        """v'K_m v for each column v of `values`, in their own precision: (part, column)."""
        forms = self.owners @ (self.columns.T.astype(values.dtype) @ values) ** 2
        for rows, stack in zip(self.patches, self.stacks, strict=True):
            for part, square in zip(self.blocked, stack.astype(values.dtype), strict=True):
                if _is_diagonal(square):
                    forms[part] += square.diagonal() @ values[rows] ** 2
                else:
                    forms[part] += np.einsum("id,id->d", square @ values[rows], values[rows])
        return forms


class _PatchInverse:
    """B⁻¹, patch by patch. It works on the rows as they are."""

    def __init__(self, covariance: Covariance, theta: Array) -> None:
        self._covariance = covariance
        self.columns = covariance.columns
        self.log_determinant = 0.0
        self._inverses = []
        sizes = theta[covariance.blocked]
        for stack, known in zip(covariance.stacks, covariance.known, strict=True):
            square = (sizes @ stack.reshape(len(stack), -1)).reshape(known.shape) + known
            white, log_determinant = _whitener(square)
            self._inverses.append(white.T @ white)
            self.log_determinant += log_determinant

    def to_basis(self, values: Array) -> Array:
        return values

    def from_basis(self, values: Array) -> Array:
        return values

    def times(self, values: Array) -> Array:
        pairs = zip(self._inverses, self._covariance.patches, strict=True)
        return np.concatenate([inverse @ values[rows] for inverse, rows in pairs])

    def traces(self, across: Array) -> Array:
        """tr((B⁻¹ − AA')·square) for each blocked part, where A is `across`."""
        covariance = self._covariance
        traces = np.zeros(len(covariance.blocked))
        for rows, inverse, stack in zip(covariance.patches, self._inverses, covariance.stacks, strict=True):
            precision = inverse - across[rows] @ across[rows].T
            traces += stack.reshape(len(stack), -1) @ precision.ravel()
        return traces

    def forms(self, values: Array) -> Array:
        return self._covariance.forms(values.astype(np.float32))


class _SpectralInverse:
    """The same in the basis of a `Spectrum`, where B⁻¹ is diagonal and a new θ costs almost nothing."""

    def __init__(self, covariance: Covariance, spectrum: Spectrum, theta: Array) -> None:
        self._covariance = covariance
        self._spectrum = spectrum
        self.columns = covariance.rotated_columns
        variances = theta[covariance.blocked] @ spectrum.values
        self.log_determinant = float(np.log(variances).sum())
        self._diagonal = 1 / variances

    def to_basis(self, values: Array) -> Array:
        if values.dtype == np.float32:
            return self._spectrum.vectors.T.astype(np.float32) @ values
        return self._spectrum.vectors.T @ values

    def from_basis(self, values: Array) -> Array:
        return self._spectrum.vectors @ values

    def times(self, values: Array) -> Array:
        return (self._diagonal * values.T).T

    def traces(self, across: Array) -> Array:
        return self._spectrum.values @ (self._diagonal - np.einsum("ic,ic->i", across, across))

    def forms(self, values: Array) -> Array:
        forms = self._covariance.owners @ (self.columns.T @ values) ** 2
        forms[self._covariance.blocked] += self._spectrum.values @ values**2
        return forms


class Precision:
    """P = V⁻¹ − V⁻¹X(X'V⁻¹X)⁻¹X'V⁻¹ at one θ, and the restricted likelihood of `z` there.

    By Woodbury's identity P = B⁻¹ − AA', where A has a column for each one of U and of X.
    """

    def __init__(self, covariance: Covariance, theta: Array, z: Array) -> None:
        self.covariance = covariance
        self.theta = theta
        self._inverse: _PatchInverse | _SpectralInverse
        if covariance.spectrum is None:
            self._inverse = _PatchInverse(covariance, theta)
        else:
            self._inverse = _SpectralInverse(covariance, covariance.spectrum, theta)
        solved_columns = self._inverse.times(self._inverse.columns)
        self._gram = self._inverse.columns.T @ solved_columns
        # A factor's column has a prior variance of θ, and a column of the mean has no prior at all.
        is_random = covariance.owners.sum(axis=0)
        sizes = np.where(is_random, np.sqrt(theta @ covariance.owners), 1)
        self._used = np.flatnonzero(sizes)
        sizes = sizes[self._used]
        inner = self._gram[self._used][:, self._used] * sizes * sizes[:, None]
        white, log_determinant = _whitener(inner + np.diag(is_random[self._used]))
        self._white = white * sizes
        self._across = solved_columns[:, self._used] @ self._white.T
        # Pz.
        self.solved = self.times(z)
        self.loglik = -0.5 * (self._inverse.log_determinant + log_determinant + float(z @ self.solved))

    def _times_in_basis(self, values: Array) -> Array:
        values = self._inverse.to_basis(values).astype(float, copy=False)
        product = self._inverse.times(values)
        product -= self._across @ (self._across.T @ values)
        return product

    def times(self, values: Array) -> Array:
        """P·values, for a vector or for columns."""
        return self._inverse.from_basis(self._times_in_basis(values))

    def forms(self, draws: Array) -> Array:
        """(Pv)'K_m(Pv) for each column v of `draws`, to single precision: (part, draw)."""
        return self._inverse.forms(self._times_in_basis(draws))

    def traces(self) -> Array:
        """tr(P·K_m) for each part."""
        explained = ((self._white @ self._gram[self._used]) ** 2).sum(axis=0)
        traces = self.covariance.owners @ (self._gram.diagonal() - explained)
        traces[self.covariance.blocked] += self._inverse.traces(self._across)
        return traces


def fit_errors(covariance: Covariance, z: Array, start: Array, floor: Array, free: Array) -> Precision:
    """Maximise the restricted likelihood. θ stays at or above `floor`, and only the `free` parts move."""
    current = Precision(covariance, start, z)
    for _ in range(_MOST_STEPS):
        step = _newton_step(current, floor, free)
        if step is None:
            break
        better = _first_gain(current, step, z, floor)
        if better is None:
            break
        current = better
    return current


def _newton_step(current: Precision, floor: Array, free: Array) -> Array | None:
    """The best step in θ within its bounds, by average information; None if it promises next to nothing.

    Twice the score of part m is z'PK_mPz − tr(PK_m), and twice the information is z'PK_mPK_lPz.
    """
    pushed = current.covariance.times(current.solved)[free]
    traces = current.traces()[free]
    score = pushed @ current.solved - traces
    information = pushed @ current.times(pushed.T)
    # A part that the data do not push on would otherwise take a step without end.
    information += np.diag(1e-6 * information.diagonal() + 0.01 * traces**2 / len(current.solved) + 1e-12)
    root = np.linalg.cholesky(information)
    above_floor = (current.theta - floor)[free]
    target = root.T @ above_floor + np.linalg.solve(root, score)
    step = np.zeros(len(free))
    step[free] = scipy.optimize.nnls(root.T, target, maxiter=500)[0] - above_floor
    if score @ step[free] < _LEAST_PROMISE:
        return None
    return step


def _first_gain(current: Precision, step: Array, z: Array, floor: Array) -> Precision | None:
    """The longest share of the step that raises the likelihood, if any does."""
    for length in _STEP_LENGTHS:
        trial = Precision(current.covariance, np.maximum(current.theta + length * step, floor), z)
        if trial.loglik > current.loglik:
            return trial
    return None


def fit_without(whole: Precision, name: str, z: Array, floor: Array) -> Precision:
    """The fit with the named part held at zero, starting from `whole`, the fit with every part."""
    free = np.array([other != name for other in whole.covariance.parts])
    dropped = whole.theta[~free].sum()
    if not dropped:
        return whole
    start = np.where(free, whole.theta, 0)
    # Only the rows' own part has a floor, and it takes up much of what was dropped.
    start[floor > 0] += dropped / 2
    return fit_errors(whole.covariance, z, start, floor, free)


def refitted(theta: Array, forms: Array, floor: Array) -> Array:
    """(part, draw): θ as one scoring step would estimate it from each simulated response with these `forms`.

    The step's information is half the covariance of the forms. Its bounds are met by sweeping over the
    parts, one at a time.
    """
    scores = forms - forms.mean(axis=1, keepdims=True)
    information = scores @ scores.T / (2 * scores.shape[1])
    diagonal = information.diagonal()[:, None] + 1e-300
    steps_alone = scores / diagonal
    coupling = information / diagonal - np.eye(len(theta))
    change = np.zeros(scores.shape)
    for _ in range(_MOST_SWEEPS):
        before = change.copy()
        for part, least in enumerate(floor - theta):
            np.maximum(steps_alone[part] - coupling[part] @ change, least, out=change[part])
        if np.abs(change - before).max() < _SETTLED * theta.sum():
            break
    return theta[:, None] + change
