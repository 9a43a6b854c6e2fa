"""The goal of separate data: a slot at given prices, and the dual function of a path.

Each node has a *weight* μ on its rate and a price λ on its power. Its *link* in a slot is then worth
v = max μ log₂(1 + g p) − λ p, over the powers p up to its peak, and the slot goes to the link that is worth most. Slots
at which links tie would make the dual function kinked, so the search takes the p-norm of the v for their maximum, with
p as its *sharpness*. That keeps the dual convex, and has no scale of its own.

Prices are (2K,): the weights, and then the nodes' prices. Where the peaks keep every node within its budget, as a fixed
power does, they are the weights alone. Gains are (K, N), and rates are in bit/s/Hz.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ..support.compiling import array_method, inline, kernel
from ..support.linear import Curvature
from ..support.vector_math import LN2, TINY, exp, log
from .prices import FOR_RANKING, SLOPE, solve_prices

VALUE, _FIRST_BLOCK = 1, 2  # after SLOPE, the rows of the terms: each slot's value, and then blocks of K rows
_LEAST_GAIN = 1e-100  # in place of none, so that a node which is never heard still has finite prices
_SMALL_SNR = 1e-5  # below this, two terms of its series give ln(1 + s) more exactly than the logarithm does
_NEGLIGIBLE = 30.0  # of ln of a link's part: one that is so far behind the best has none
_UNTIED = 1 - 1e-7  # a slot of which one link has more than this part adds no curvature by its ties
# Newton's method changes prices by factors, and cannot tell that one which has fallen to nothing should rise again. So
# a barrier holds each up. This is the weight of all the ln λ together, times the sharpness; a `Utility` holds up the μ.
_BARRIER = 0.01
_DAMPING = 3.0  # times the gradient is added to the Hessian, so that a price without curvature moves by a third at most
_FIRST_SHARPNESS, _SHARPENING = 4.0, 4.0  # `first_prices` solves at ever higher ones, each a good start for the next


class Utility(Protocol):
    """A smooth, concave function U of the nodes' mean rates r, known by its conjugate. Its methods are `@method`s."""

    def first_weights(self, rates: np.ndarray) -> np.ndarray:
        """Return weights (K,) to start from, if the nodes have about these mean rates. Only Python calls this."""

    def conjugate(self, weights: np.ndarray, sharpness: float) -> float:
        """Return max U(r) − μ·r, with any corner of U rounded over a width of 1 / `sharpness`."""

    def add_derivatives(
        self, weights: np.ndarray, sharpness: float, gradient: np.ndarray, diagonal: np.ndarray, column: np.ndarray
    ) -> None:
        """Add the conjugate's gradient and Hessian by relative changes: a diagonal, and one column times itself."""


