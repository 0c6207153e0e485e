from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import rgb_to_hsv, to_rgb, to_rgba
from matplotlib.figure import Figure

import lyapscan
from lyapscan import plot
from lyapscan.plot import style, unfinished
from lyapscan.plot.layers import layer
from lyapscan.plot.periods import period_colour
from support.program import SMALL, refusal, run

SHORT = {"transient": 1000, "duration": 2000, "quiet": True}


def new_axes():
    return Figure().subplots()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_cells_land_where_they_belong_and_the_legend_lists_those_present():
    result = lyapscan.scan("henon", {"a": (0.1, 2.1, 3), "b": (0.1, 0.3, 2)}, **SHORT)
    ax = new_axes()
    assert plot.field(result, "regime", ax) is ax
    image = ax.images[0].get_array()
    assert image.shape == (2, 3, 4)
    assert tuple(image[0, 0]) == to_rgba(style.CYAN)
    assert tuple(image[1, 2]) == to_rgba(style.NO_ANSWER)
    assert legend_of(ax) == ["fixed point", "periodic", "chaotic", "diverged"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")


def test_the_exponent_scale_breaks_at_zero():
    scale = plot.planes.colour_scale(np.array([-3, -1, 0.1, 0.2]), signed=True, limits=None)
    below, above = scale.to_rgba(np.array([-1e-6, 1e-6]))
    assert below[2] > below[0]
    assert above[0] > above[2] + 0.3


def test_every_field_of_every_kind_of_result_can_be_drawn():
    plane = {"v": (0.01, 3, 9, "log"), "r": (3, 0.1, 7)}
    results = [
        lyapscan.scan("vigilance", plane, starts=1, **SHORT),
        lyapscan.stability("vigilance", plane),
        lyapscan.basins("vigilance-basins-12-13", {"x": (0, 9, 5), "y": (0, 9, 5)}),
    ]
    for result in results:
        for name in plot.field_names(result):
            assert plot.field(result, name, new_axes()).get_title("left")
            row = result.isel({result.attrs["axes"].split()[1]: 1})
            assert plot.figure(row, [name]).axes
    assert plot.field(results[0], ax=new_axes()).get_xscale() == "log"


def test_names_are_printed_as_symbols_and_never_as_mathematics():
    assert [style.symbol(n) for n in ("delta", "Lambda", "r0", "eta_2", "rate", "μ")] == [
        "δ", "Λ", "r₀", "η₂", "rate", "μ",
    ]  # fmt: skip
    made = plot.figure(lyapscan.scan("logistic", "r=3:4:9", **SHORT), title=r"$\oops{$")
    plot.save(made, "a.svg")
    assert r"$\oops{$" in Path("a.svg").read_text()


def test_a_diagram_draws_a_cycle_black_above_its_exponents():
    result = lyapscan.scan("logistic", "r=2.5:3.2:2", keep=1000, **SHORT)
    diagram, exponents = plot.figure(result).axes
    black = (diagram.images[0].get_array() == 0).all(axis=2)
    assert list(black.sum(axis=0)) == [4, 8]  # one point and two, each four pixels thick
    np.testing.assert_allclose(exponents.lines[0].get_ydata(), result.lyapunov_max)


def test_curves_go_over_maps_and_diagrams_of_the_same_axes_only():
    plane = lyapscan.scan("vigilance", {"r": (0, 5, 5), "v": (0, 7, 5)}, **SHORT)
    curves = lyapscan.bifurcations("vigilance", {"v": (0, 7), "r": (0, 5)})
    (ax,) = plot.figure(plane, ["regime"], curves=[curves]).axes
    line = next(line for line in ax.lines if line.get_label() == "Neimark-Sacker")
    np.testing.assert_allclose(line.get_ydata(), (70 * line.get_xdata() - 137) / 33, atol=1e-8)

    sweep = lyapscan.scan("vigilance", "v=0:3:9", keep=5, **SHORT)
    branches = lyapscan.bifurcations("vigilance", {"v": (0, 3)})
    assert "unstable equilibrium" in legend_of(plot.figure(sweep, curves=[branches]).axes[0])
    with pytest.raises(lyapscan.InputError, match="these curves are over v and r"):
        plot.figure(sweep, curves=[curves])


def test_a_portrait_marks_equilibria_and_nullclines():
    orbits = lyapscan.orbit("allee-generalist", [{"x": 0.9}, {"x": 0.09}], transient=0, keep=500)
    shown = legend_of(plot.portrait(orbits, ax=new_axes()))
    assert {"from (0.09, 0.45)", "x nullcline", "y nullcline", "saddle", "stable node"} <= set(
        shown
    )


@pytest.mark.parametrize(
    ("words", "figure", "start"),
    [
        (f"scan {SMALL} -o a.h5", "a.png", b"\x89PNG"),
        (f"scan {SMALL} --axis k=4:6:3 -o a.h5", "a.pdf", b"%PDF"),
        ("orbit logistic -o a.csv", "a.svg", b"<?xml"),
        ("equilibria lorenz", "a.png", b"\x89PNG"),
        ("bifurcations logistic --axis r=2:3.6 --period 4 -o a.json", "a.png", b"\x89PNG"),
    ],
)
def test_commands_draw_their_results(words, figure, start):
    run(f"{words} --plot {figure}")
    assert Path(figure).read_bytes().startswith(start)


def test_plot_explains_mistakes_and_scans_need_no_python():
    run(f"scan {SMALL} -o a.h5", LYAPSCAN_PYTHON="/nowhere")
    assert "pip install" in run("plot a.h5 -o a.png", status=1, LYAPSCAN_PYTHON="/nowhere").stderr
    message = refusal("plot a.h5 --field perod -o a.png")
    assert "did you mean 'period'" in message
    assert "state_mean:y" in message
    assert not Path("a.png").exists()


def test_many_periods_have_distinct_colours_and_a_doubling_keeps_its_hue():
    colours = {period: period_colour(period) for period in range(1, 65)}
    rgb = np.array([to_rgb(colour) for colour in colours.values()])
    gaps = np.linalg.norm(rgb[:, None] - rgb, axis=2) + np.eye(len(rgb))
    assert gaps.min() > 0.06
    hues = [rgb_to_hsv(to_rgb(colours[period]))[0] for period in (5, 10, 20)]
    assert np.ptp(hues) < 0.01


def test_tongues_and_the_steps_of_the_staircase_are_labelled():
    circle = {
        "equations": {"x": "x + W - K*sin(2*pi*x)/(2*pi)"},
        "parameters": {"W": 0.5, "K": 1},
        "initial": {"x": 0.1},
    }
    for axes in (["W=0:1:61", "K=0.2:0.95:9"], ["W=0:1:61"]):
        result = lyapscan.scan(circle, axes, extend=1, duration=4000)
        (ax,) = plot.figure(result, ["rotation_number"]).axes
        assert {"0/1", "1/2", "1/3", "2/3"} <= {text.get_text() for text in ax.texts}
    assert "1/1" in {text.get_text() for text in ax.texts}


def test_a_sweep_with_starts_shows_their_shares_and_labels_all_it_draws():
    wells = {"equations": {"x": "x - 0.2*(x - c)*(x^2 - 1)"}, "parameters": {"c": 0}}
    wells |= {"initial": {"x": 0.9}, "box": {"x": [-1, 1]}}
    axes = plot.figure(lyapscan.scan(wells, ["c=-0.5:0.5:3"], starts=50)).axes
    names = [[text.get_text().strip() for text in ax.get_legend().get_texts()] for ax in axes]
    assert names[:2] == [["range", "mean"], ["attractor 1", "attractor 2"]]
    assert axes[1].patches[-1].get_data().values == pytest.approx(1)


def test_a_flows_exponent_map_shows_the_second_on_a_cycle():
    result = lyapscan.scan("rossler", ["c=2.5:5.7:2", "a=0.19:0.2:2"])
    values = layer(result, "lyapunov_max").values
    assert values[1, 0] == pytest.approx(np.log(0.769693642) / 5.748991183, abs=1e-5)
    assert values[1, 1] > 0.05


def test_a_missing_row_of_an_unfinished_run_shows_the_nearest():
    done = np.array([[1, 0], [0, 0], [0, 0], [1, 0], [0, 0]])
    values = np.where(done, np.arange(5.0)[:, None], np.nan)
    grid = ("b", "a")
    result = xr.Dataset(
        {unfinished.DONE: (grid, done), "f": (("k", *grid), values[None])},
        {"a": [0.0, 1.0], "b": np.arange(5.0)},
        {"axes": "a b"},
    )
    filled, note = unfinished.fill_in(result)
    assert filled["f"][0, :, 0].values.tolist() == [0, 0, 3, 3, 3]
    assert filled["f"][0, :, 1].isnull().all()
    assert "20% of the cells" in note
