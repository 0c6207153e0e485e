import os

import h5netcdf
import numpy as np
import xarray as xr

from lyapscan._errors import InputError

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]


def open_result(path: PathLike) -> xr.Dataset:
    """Open a result file. Values are read when they are first used."""
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise InputError(f"cannot read {name}: there is no such file")
    try:
        # File locks fail on many cluster file systems, even for reading.
        file = h5netcdf.File(name, phony_dims="sort", decode_vlen_strings=True, locking=False)
        result = xr.open_dataset(xr.backends.H5NetCDFStore(file, mode="r"))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{name} is not a lyapscan result, or is damaged") from error
    version = result.attrs.get("format_version")
    if version is None or "study" not in result.attrs:
        result.close()
        raise InputError(f"{name} is an HDF5 file, but not a lyapscan result")
    if version > FORMAT_VERSION:
        result.close()
        raise InputError(f"{name} has format version {version}; upgrade lyapscan to read it")
    return result


def meanings(codes: xr.DataArray) -> list[str]:
    return str(codes.attrs["flag_meanings"]).split()


def names_of(codes: xr.DataArray) -> xr.DataArray:
    """A coded dataset such as `regime`, with each code replaced by its name."""
    return xr.DataArray(np.array(meanings(codes))[codes.values], codes.coords, codes.dims)
