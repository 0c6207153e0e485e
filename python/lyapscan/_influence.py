"""How much each parameter of a sample matters."""

import numpy as np
import xarray as xr

from lyapscan._engine import engine
from lyapscan._errors import InputError


def influence(outcome: xr.DataArray) -> xr.DataArray:
    """The share of an outcome's variance that each parameter explains alone, the greatest first.

    `outcome` has one value for each point of a sample, as `result["lyapunov_max"]` has. The shares
    are NaN if it does not vary, or has fewer than 32 finite values.
    """
    if getattr(outcome, "dims", None) != ("point",) or outcome.dtype.kind not in "biuf":
        raise InputError(
            "the outcome needs one number for each point of a sample, as in result['regime'] or "
            "result['state_mean'].sel(state='x')"
        )
    columns = {
        str(name): column.values
        for name, column in outcome.coords.items()
        if column.dims == ("point",) and column.dtype.kind == "f"
    }
    native = engine()
    values = native.doubles(outcome.values.astype(np.float64))
    reply = native.call(
        "influence", native.points(columns), values, "flag_meanings" in outcome.attrs
    )
    reply.content()
    shares = xr.DataArray(
        reply.array(0, [len(columns)]), {"parameter": list(columns)}, name="influence"
    )
    return shares.sortby(-shares)
