"""What each field looks like: a colour scale, categories, or both."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import numpy.typing as npt
import xarray as xr

from lyapscan._errors import InputError
from lyapscan._results import meanings
from lyapscan.plot import style
from lyapscan.plot.periods import Mask, by_area, named_periods, period_colour, tongues
from lyapscan.plot.style import Floats, subscript, symbol, words

NAMED_DIMENSIONS = ("state", "observable", "community", "species")
MOST_REGIONS = 6  # the panels that the field `region` stands for
REGIME_COLOURS = {
    "fixed_point": style.CYAN,
    "periodic": style.INDIGO,
    "quasiperiodic": style.SAND,
    "chaotic": style.ROSE,
    "hyperchaotic": style.WINE,
    "unstable_cycle": style.GREEN,
    "heteroclinic": style.TEAL,
    "noisy_stable": style.PALE_BLUE,
    "undecided": style.UNDECIDED,
}
NO_ANSWER_COLOURS = {
    "diverged": style.NO_ANSWER,
    "left_domain": "#5E5E5E",
    "collapsed": "#C4C4C4",
    "stiff": "#7A6A53",
    "chattering": "#4F6B5A",
    "pending": "#FFFFFF",
}
CLASSES = {
    "negative_negative": ("λ₂ < λ₁ < 0", style.CYAN),
    "negative_equal": ("λ₂ = λ₁ < 0", style.INDIGO),
    "zero_negative": ("λ₂ < λ₁ = 0", style.SAND),
    "zero_zero": ("λ₂ = λ₁ = 0", style.GREEN),
    "positive_negative": ("λ₂ < 0 < λ₁", style.ROSE),
    "positive_zero": ("λ₂ = 0 < λ₁", style.PURPLE),
    "positive_positive": ("0 < λ₂ < λ₁", style.WINE),
}
TYPE_COLOURS = {
    "stable_node": style.INDIGO,
    "stable_spiral": style.CYAN,
    "saddle": style.SAND,
    "unstable_spiral": style.ROSE,
    "unstable_node": style.WINE,
    "non_hyperbolic": style.UNDECIDED,
    "absent": style.NOTHING,
}
PERMANENCE = {
    "yes": ("permanent", style.CYAN),
    "no": ("not permanent", style.SAND),
    "unknown": ("unknown", "#9A9A9A"),
}


@dataclass
class Category:
    name: str
    colour: str
    cells: Mask


@dataclass
class Layer:
    """Categories are painted over the values, later ones over earlier ones."""

    title: str
    categories: list[Category] = field(default_factory=list)
    values: Floats | None = None
    signed: bool = False  # the scale breaks at zero
    logarithmic: bool = field(default=False, kw_only=True)
    labels: list[tuple[str, Mask]] = field(default_factory=list)  # written on their cells
    pale: Mask | None = None
    zero_lines: list[tuple[str, Floats]] = field(default_factory=list)  # drawn where each is 0
    periods: list[int] = field(default_factory=list)  # those that have a category


def _is(codes: xr.DataArray, *names: str) -> Mask:
    return np.isin(codes.values, [i for i, name in enumerate(meanings(codes)) if name in names])


def coded(codes: xr.DataArray, colours: dict[str, str]) -> list[Category]:
    return [Category(words(name), colour, _is(codes, name)) for name, colour in colours.items()]


def _unanswered(result: xr.Dataset, *, undecided: bool = True) -> list[Category]:
    if "regime" not in result:
        return []
    doubt = {"undecided": style.UNDECIDED} if undecided else {}
    return coded(result["regime"], doubt | NO_ANSWER_COLOURS)


def _commonest(codes: npt.NDArray[np.int64], name: Callable[[int], str]) -> list[Category]:
    """A colour for each positive code, or for those that cover most if there are too many.

    The codes 1 to 9 always have their own colours. Larger ones take the colours that are left.
    """
    largest = sorted(by_area(codes[codes > 0])[: len(style.CATEGORIES)])
    own = dict(enumerate(style.CATEGORIES, start=1))
    spare = (colour for code, colour in own.items() if code not in largest)
    named = [Category(name(code), own.get(code) or next(spare), codes == code) for code in largest]
    return [*named, Category("other", style.OTHER, (codes > 0) & ~np.isin(codes, largest))]


def _periods(title: str, periods: npt.NDArray[np.int64], others: list[Category]) -> Layer:
    shown = named_periods(periods)
    named = [Category(str(period), period_colour(period), periods == period) for period in shown]
    rest = Category("other", style.OTHER, (periods > 0) & ~np.isin(periods, shown))
    return Layer(title, [*named, rest, *others], periods=shown)


def _exponent(result: xr.Dataset, k: int) -> Layer:
    values = result["lyapunov_spectrum"].isel(exponent=k - 1).values
    classes = {1: ("zero_negative", "zero_zero"), 2: ("zero_zero", "positive_zero")}.get(k, ())
    zero = Category("zero", "#FFFFFF", _is(result["spectrum_class"], *classes))
    title = "largest Lyapunov exponent" if k == 1 else f"Lyapunov exponent λ{subscript(k)}"
    return Layer(title, [zero, *_unanswered(result, undecided=False)], values, signed=True)


def _leading_exponent(result: xr.Dataset) -> Layer:
    """On an unforced cycle the largest exponent is zero, so the second is shown there."""
    shown = _exponent(result, 1)
    loops = _is(result["regime"], "periodic") & _is(result["spectrum_class"], "zero_negative")
    if result.attrs.get("kind") == "flow" and result.sizes["exponent"] > 1 and loops.any():
        first, second = result["lyapunov_spectrum"].values[:2]
        shown.title = "Lyapunov exponent λ₁, or λ₂ on a cycle"
        shown.values = np.where(loops, second, first)
        shown.categories[0].cells &= ~loops
    return shown


def _rotation(result: xr.Dataset) -> Layer:
    values = result["rotation_number"].values
    locked = _is(result["regime"], "fixed_point", "periodic")
    others = [
        Category("none", style.NOTHING, np.isnan(values)),
        *_unanswered(result, undecided=False),
    ]
    return Layer("rotation number", others, values, labels=tongues(values, locked), pale=~locked)


def _undecided_reason(result: xr.Dataset) -> Layer:
    reasons = result["undecided_reason"]
    colours = dict(
        zip(meanings(reasons), (style.NOTHING, *style.CATEGORIES, style.OTHER), strict=False)
    )
    return Layer("why undecided", coded(reasons, colours))


def _spectrum_class(result: xr.Dataset) -> Layer:
    single = result.sizes["exponent"] == 1
    alone = {"negative_negative": "λ < 0", "zero_negative": "λ = 0", "positive_negative": "λ > 0"}
    classes = [
        Category(
            alone.get(name, text) if single else text, colour, _is(result["spectrum_class"], name)
        )
        for name, (text, colour) in CLASSES.items()
    ]
    return Layer("signs of the exponents", classes + _unanswered(result))


def _counted(result: xr.Dataset, name: str, title: str) -> Layer:
    """Something that a cycle has a whole number of."""
    counts = result[name].values
    flow = result.attrs.get("kind") == "flow"
    at_rest = _is(result["regime"], "fixed_point") & (counts == 0)
    cycling = _is(result["regime"], "periodic") & (counts == 0)
    others = [
        Category("0", "#9FB7C9", cycling),
        Category("none", style.NOTHING, (counts == 0) & ~at_rest & ~cycling),
        Category("equilibrium" if flow else "fixed point", "#2F4F5F", at_rest),
        *_unanswered(result),
    ]
    return _periods(title, counts, others)


def _period(result: xr.Dataset) -> Layer:
    if result.attrs.get("kind") != "flow":
        return _counted(result, "period", "period")
    spikes = str(result["period"].attrs.get("long_name", "")).startswith("spikes")
    return _counted(result, "period", f"{'spikes' if spikes else 'maxima'} per cycle")


def _survival(result: xr.Dataset) -> Layer:
    names = [symbol(name) for name in result["state"].values]
    extinct = result["extinct"].values
    patterns, codes = np.unique(extinct[::-1].reshape(len(names), -1), axis=1, return_inverse=True)
    numbers = np.arange(patterns.shape[1]) + 1
    if 2 ** len(names) <= len(style.CATEGORIES):  # each possible outcome can have its own colour
        numbers = 2 ** np.arange(len(names)) @ patterns[::-1].astype(bool) + 1
    outcomes = dict(zip(numbers.tolist(), patterns[::-1].T, strict=True))
    codes = numbers[codes].reshape(extinct.shape[1:])

    def pattern_name(code: int) -> str:
        gone = [name for name, lost in zip(names, outcomes[code], strict=True) if lost]
        gone = [f"{len(gone)} populations"] if len(gone) > 4 else gone
        return ", ".join(gone) + " extinct" if gone else "all persist"

    return Layer("survival", _commonest(codes, pattern_name) + _unanswered(result))


def _attractor_name(result: xr.Dataset, number: int) -> str:
    one = result.sel(attractor=number)
    regime = meanings(result["attractor_regime"])[int(one["attractor_regime"])]
    if regime == "fixed_point" and result.sizes["state"] <= 3:
        return "(" + ", ".join(f"{value + 0:.3g}" for value in one["attractor_mean"].values) + ")"
    period = int(one["attractor_period"])
    return f"period {period}" if regime == "periodic" and period else words(regime)


def _basin(result: xr.Dataset) -> Layer:
    labels = result["basin"].values
    return Layer(
        "basins of attraction",
        [
            *_commonest(labels, lambda k: f"{k}: {_attractor_name(result, k)}"),
            Category("no attractor", style.NOTHING, labels == 0),
            *_unanswered(result),
        ],
    )


def _count(result: xr.Dataset, name: str, title: str) -> Layer:
    counts = result[name].values
    return Layer(title, [Category("0", style.NOTHING, counts == 0), *_commonest(counts, str)])


def share_of_attractor(result: xr.Dataset, label: int) -> Floats:
    """The share of the starts that reach the attractor with this label; NaN where it is absent."""
    own = result["basin_label"] == label
    return np.asarray(result["basin_share"].where(own).sum("coexisting", min_count=1).values)


def attractor_name(result: xr.Dataset, label: int) -> str:
    """Its label, and the regime that it has in most of its cells."""
    own = result["basin_label"].values == label
    if not own.any():
        return str(label)
    kinds = np.stack([result[f"basin_{name}"].values[own] for name in ("regime", "period")])
    distinct, counts = np.unique(kinds, axis=1, return_counts=True)
    code, period = distinct[:, counts.argmax()]
    regime = meanings(result["basin_regime"])[code]
    kind = f"period {period}" if regime == "periodic" and period else words(regime)
    return f"{label} ({kind if len(counts) == 1 else 'mostly ' + kind})"


def attractor_labels(result: xr.Dataset) -> list[int]:
    """The labels that occur, the most widespread first."""
    if "basin_label" not in result.data_vars:
        return []
    return [int(label) for label in np.unique(result["basin_label"].values) if label > 0]


def _region(result: xr.Dataset, label: int) -> Layer:
    share = share_of_attractor(result, label)
    absent = Category("absent", style.NOTHING, np.isnan(share))
    return Layer(f"share of attractor {attractor_name(result, label)}", [absent], share)


def _coexistence(result: xr.Dataset) -> Layer:
    labels = np.sort(result["basin_label"].values, axis=0)
    sets, codes = np.unique(labels.reshape(len(labels), -1), axis=1, return_inverse=True)
    codes = np.where(labels.any(axis=0), codes.reshape(labels.shape[1:]) + 1, 0)
    named = _commonest(codes, lambda code: " + ".join(str(k) for k in sets[:, code - 1] if k))
    return Layer("labels of the attractors", [Category("none", style.NOTHING, codes == 0), *named])


def _invasion_name(community: str, species: str) -> str:
    residents = ", ".join(symbol(name) for name in community.split("+"))
    return symbol(species) + (" grows alone" if community == "none" else f" invades {residents}")


def _permanence(result: xr.Dataset) -> Layer:
    verdicts = [
        Category(text, colour, _is(result["permanent"], name))
        for name, (text, colour) in PERMANENCE.items()
    ]
    rates = result["invasion_rate"]
    lines = [
        (_invasion_name(community, species), rates.sel(community=community, species=species).values)
        for community in result["community"].values
        for species in result["species"].values
    ]
    return Layer("permanence", verdicts, zero_lines=lines)


def _invasion_rate(rate: xr.DataArray) -> Layer:
    name = _invasion_name(rate["community"].item(), rate["species"].item())
    absent = Category("no such community", style.NOTHING, np.isnan(rate.values))
    lines = [("zero", rate.values)]
    return Layer(f"rate at which {name}", [absent], rate.values, signed=True, zero_lines=lines)


def _plain(result: xr.Dataset, name: str) -> Layer:
    dataset, *picks = name.split(":")
    array = result[dataset]
    extra = [dim for dim in array.dims if dim not in style.grid_axes(result)]
    for dim, pick in zip(extra, picks, strict=True):
        array = array.sel({dim: pick if dim in NAMED_DIMENSIONS else int(pick)})
    if dataset == "invasion_rate":
        return _invasion_rate(array)
    shown = [symbol(pick) for pick in picks]
    title = {
        "kaplan_yorke": "Kaplan-Yorke dimension",
        "state_mean": "mean of {}",
        "state_min": "minimum of {}",
        "state_max": "maximum of {}",
        "state_final": "final {}",
        "observed_mean": "mean of {}",
        "observed_min": "minimum of {}",
        "observed_max": "maximum of {}",
        "basin_share": "share of the starts, attractor {}",
        "basin_share_error": "error of the share, attractor {}",
        "basin_period": "period of attractor {}",
        "basin_regime": "regime of attractor {}",
        "basin_mean": "mean of {1} on attractor {0}",
        "settling_time": "settling time",
        "community_regime": "regime of the community {}",
        "community_presence": "persistence of the community {}",
        "extinct": "extinction of {}",
        "extinction_probability": "probability that {} goes extinct",
        "extinction_probability_error": "error of the probability for {}",
        "extinction_time": "mean time at which {} goes extinct",
        "extinction_time_error": "error of the mean time for {}",
        "lyapunov_spectrum_error": "error of exponent {}",
        "state_mean_error": "error of the mean of {}",
        "observed_mean_error": "error of the mean of {}",
        "equilibrium_type": "type of equilibrium {}",
        "equilibrium_rate": "growth rate at equilibrium {}",
        "equilibrium_state": "{1} at equilibrium {0}",
    }.get(dataset)
    title = title.format(*shown) if title else str(array.attrs.get("long_name", dataset))
    if dataset in ("stability", "equilibrium_type"):
        return Layer(title, coded(array, TYPE_COLOURS))
    if dataset == "basin_regime":
        return Layer(title, coded(array, REGIME_COLOURS))
    if dataset == "community_regime":
        return Layer(title, coded(array, REGIME_COLOURS | NO_ANSWER_COLOURS))
    if dataset in ("permanence_reason", "community_presence"):
        return Layer(
            title, coded(array, dict(zip(meanings(array), style.CATEGORIES, strict=False)))
        )
    if dataset.startswith("basin_"):
        reached = result["basin_share"].sel(coexisting=array["coexisting"]).notnull().values
        unreached = Category("absent", style.NOTHING, ~reached)
        if dataset == "basin_label":
            return Layer(title, [*_commonest(array.values, str), unreached])
        if dataset == "basin_period":
            return _periods(
                title, array.values, [Category("none", "#FFFFFF", array.values == 0), unreached]
            )
        return Layer(title, [unreached], array.values * 1.0)
    if dataset == "community_period":
        return _periods(title, array.values, [Category("none", style.NOTHING, array.values == 0)])
    values = array.values.astype(np.float64)
    if dataset.startswith(("extinction_", "escape_")):  # known even where some realisations escape
        unknown = "too few extinct" if "time" in dataset else "unknown"
        return Layer(title, [Category(unknown, style.NO_ANSWER, np.isnan(values))], values)
    absent = Category("none" if "regime" in result else "absent", style.NOTHING, np.isnan(values))
    return Layer(
        title,
        [absent, *_unanswered(result)],
        values,
        dataset == "equilibrium_rate",
        logarithmic=dataset == "settling_time",
    )


_SPECIAL: dict[str, Callable[[xr.Dataset], Layer]] = {
    "lyapunov_max": _leading_exponent,
    "rotation_number": _rotation,
    "undecided_reason": _undecided_reason,
    "spectrum_class": _spectrum_class,
    "period": _period,
    "forcing_cycles": lambda r: _counted(r, "forcing_cycles", "forcing periods per cycle"),
    "regime": lambda r: Layer("regime", coded(r["regime"], REGIME_COLOURS | NO_ANSWER_COLOURS)),
    "survival": _survival,
    "basin": _basin,
    "coexistence": _coexistence,
    "permanent": _permanence,
    "attractors": lambda result: _count(result, "attractors", "coexisting attractors"),
    "interior_count": lambda result: _count(result, "interior_count", "interior equilibria"),
}


def field_names(result: xr.Dataset) -> list[str]:
    """The names that `field` accepts for this result."""
    grid = style.grid_axes(result)
    names = ["survival"] if "extinct" in result else []
    if labels := attractor_labels(result):
        names += ["coexistence", *(f"region:{label}" for label in labels[:MOST_REGIONS])]
    for name, array in result.data_vars.items():
        if name in ("invasion_rate", "invasion_rate_error"):
            names += [
                f"{name}:{community}:{species}"
                for community in result["community"].values
                for species in result["species"].values
                if species not in community.split("+")
            ]
        elif name == "lyapunov_spectrum":
            names += [f"lyapunov_{k}" for k in array["exponent"].values]
        elif name != "orbit" and set(grid) <= set(array.dims):
            found = [str(name)]
            for dim in (dim for dim in array.dims if dim not in grid):
                found = [f"{stem}:{pick}" for stem in found for pick in array[dim].values]
            names += found
    return names


def expand(result: xr.Dataset, name: str) -> list[str]:
    """The fields that a name stands for: `state_mean` is one for each variable."""
    if region := re.fullmatch(r"region:(\d+)", name):
        # An attractor of the whole result may be missing from a slice of it.
        is_slice = len(style.grid_axes(result)) < len(str(result.attrs.get("axes", "")).split())
        if int(region[1]) in attractor_labels(result) or (is_slice and "basin_label" in result):
            return [name]
    known = field_names(result)
    stem = {"lyapunov_spectrum": r"lyapunov_\d+", "density": "state_mean:.*"}.get(name)
    pattern = re.compile(stem or re.escape(name) + "(:.*)?")
    if found := [each for each in known if pattern.fullmatch(each)]:
        return found
    close = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean '{close[0]}'? " if close else ""
    raise InputError(f"there is no field '{name}'; {hint}The fields are {', '.join(known)}")


def layer(result: xr.Dataset, name: str) -> Layer:
    names = expand(result, name)
    if len(names) > 1:
        raise InputError(f"'{name}' is several fields; choose from {', '.join(names)}")
    if number := re.fullmatch(r"lyapunov_(\d+)", names[0]):
        return _exponent(result, int(number[1]))
    if number := re.fullmatch(r"region:(\d+)", names[0]):
        return _region(result, int(number[1]))
    return _SPECIAL[name](result) if name in _SPECIAL else _plain(result, names[0])
