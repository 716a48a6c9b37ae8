"""The picture of `stitcher check`: one scan in the described view, and two cuts through the map."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from stitcher_ros.cli.pictures.flight import save_figure
from stitcher_ros.cli.pictures.top_view import FLOWN, INK, LIMIT
from stitcher_ros.cli.sensor_check.findings import Findings
from stitcher_ros.formats.scans.motion import world_returns
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import FROM_OPTICAL
from stitcher_ros.world.live.live_map import LiveMap

_SPACES = {"unseen": "#cfd5dc", "seen to be empty": "#ffffff", "free to fly in": "#9bd8b4", "occupied": INK}
_LEAST_REACH, _MOST_REACH, _MOST_RISE = 3.0, 15.0, 4.0  # Metres round the sensor that are drawn.
_MOST_POINTS = 60_000


def draw_sensor(path: Path, topic: str, findings: Findings) -> None:
    """Save the picture."""
    mapped = findings.mapped
    figure = Figure(figsize=(14, 7.2), layout="constrained")
    figure.suptitle(f"{topic}: the map of {len(mapped.poses)} scans", color=INK, parse_math=False)
    panels = figure.subplot_mosaic("AV;AS", gridspec_kw={"width_ratios": (1, 1.1)})
    returns = mapped.points[world_returns(mapped.points)]
    _draw_view(panels["V"], returns[:: len(returns) // _MOST_POINTS + 1], findings)

    track = np.array(mapped.poses)[:, :3, 3]
    ranges = np.linalg.norm(returns, axis=1)
    reach = np.clip(1.2 * np.quantile(ranges, 0.95) if len(ranges) else 0, _LEAST_REACH, _MOST_REACH)
    half = np.array([reach, reach, min(reach / 2, _MOST_RISE)])
    ahead = mapped.poses[-1][:3, 2 if findings.fitted.optical else 0]
    along = int(abs(ahead[1]) > abs(ahead[0]))  # The upright cut holds a camera's axis, as nearly as it can.
    for axes, view in ((panels["A"], [0, 1]), (panels["S"], [along, 2])):
        _draw_cut(axes, mapped.world, track[-1], half, view)
        axes.plot(*track[:, view].T, "-", color=FLOWN, scalex=False, scaley=False)
        axes.plot(*track[-1, view], "o", color=FLOWN, markeredgecolor="white", label="the sensor")
    spaces = [Patch(facecolor=colour, edgecolor="grey", label=name) for name, colour in _SPACES.items()]
    handles = [*spaces, *panels["A"].get_legend_handles_labels()[0]]
    panels["A"].legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncol=5, frameon=False, fontsize=9
    )
    save_figure(figure, path)


def _draw_view(axes: Axes, returns: Array, findings: Findings) -> None:
    sensor = findings.described or findings.fitted
    x, y, z = FROM_OPTICAL @ returns.T if findings.fitted.optical else returns.T
    right, left = sensor.azimuth_deg
    middle = (right + left) / 2
    azimuths = (np.degrees(np.arctan2(y, x)) - middle + 180) % 360 - 180 + middle
    elevations = np.degrees(np.arctan2(z, x if findings.fitted.pinhole else np.hypot(x, y)))
    ranges = np.linalg.norm(returns, axis=1)
    top = np.quantile(ranges, 0.95) if len(ranges) else 1
    dots = axes.scatter(azimuths, elevations, 2, ranges, linewidths=0, clim=(0, top), rasterized=True)
    axes.figure.colorbar(dots, ax=axes, label="range (m)", pad=0.01)
    down, up = sensor.elevation_deg
    axes.add_patch(Rectangle((right, down), left - right, up - down, fill=False, color=LIMIT, linestyle="--"))
    axes.set(xlabel="azimuth (°)", ylabel="elevation (°)")
    axes.set_title(
        f"The last scan, and the view as {'described' if findings.described else 'measured'}", size=10
    )
    axes.invert_xaxis()  # As the sensor sees it, with its left on the left.


def _draw_cut(axes: Axes, world: LiveMap, centre: Array, half: Array, view: list[int]) -> None:
    """Each voxel of the plane through the centre that two axes span."""
    size, [normal] = world.resolution, {0, 1, 2} - set(view)
    first, counts = np.floor((centre - half) / size), np.ceil(2 * half / size).astype(int)[view]
    places = np.empty((*counts, 3))
    places[..., view] = (np.indices(counts.tolist()).transpose(1, 2, 0) + first[view] + 0.5) * size
    places[..., normal] = (np.floor(centre[normal] / size) + 0.5) * size
    kinds = np.where(world.distance_unseen(places) > 0.9 * size, 1 + world.is_free(places), 0)
    kinds[world.distance(places) < 0.9 * size] = 3
    (left, bottom), (right, top) = first[view] * size, (first[view] + counts) * size
    colours = ListedColormap(list(_SPACES.values()))
    axes.imshow(
        kinds.T,
        colours,
        vmin=0,
        vmax=3,
        origin="lower",
        extent=(left, right, bottom, top),
        interpolation="nearest",
    )
    axes.set(xlabel=f"{'xyz'[view[0]]} (m)", ylabel=f"{'xyz'[view[1]]} (m)")
    axes.set_title(f"The map at {'xyz'[normal]} = {centre[normal]:.1f} m", size=10)
