"""A run that is still going or was interrupted."""

import numpy as np
import xarray as xr

DONE = "cell is done"


def fill_in(result: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Rows are computed from coarse to fine, so a missing one can show the nearest that is there.
    Returns a sentence that says so too."""
    done = result[DONE] != 0
    note = f"unfinished: {np.floor(1000 * float(done.mean())) / 10:g}% of the cells are computed"
    axes = str(result.attrs["axes"]).split()
    result = result.drop_vars(DONE)
    if "columns" in result.attrs:
        return result.isel(point=done.values), note
    if len(axes) < 2:
        return result, note
    across = axes[1]
    done = done.transpose(across, ...)
    count = done.sizes[across]
    own = np.arange(count).reshape(-1, *[1] * (done.ndim - 1))
    below = np.maximum.accumulate(np.where(done, own, -2 * count))
    above = np.minimum.accumulate(np.where(done, own, 3 * count)[::-1])[::-1]
    nearest = np.where(own - below <= above - own, below, above)
    rows = xr.Variable(done.dims, np.where((nearest >= 0) & (nearest < count), nearest, own))
    for name, values in result.data_vars.items():
        if across in values.dims:
            result[name] = values.variable.load().isel({across: rows}).transpose(*values.dims)
    return result, note + ", and the others repeat their nearest row"
