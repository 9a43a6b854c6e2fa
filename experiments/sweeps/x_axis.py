"""The x axis of a sweep's figure: where each value of a setting lies on it, and what it is called."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from uavenv.outputs.track import printable

from .setting_values import OFF, in_a_table, in_words, title_of

_GAP_BEFORE_OFF = 0.2  # of the span of the numbers: enough to show that "off" is not on their scale
_TICKS_BESIDE_OFF = 5  # at most so many intervals, so that their labels fit a narrow panel
_LONGEST_TICK = 30  # characters
_UPRIGHT_TICKS = 40  # characters in all: longer labels are slanted, as they would overlap


class XAxis:
    """The axis for the values of one setting.

    Numbers lie to scale. "off" lies apart at their right, since every number that can be off (a peak, a battery, the
    SNR of a copy, the Rician factor) is so at infinity. Any other values are spaced evenly, in the order given.
    """

    def __init__(self, setting: str, values: Sequence[Any]) -> None:
        self._setting = setting
        self._values = values
        self._numbers = [value for value in values if isinstance(value, int | float)]
        self._has_off = None in values
        self._is_to_scale = bool(self._numbers) and len(self._numbers) + int(self._has_off) == len(values)
        self._order = {in_a_table(value): index for index, value in enumerate(values)}

    def place(self, value: Any) -> float:
        """Return where a value lies."""
        if not self._is_to_scale:
            return self._order[in_a_table(value)]
        if value is None:
            return max(self._numbers) + (_GAP_BEFORE_OFF * np.ptp(self._numbers) or 1.0)
        return value

    def draw(self, axes: Axes) -> None:
        """Give a panel this axis's title and ticks."""
        axes.set_xlabel(title_of(self._setting))
        if not self._is_to_scale:
            labels = [printable(in_words(self._setting, value), _LONGEST_TICK) for value in self._values]
            slanted = len(labels) * max(map(len, labels)) > _UPRIGHT_TICKS
            axes.set_xticks(range(len(labels)), labels, rotation=30 if slanted else 0)
            return
        whole = all(float(number).is_integer() for number in self._numbers)
        if not self._has_off:
            axes.locator_params(axis="x", integer=whole, min_n_ticks=1)
            return
        first, last, off = min(self._numbers), max(self._numbers), self.place(None)
        round_numbers = MaxNLocator(_TICKS_BESIDE_OFF, steps=[1, 2, 5, 10], integer=whole).tick_values(first, last)
        ticks = [tick for tick in round_numbers if first <= tick <= last] if first < last else [first]
        axes.set_xticks([*ticks, off], [*(f"{tick:g}".replace("-", "−") for tick in ticks), OFF])
        # The usual two strokes across the axis say that its scale ends here.
        on_the_axis = axes.get_xaxis_transform()
        axes.text((last + off) / 2, 0, "//", transform=on_the_axis, ha="center", va="center", in_layout=False)