class TakingTurns(NamedTuple):
    """A `Goal`: the highest utility of the nodes' mean rates."""

    utility: Any
    peaks: np.ndarray  # (K,) in multiples of each node's budget
    sharpness: float
    uavs: int = 1  # whose slots lie side by side in the gains

    @property
    def transmitters(self) -> None:
        """None, as an array's beams depend on no price here."""

    def first_prices(self, gains: np.ndarray) -> np.ndarray:
        count = len(gains)
        even_powers = np.minimum(self.peaks, max(count / self.uavs, 1))[:, None]
        even_rates = np.log1p(gains.clip(_LEAST_GAIN) * even_powers).mean(axis=1) / LN2 * min(self.uavs / count, 1)
        prices = self.utility.first_weights(even_rates)
        if self.peaks.max() > 1:  # these prices fill the water to the even power at each node's best gain
            prices = np.append(prices, prices / LN2 / (even_powers[:, 0] + 1 / gains.max(axis=1).clip(_LEAST_GAIN)))
        sharpness = _FIRST_SHARPNESS
        while sharpness < self.sharpness:
            _, prices, _, _ = solve_prices(gains, self._replace(sharpness=sharpness), prices, FOR_RANKING)
            sharpness *= _SHARPENING
        return prices

    @array_method
    def dual(self, gains: np.ndarray, prices: np.ndarray) -> tuple[float, np.ndarray]:
        value, terms = _turn_terms(gains, prices, self.peaks, self.sharpness, self.uavs / gains.shape[1])
        return value + self.utility.conjugate(prices[: len(gains)], self.sharpness), terms

    @array_method
    def derivatives(self, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, Curvature]:
        gradient, hessian = _turn_derivatives(prices, terms, self.peaks, self.sharpness)
        self.utility.add_derivatives(
            prices[: len(gains)], self.sharpness, gradient, hessian.diagonal, hessian.columns[:, 0]
        )
        for j in range(len(prices)):
            hessian.diagonal[j] += _DAMPING * abs(gradient[j]) + TINY
        return gradient, hessian

    def slot_values(self, gains: np.ndarray, prices: np.ndarray, first: int = 0, each: int = 1) -> np.ndarray:
        return _slot_values(gains, prices, self.peaks, self.sharpness)

    def log_gain_worth(self, gains: np.ndarray, prices: np.ndarray) -> float:
        _, terms = _turn_terms(gains, prices, self.peaks, self.sharpness, self.uavs / gains.shape[1])
        return terms[SLOPE].sum()

    def parts(self, gains: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return about each node's share of each slot at these prices, (K, N)."""
        _, terms = _turn_terms(gains, prices, self.peaks, self.sharpness, 1.0)
        return blocks_of(terms)[0]


@kernel
def blocks_of(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three blocks (K, N) of the terms: each link's *part* of its slot's value, its *earning* μ R / v, and p."""
    count = (len(terms) - _FIRST_BLOCK) // 3
    blocks = terms[_FIRST_BLOCK:]
    return blocks[:count], blocks[count : 2 * count], blocks[2 * count :]


@inline
def _rate(snr: float) -> float:
    """Return log₂(1 + SNR), in a form that vectorises."""
    return (snr * (1.0 - 0.5 * snr) if snr < _SMALL_SNR else log(1.0 + snr)) * (1.0 / LN2)


@kernel
def link_values(gains: np.ndarray, prices: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's exact value v, and the power at which it sends, each (K, P). Both rise with its gain."""
    count = len(peaks)
    values, powers = np.empty(gains.shape), np.empty(gains.shape)
    for k in range(count):
        weight, price, peak = prices[k], prices[count + k] if len(prices) > count else 0.0, peaks[k]
        water_level = weight / (LN2 * max(price, TINY))
        own_gains, own_values, own_powers = gains[k], values[k], powers[k]
        for p in range(len(own_gains)):
            gain = max(own_gains[p], _LEAST_GAIN)
            power = min(max(water_level - 1.0 / gain, 0.0), peak)
            own_values[p], own_powers[p] = max(weight * _rate(gain * power) - price * power, 0.0), power
    return values, powers


@kernel
def _norms(values: np.ndarray, sharpness: float, parts: np.ndarray) -> np.ndarray:
    """Return the p-norm of each column of the values (K, P), and fill in each one's part (v / norm)^p."""
    count, size = values.shape
    norms, totals = np.full(size, TINY), np.zeros(size)
    for k in range(count):
        for p in range(size):
            norms[p] = max(norms[p], values[k, p])
    least = exp(-_NEGLIGIBLE / sharpness)
    for k in range(count):
        for p in range(size):
            part = 0.0
            if values[k, p] == norms[p]:
                part = 1.0
            elif values[k, p] > least * norms[p]:
                part = exp(sharpness * log(values[k, p] / norms[p]))
            parts[k, p] = part
            totals[p] += part
    for p in range(size):
        total = max(totals[p], 1.0)
        norms[p], totals[p] = norms[p] * exp(log(total) / sharpness), 1.0 / total
    for k in range(count):
        for p in range(size):
            parts[k, p] *= totals[p]
    return norms


@kernel
def _slot_values(gains: np.ndarray, prices: np.ndarray, peaks: np.ndarray, sharpness: float) -> np.ndarray:
    values, powers = link_values(gains, prices, peaks)
    return _norms(values, sharpness, powers)


@kernel
def _turn_terms(
    gains: np.ndarray, prices: np.ndarray, peaks: np.ndarray, sharpness: float, length: float
) -> tuple[float, np.ndarray]:
    """Return the dual function without the utility's part, and its terms. Each slot counts `length` times."""
    count, slots = gains.shape
    values, powers = link_values(gains, prices, peaks)
    terms = np.zeros((_FIRST_BLOCK + 3 * count, slots))
    parts, earnings, sent = blocks_of(terms)
    norms, total = _norms(values, sharpness, parts), 0.0
    for n in range(slots):
        terms[VALUE, n] = length * norms[n]
        total += length * norms[n]
    for k in range(count):
        price = prices[count + k] if len(prices) > count else 0.0
        for n in range(slots):
            if parts[k, n] > 0.0:
                snr, per_value = max(gains[k, n], _LEAST_GAIN) * powers[k, n], 1.0 / values[k, n]
                earnings[k, n], sent[k, n] = 1.0 + price * powers[k, n] * per_value, powers[k, n]
                terms[SLOPE, n] += terms[VALUE, n] * parts[k, n] * per_value * prices[k] * snr / (LN2 * (1.0 + snr))
    for j in range(count, len(prices)):
        total += prices[j] - _BARRIER / (sharpness * count) * log(prices[j])
    return total, terms


@kernel
def _turn_derivatives(
    prices: np.ndarray, terms: np.ndarray, peaks: np.ndarray, sharpness: float
) -> tuple[np.ndarray, Curvature]:
    """Return the derivatives of `_turn_terms`, by relative changes. The Hessian's first column is left for the utility.

    By its ln μ and ln λ, a link's ln v changes by e = (earning, 1 − earning). A slot of value S adds S Σ part e to the
    gradient, and (p − 1) S times the covariance of e to the Hessian. Below its peak, a link also has a curvature of its
    own. So each node has a 2 × 2 block, and each tied slot a column.
    """
    count, slots, is_priced = len(peaks), terms.shape[1], len(prices) > len(peaks)
    parts, earnings, powers = blocks_of(terms)
    column_of, width = np.zeros(slots, np.int64), 1 + count * is_priced  # 0 for a slot that has no column
    for k in range(count):
        for n in range(slots):
            if 1.0 - _UNTIED < parts[k, n] < _UNTIED and column_of[n] == 0:
                column_of[n], width = width, width + 1
    barrier = _BARRIER / (sharpness * count)
    gradient, diagonal = np.zeros(len(prices)), np.zeros(len(prices))
    columns, weights = np.zeros((len(prices), width)), np.ones(width)
    for k in range(count):
        by_weight = by_price = weight_weight = weight_price = price_price = 0.0
        for n in range(slots):
            if parts[k, n] == 0.0:
                continue
            own, earning = terms[VALUE, n] * parts[k, n], earnings[k, n]
            by_weight, by_price = by_weight + own * earning, by_price + own * (1.0 - earning)
            ties = (sharpness - 1.0) * own if column_of[n] else 0.0
            filling = 0.0  # the link's share of the slot times μ / ln 2, while its power follows the water level
            if is_priced and powers[k, n] < peaks[k]:
                filling = own * (earning - 1.0) / (prices[count + k] * powers[k, n]) * prices[k] / LN2
            weight_weight += ties * earning * earning + filling
            weight_price += ties * earning * (earning - 1.0) + filling  # negated
            price_price += ties * (earning - 1.0) ** 2 + filling
            if column_of[n]:
                columns[k, column_of[n]], weights[column_of[n]] = (
                    parts[k, n] * earning,
                    (1.0 - sharpness) * terms[VALUE, n],
                )
                if is_priced:
                    columns[count + k, column_of[n]] = parts[k, n] * (1.0 - earning)
        gradient[k], diagonal[k] = by_weight, weight_weight
        if is_priced:  # the block is a larger diagonal less a column, which keeps the diagonal fit to precondition with
            root_weight, root_price = np.sqrt(weight_weight), np.sqrt(price_price)
            coupling = weight_price / max(root_weight * root_price, TINY)
            columns[k, 1 + k], columns[count + k, 1 + k], weights[1 + k] = root_weight, root_price, -coupling
            diagonal[k], diagonal[count + k] = (
                (1.0 + coupling) * weight_weight,
                (1.0 + coupling) * price_price + barrier,
            )
            gradient[count + k] = by_price + prices[count + k] - barrier
    return gradient, Curvature(diagonal, columns, weights)
