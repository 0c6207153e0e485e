import base64
import io
import re
from contextlib import contextmanager
from pathlib import Path

import h5py
import matplotlib.image
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import lyapscan
from lyapscan.plot.layers import NO_ANSWER_COLOURS, REGIME_COLOURS
from support.explorer import Page, Server, has_chromium
from support.program import bits, json_of, run, skip_outside_ci

SHORT = "--transient 2000 --duration 3000"
PLACES = [(0.1, 0.9), (0.3, 0.6), (0.55, 0.35), (0.8, 0.1), (0.9, 0.85)]


@pytest.fixture(scope="module")
def browser():
    if not has_chromium():
        skip_outside_ci("needs chromium and chromium-driver")
    with Page() as page:
        yield page


@contextmanager
def exploring(browser, study, fragment="#detail=8"):
    with Server(study) as server:
        browser.open(server.url + fragment)
        browser.finish()
        yield
        assert browser.errors() == []
        # A request that outlived its server would be logged as an error of the next test.
        browser.open("about:blank")


@pytest.fixture
def page(browser):
    with exploring(browser, f"vigilance --axis v=0:1 --axis r=2:3.5 {SHORT}"):
        yield browser


def scan_of_view(page):
    """Runs the command that the page gives, with its study file."""
    for old in Path().glob("view.*"):
        old.unlink()
    page["#export"].click()
    words = page.until(lambda: page["#scan-command"].text).removeprefix("lyapscan ")
    page.download("#export-study", "view.toml")
    page["#export-close"].click()
    run(words)
    with lyapscan.open("view.h5") as result:
        return result.load()


def assert_hovering_agrees(page):
    result = scan_of_view(page)
    for place in PLACES:
        facts = page.hover(place)
        shown_place = dict(zip(result.attrs["axes"].split(), facts["place"], strict=True))
        cell = result.sel(shown_place, method="nearest")
        for name, value in shown_place.items():
            rounding = 5e-3 if result[name].attrs.get("spacing") == "log" else 0
            assert value == pytest.approx(cell[name].item(), rel=rounding, abs=0)
        assert facts["regime"].split(" (")[0] == lyapscan.names_of(cell.regime).item().replace(
            "_", " "
        )
        assert int(facts.get("period", 0)) == cell.period
        shown = [float(text) for text in facts["exponents"].split(", ")]
        assert shown == pytest.approx(cell.lyapunov_spectrum.values, rel=6e-6)
    return result


def pixels(page, selector="#map canvas"):
    return matplotlib.image.imread(io.BytesIO(base64.b64decode(page.image(selector).split(",")[1])))


def ends(page, side):
    return [float(end) for end in page.address()[side].split(":")[1:3]]


def test_zooming_panning_and_going_back(page):
    first = page.image()
    assert not page["#preview"].is_displayed()
    assert page.hover((0.3, 0.6))["place"] == pytest.approx([0.3, 2.9], abs=0.02)
    page.scroll((0.3, 0.6), -500)
    page.finish()
    assert ends(page, "x") == pytest.approx([0.15, 0.65], abs=0.005)
    assert ends(page, "y") == pytest.approx([2.45, 3.2], abs=0.005)
    page.drag((0.6, 0.5), (0.4, 0.5))
    page.finish()
    assert ends(page, "x") == pytest.approx([0.25, 0.75], abs=0.005)
    assert_hovering_agrees(page)
    page["#tool-box"].click()
    page.drag((0.2, 0.2), (0.4, 0.6))
    assert ends(page, "x") == pytest.approx([0.35, 0.45], abs=0.005)
    for _ in range(3):
        page.driver.back()
    page.finish()
    assert page.image() == first


def test_the_map_has_each_cell_in_its_place_and_the_figures_colours(page):
    done = page["#status"].text
    page.choose("#field", "regime")
    result, image = scan_of_view(page), pixels(page)
    assert page["#status"].text == done
    names = lyapscan.names_of(result.regime).values
    rows = np.rint((3.5 - result.r.values[1:-1]) / 1.5 * image.shape[0]).astype(int)
    columns = np.rint(result.v.values[1:-1] * image.shape[1]).astype(int)
    colours = REGIME_COLOURS | NO_ANSWER_COLOURS
    expected = [[to_rgb(colours[name]) for name in row] for row in names[1:-1, 1:-1]]
    np.testing.assert_allclose(image[np.ix_(rows, columns)][..., :3], expected, atol=0.005)
    assert set(page["#legend"].text.split("\n")) == {n.replace("_", " ") for n in names.ravel()}


def test_every_field_is_drawn_and_limits_move_the_colour_bar(page):
    for option in [each.get_attribute("value") for each in page.all("#field option")]:
        page.choose("#field", option)
        page.finish()  # some layers compute the plane again
        assert pixels(page)[5:-5, 5:-5, 3].min() == 1, option
    page.choose("#field", "kaplan_yorke")
    page.type("#limit-high", "8")
    assert (page.address()["limits"], page["#colour-bar"].text.split()[-1]) == (":8", "8")


@pytest.mark.parametrize(
    ("field", "key"),
    [("permanent", "permanent"), ("coexistence", "1"), ("settling_time", "none")],
)
def test_a_layer_can_ask_for_more_than_a_scan(page, field, key):
    page.choose("#detail", page.all("#detail option")[0].get_attribute("value"))
    page.choose("#field", field)
    page.until(lambda: page.state() == "done" and key in page["#legend"].text.split("\n"))
    assert page.address()["field"] == field
    rates = [option.text for option in page.all("#field option") if "invades" in option.text]
    assert ("Rate at which y invades x" in rates) == (field == "permanent")


