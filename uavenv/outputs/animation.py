"""A plan in motion: the flight on its map, beside its SNR or its nodes' data, and its altitude."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ..support.storage import StrPath
from . import timelines, turns
from .beams import draw_footprint, footprint_colour, name_footprint
from .canvas import Backdrop, drawing, legend, new_figure
from .colours import ANY_UAV, SENDING, node_colours
from .flight_line import MovingUavs, altitude_scale
from .labels import Labels
from .site_map import draw_scale, draw_site, halo_areas, view_of
from .timelines import Panel
from .track import Track, aims_of, flights, has_altitudes, has_beam, heard_shares, score, takes_turns, times_s
from .video import rows_shown, write_video

_DPI = 125
_WIDTH, _HEIGHT = 6.4, 3.5  # inches, without the legend: 800 pixels across
_MAP_WIDTH, _MAP_SHAPE = 2.9, 0.9  # about, in inches; and the view's height over its width
_BAR_SHARE = 0.025  # a colour scale's height over the map's
_PANEL_HEIGHT = 0.5  # inches, before all the panels are stretched to fill the frame
_VEIL_OPACITY = 0.75  # of the white over what is still to come


@drawing()
def write_animation(track: Track, path: StrPath) -> None:
    """Write the flight as a GIF or an MP4, by the path's ending."""
    scene = _Scene(track)
    write_video([scene.frame(row) for row in rows_shown(track.scenario.slots)], path)


class _Scene:
    """The figure of one plan's animation, which can be shown at any row of the plan's positions."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._aims = aims_of(track) if has_beam(track) else None
        self._shares = heard_shares(track) if takes_turns(track) else None
        figure = new_figure(_HEIGHT, _WIDTH)
        for_map, for_panels = figure.subfigures(1, 2, squeeze=False, width_ratios=[5, 4]).flat
        on_map = self._add_map(for_map)
        over_time = self._add_panels(for_panels)
        legend(figure)
        self._backdrop = Backdrop(figure, [*on_map, *over_time], _DPI)

    def _add_map(self, part: SubFigure) -> list[Artist]:
        """Draw the site, and return the artists that move over it."""
        track, scenario = self._track, self._track.scenario
        altitudes = altitude_scale(scenario, track.altitudes_m)
        rows = [_BAR_SHARE, 1] if scenario.buildings or altitudes else [1]
        grid = part.add_gridspec(len(rows), 2, height_ratios=rows)
        self._map = axes = part.add_subplot(grid[-1, :])
        view = view_of(scenario, [track.positions_m], _MAP_SHAPE)
        for column, scale in enumerate(draw_site(axes, scenario, view) + altitudes):
            draw_scale(part.add_subplot(grid[0, column]), scale)
        Labels(axes, scenario, _MAP_WIDTH, [track.positions_m]).name_nodes()
        halo = ANY_UAV if scenario.num_uavs > 1 or takes_turns(track) else SENDING
        x, y = np.array(scenario.nodes_m).T
        self._halos = axes.scatter(x, y, s=0, color=halo, alpha=0.35, linewidths=0)
        axes.plot([], [], "o", color=halo, alpha=0.4, markersize=8, markeredgewidth=0, label="sending")
        self._uavs = MovingUavs(axes, scenario, altitudes, one_receives=not takes_turns(track))
        if has_beam(track):
            name_footprint(axes, scenario)
        if takes_turns(track):
            self._halos.set_facecolor(node_colours(scenario.num_nodes))
            self._links = turns.Links(axes, scenario)
            return [self._halos, self._links.lines, *self._uavs.artists]
        return [self._halos, *self._uavs.artists]

    def _add_panels(self, part: SubFigure) -> list[Artist]:
        """Draw the whole flight over time, and return the clock and the veils over what is still to come."""
        track, scenario = self._track, self._track.scenario
        shown = [Panel(_PANEL_HEIGHT, timelines.draw_snr_alone)]
        if takes_turns(track):
            shown = turns.panels(scenario)
        elif scenario.num_uavs > 1:
            shown.append(Panel(_PANEL_HEIGHT, timelines.draw_receivers))
        if has_altitudes(scenario):
            shown.append(Panel(_PANEL_HEIGHT, timelines.draw_altitude))
        heights, draws = zip(*shown, strict=True)
        panels: list[Axes] = list(part.subplots(len(draws), squeeze=False, height_ratios=heights).ravel())
        for axes, draw in zip(panels, draws, strict=True):
            draw(axes, track)
        timelines.share_time(panels, scenario)
        part.suptitle(score(track), fontsize="medium")
        self._clock = panels[0].set_title(self._clock_text(0))
        self._veils = [axes.axvspan(0, scenario.duration_s, color="white", alpha=_VEIL_OPACITY) for axes in panels]
        return [*self._veils, self._clock]

    def _clock_text(self, row: int) -> str:
        """Return the time at this row, and the altitude of a UAV that flies alone."""
        scenario = self._track.scenario
        text = f"{times_s(scenario)[row]:.1f} s of {scenario.duration_s:g} s"
        return text if scenario.num_uavs > 1 else f"{text}, at an altitude of {self._track.altitudes_m[row]:.0f} m"

    def frame(self, row: int) -> np.ndarray:
        """Return the picture at this row of the positions, with the powers and the beam of the slot that ends there."""
        track, scenario = self._track, self._track.scenario
        slot = row - 1
        receiver = int(track.receivers[slot]) if row and track.snr[slot] > 0 else None
        self._uavs.show(track.positions_m[..., : row + 1, :], track.altitudes_m[..., : row + 1], receiver)
        in_budgets = track.powers_w[slot] / scenario.budgets_w if row else np.zeros(scenario.num_nodes)
        self._halos.set_sizes(halo_areas(in_budgets))
        if self._shares is not None:
            self._links.show(track.positions_m[..., row, :], self._shares[:, slot] * (row > 0))
        self._clock.set_text(self._clock_text(row))
        now_s = times_s(scenario)[row]
        for veil in self._veils:
            veil.set(x=now_s, width=scenario.duration_s - now_s)
        if self._aims is None or receiver is None:
            return self._backdrop.frame()
        colour = footprint_colour(scenario, receiver)
        footprint = draw_footprint(self._map, flights(track)[receiver], row, self._aims[slot], colour)
        frame = self._backdrop.frame([footprint])
        footprint.remove()
        return frame
