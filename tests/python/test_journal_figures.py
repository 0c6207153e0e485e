import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread

import lyapscan
from lyapscan import plot
from lyapscan.plot.periods import HUES, period_colour
from lyapscan.plot.space import surface_between
from support.program import SMALL, refusal, run

SHORT = {"transient": 1000, "duration": 2000, "quiet": True}


@pytest.fixture(scope="module")
def planes():
    return [
        lyapscan.scan("henon", {"a": a, "b": (0.1, 0.3, 20)}, **SHORT)
        for a in ((0.1, 1.4, 40), (0.8, 1.1, 40))
    ]


def colours_in(legend):
    names = [text.get_text() for text in legend.get_texts()]
    return dict(zip(names, (to_hex(p.get_facecolor()) for p in legend.get_patches()), strict=True))


def test_a_period_has_one_colour_in_every_plane_and_in_the_explorer(planes):
    wide, narrow = (
        colours_in(plot.field(each, "period", Figure().subplots()).get_legend()) for each in planes
    )
    assert "1" in set(wide) - set(narrow)
    assert {"2", "4", "8"} <= set(wide) & set(narrow)
    assert all(wide[name] == narrow[name] for name in set(wide) & set(narrow))
    palette = (Path(__file__).parents[2] / "web/palette.js").read_text()
    assert {int(p): hue for p, hue in re.findall(r'(\d+): "(#\w{6})"', palette)} == HUES


def test_a_colour_bar_of_the_image_shows_the_true_values(planes):
    made = Figure()
    left, right = made.subplots(1, 2)
    norm = Normalize(-2, 1)
    plot.field(planes[1], ax=left, cmap="magma", norm=norm, colorbar=False, legend=False)
    assert not left.child_axes
    assert left.get_legend() is None
    bar = made.colorbar(left.images[0])
    assert (bar.vmin, bar.vmax, bar.cmap.name) == (-2, 1, "magma")
    drawn = left.images[0].get_array()
    assert drawn.count() > 700
    assert np.ma.allequal(drawn, planes[1]["lyapunov_max"].transpose("b", "a").values)
    steps = plot.field(planes[0], "period", right).images[0]
    assert [to_hex(steps.to_rgba(p)) for p in (1, 2, 4)] == [period_colour(p) for p in (1, 2, 4)]


@pytest.mark.parametrize("count", [1, 2])
def test_nothing_collides_or_is_cut_off_at_the_width_of_a_column(planes, count):
    made = plot.figure(planes[:count], width=85, labels={"b": "damping $b"})
    made.draw_without_rendering()
    assert made.get_figwidth() * 25.4 == pytest.approx(85)
    boxes = [part.get_tightbbox() for part in [*made.axes, *made.legends]]
    assert len(boxes) >= 3
    for box in boxes:
        assert (box.min >= -1).all()
        assert (box.max <= made.bbox.max + 1).all()
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))
    assert made.axes[0].bbox.height == pytest.approx(made.axes[0].bbox.width, rel=0.03)
    assert made.axes[0].get_ylabel() == "damping $b"


def test_several_planes_share_their_scale_and_their_legend(planes):
    made = plot.figure(planes, ["lyapunov_max", "period"], titles=["wide", "narrow"])
    *panels, bar = made.axes
    titles = [ax.get_title("left") for ax in panels]
    assert titles == ["(a) wide", "(b) narrow", "(c) period", "(d) period"]
    assert panels[0].images[0].get_clim() == panels[1].images[0].get_clim() == bar.get_ylim()
    (legend,) = made.legends
    assert list(colours_in(legend))[:2] == ["1", "2"]


def test_orbits_are_titled_by_the_parameters_in_which_they_differ():
    made = plot.figure([lyapscan.orbit("henon", set={"a": a}) for a in (0.5, 1.4)])
    assert [ax.get_title("left") for ax in made.axes] == ["(a) a = 0.5", "(b) a = 1.4"]


def test_a_diagram_has_a_third_dimension_or_its_exponent_on_top():
    result = lyapscan.scan("henon", "a=0.1:0.3:5", keep=4, **SHORT)
    a, x, y = plot.figure(result, view="3d").axes[0].lines[0].get_data_3d()
    assert x == pytest.approx(1 - a * x**2 + y)
    (ax,) = plot.figure(result, ["x"], view="overlay").axes
    assert ax.child_axes[0].lines[0].get_ydata() == pytest.approx(result["lyapunov_max"].values)


def test_the_surface_around_a_ball_is_closed_and_lies_on_its_sphere():
    ball = np.linalg.norm(np.indices((15, 16, 17)) - 7, axis=0) < 5.2
    faces = surface_between(ball)
    assert np.abs(np.linalg.norm(faces - 7, axis=2) - 5.2).max() < 0.5
    assert len(np.unique(faces.reshape(-1, 3), axis=0)) == len(faces) + 2  # Euler's formula
    assert surface_between(ball | True).size == 0


def test_the_command_writes_the_exact_width_and_explains_mistakes():
    run(f"scan {SMALL} -o a.h5")
    run("plot a.h5 a.h5 --width 127 --dpi 100 --columns 2 --font-size 7 --cmap RdBu -o a.png")
    assert imread("a.png").shape[1] == 500
    assert "did you mean 'viridis'" in refusal("plot a.h5 --cmap virids -o b.png")
    assert "do not fit into 30 mm" in refusal("plot a.h5 --width 30 -o b.png")
    assert "no axis of the figure is called 'q'" in refusal("plot a.h5 --label q=Q -o b.png")
    assert "does not suit" in refusal("plot a.h5 --view overlay -o b.png")
