import itertools

import numpy as np
import pytest

from tests.planners.proof.families_of_paths import narrowest_limits
from uavenv.planners.proof.lattice.grid import Frame, Limits, Resolution, make_lattice
from uavenv.planners.proof.lattice.lattice_paths import best_path

SQUARE = np.array([[-9.0, -9], [-9, 9], [9, 9], [9, -9]])


def within(spans, columns):
    return (spans[..., :1] <= np.arange(columns)) & (np.arange(columns) < spans[..., 1:])


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("reach", [1.0, 1.9, 3.3, 5.9, 11.5])
def test_dynamic_programme_matches_a_plain_one_that_tries_every_step(reach, priced):
    rng = np.random.default_rng(0)
    frame = Frame(SQUARE, np.array([1.0, 0]), reach, 12, reach * np.arange(13), np.array([[3.0, 1], [-2, 3.5]]))
    limits = Limits(np.append(np.full(64, 20.0), [0, -2.5]), ((48, 1.5), (64, -2.0)))
    lattice = make_lattice(frame, Resolution(1.0, 1, False), limits)
    rows, columns, widths = lattice.rows, lattice.columns, lattice.widths
    grids = rng.random((12, rows, columns)) ** 8
    lengths = np.hypot(*np.indices((len(widths), widths[0] + 1)))
    costs = np.where(lengths > reach / 2, rng.uniform(-0.05, 0.3, lengths.shape), 0.0) * priced
    open_steps = np.array([rng.integers(0, 3, (rows, columns)), rng.integers(10, 13, (rows, columns))], np.int32)

    # The plain one knows only where each step may be with no visits asked of it.
    (allowed,) = within(make_lattice(frame, lattice.resolution, limits._replace(least=())).spans, columns)
    allowed &= ~within(lattice.holes[-1], columns)
    before = [within(lattice.spans[stage], columns).any(axis=0) for stage in range(3)]
    before[0] &= ~within(lattice.holes[0], columns)
    before[1] &= ~within(lattice.holes[0], columns)
    totals = np.full((3, rows, columns), -np.inf)
    for n in range(12):
        if n == 0:
            totals[0][allowed[0]] = 0.0
        else:
            padded, totals = np.pad(totals, ((0, 0), (20, 20), (20, 20)), constant_values=-np.inf), totals - np.inf
            for r, c in itertools.product(range(1 - len(widths), len(widths)), range(-widths[0], widths[0] + 1)):
                if abs(c) <= widths[abs(r)]:
                    moved = padded[:, 20 + r : 20 + r + rows, 20 + c : 20 + c + columns]
                    totals = np.maximum(totals, moved - costs[abs(r), abs(c)])
            totals = np.where(allowed[n] & (open_steps[0] <= n) & (n <= open_steps[1]), totals + grids[n], -np.inf)
        for stage in range(3):
            if stage > 0:
                entering = np.where(within(lattice.visits[stage - 1], columns), totals[stage - 1], -np.inf)
                totals[stage] = np.maximum(totals[stage], entering)
            totals[stage][~before[stage]] = -np.inf

    workspace = np.empty(lattice.states, np.int32)
    found, points = best_path(lattice, grids, np.arange(12), workspace, costs if priced else None, open_steps)
    best = totals[lattice.first_finished :].max()
    assert 0 < best <= found <= best + 1e-5
    column, row = np.rint(points - lattice.origin).astype(int).T
    across, along = np.abs(np.diff(points, axis=0, prepend=0)).round().astype(int).T
    assert grids[np.arange(1, 12), row, column].sum() - costs[along, across].sum() == pytest.approx(best, abs=1e-5)


def random_walk(rng, slots, reach):
    """A path (N + 1, 2) that keeps turning, mostly at full speed, and ends on the x axis."""
    angles = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.6, slots).cumsum()
    steps = reach * rng.choice([0, 0.4, 1, 1, 1, 1], slots) * np.exp(1j * angles)
    path = np.append(0, steps.cumsum())
    path *= np.exp(-1j * np.angle(path[-1]))
    return np.column_stack([path.real, path.imag])


@pytest.mark.parametrize("stride", [1, 2, 3, 4])
@pytest.mark.parametrize("reach", [0.3, 1.7, 6.0])
def test_every_thinning_and_rounding_of_a_path_is_on_the_lattice_of_its_family(reach, stride):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        slots = int(rng.integers(2, 18))
        path = random_walk(rng, slots, reach)
        landmarks = rng.choice(path, 3) + rng.normal(0, reach, (3, 2))
        frame = Frame(path, path[-1], reach, slots, reach * np.arange(slots + 1), landmarks)
        lattice = make_lattice(frame, Resolution(1.0, stride, True), narrowest_limits(frame, path, rng))
        steps = np.arange(lattice.steps + 1)
        for offset in range(stride):
            thinned = path[(stride * steps - offset).clip(0, slots)]
            column, row = (np.floor(thinned + rng.random(2)) - lattice.origin).astype(int).T
            # Only the rounded path earns anything, so it alone can earn 1 in every step.
            grids = np.zeros((len(steps), lattice.rows, lattice.columns))
            grids[steps, row, column] = 1.0
            assert best_path(lattice, grids, steps, np.empty(lattice.states, np.int32))[0] >= lattice.steps - 1e-9