def test_a_preview_is_marked(page):
    page["#show-equations"].click()
    page.edit("duration = 3000", "duration = 1e9")
    page.until(lambda: page.state() != "done")
    assert page["#preview"].is_displayed()


def test_a_click_shows_the_orbit_and_its_basins(page):
    page.click((0.3, 0.6))
    page.finish("#orbit")
    facts = page.facts("#orbit")
    v, r = facts["place"]
    expected = json_of(f"orbit vigilance {SHORT} --set v={v} --set r={r}")
    assert facts["regime"] == expected["regime"]
    shown = [float(text) for text in facts["exponents"].split(", ")]
    assert shown == pytest.approx(expected["lyapunov_spectrum"], rel=6e-6)
    for chart in ("#series", "#portrait"):
        assert 0 < pixels(page, f"{chart} canvas")[..., 3].mean() < 0.5
    page["#find-basins"].click()
    page.finish("#basins-legend")
    assert re.search(r"1: .*%", page["#basins-legend"].text)
    assert pixels(page, "#portrait canvas")[..., 3].mean() > 0.95


def test_a_line_gives_the_doublings_of_the_logistic_map(browser):
    Path("logistic.toml").write_text(
        '[model]\nkind = "map"\nstate = ["x"]\n[model.equations]\nx = "r*x*(1 - x)"\n'
        "[parameters]\nr = 3\n[initial]\nx = 0.3\n"
    )
    with exploring(browser, "logistic.toml --axis r=2.6:3.6 --axis x=0.1:0.9"):
        browser["#tool-line"].click()
        browser.drag((0.002, 0.4), (0.998, 0.41))
        browser.finish("#diagram-note")
        inked = pixels(browser, "#diagram-chart canvas")[:-8, :, 3] > 0.1
        for r, branches in ((2.8, 1), (3.2, 2), (3.5, 4)):
            column = inked[:, round((r - 2.6) * inked.shape[1])]
            assert np.sum(column[1:] & ~column[:-1]) == branches
        browser.choose("#curves", "4")
        flips = browser.until(lambda: browser.all("#diagram-chart circle"))
        assert [each.get_attribute("textContent") for each in flips] == ["flip"] * 3


def test_axes_and_parameters_can_be_chosen_and_the_address_holds_them(page):
    page.choose("#y-name", "m")
    page.type("#value-r", "2.9")
    page.type("#x-low", "0.01")
    page["#x-log"].click()
    page.finish()
    assert "r = 2.9" in assert_hovering_agrees(page).attrs["study"]
    page.type("#x-high", "-1")
    assert page["#x-high"].get_attribute("aria-invalid") == "true"
    before = page.hover(PLACES[1])
    page.open(page.driver.current_url)
    page.finish()
    assert page.hover(PLACES[0]) != before == page.hover(PLACES[1])


def test_a_cell_of_a_log_axis_is_shown_with_few_digits(page):
    page.type("#x-low", "0.01")
    page["#x-log"].click()
    page.finish()
    shown = page.hover(PLACES[1])["place"]
    assert shown[0] == float(f"{shown[0]:.4g}")
    page.click(PLACES[1])
    page.finish("#orbit")
    assert page.facts("#orbit")["place"] == shown
    exact = page.address()["cell"].split(":")[0]
    assert len(exact) > 10
    assert exact in page["#orbit-place"].get_attribute("title")


def test_a_mistake_is_shown_at_its_line_while_the_picture_stays(page):
    page["#show-equations"].click()
    page.hover((0.5, 0.5))
    first, text = page.image(), page["#text"].get_property("value")
    page.edit("exp(", "0.9*epx(")
    message = page.until(lambda: page["#mistake"].text)
    line = text[: text.index("exp(")].count("\n") + 1
    assert message.startswith(f"Line {line}, column")
    assert "did you mean 'exp'" in message
    assert (page["#line-numbers .mistaken"].text, page.image()) == (str(line), first)
    page.edit("epx(", "exp(")
    page.until(lambda: "text" in page.address())
    page.finish()
    assert not page["#mistake"].is_displayed()
    assert "0.9*exp(" in assert_hovering_agrees(page).attrs["study"]
    page.driver.back()
    page.until(lambda: page["#text"].get_property("value") == text)


def test_a_study_is_never_markup(page):
    markup = "<img src=x onerror=alert(1)>"
    page["#show-equations"].click()
    page.edit('"vigilance"', f'"{markup}"')
    page.until(lambda: page["#name"].text == markup)
    page.edit('"map"', f'"{markup}"')
    page.until(lambda: markup in page["#mistake"].text)
    assert len(page.all("img")) == 1


def test_curves_lie_on_the_map_and_in_the_exported_figure(page):
    page.choose("#curves", "1")
    page.until(lambda: "flip" in page["#legend"].text)
    assert page.all("#map .curve")
    page["#export"].click()
    assert "flip" in page.download("[data-format=svg]", "view.svg").read_text()
    page.download("[data-format=h5]", "view.h5")
    page.download("#export-study", "view.toml")
    run("scan view.toml -o again.h5")
    assert bits("view.h5") == bits("again.h5")
    assert page["#submit-command"].text.startswith("lyapscan submit vigilance --axis")


def test_a_result_of_a_flow_opens_with_its_own_cells(browser):
    run("scan rossler --axis a=0.1:0.2:7 --axis c=3:6:9 -o flow.h5")
    with exploring(browser, "flow.h5", fragment=""), h5py.File("flow.h5") as result:
        assert browser["#status"].text.startswith("7 × 9 cells")
        browser.click((0.5, 0.5))
        browser.finish("#orbit")
        facts = browser.facts("#orbit")
        assert facts["place"] == [0.15, 4.5]
        assert float(facts["cycle time"]) == pytest.approx(result["cycle_time"][4, 3], rel=1e-5)
