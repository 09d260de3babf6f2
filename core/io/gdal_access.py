"""Calls into GDAL that behave alike whether or not its exception mode is on.

The mode is shared with other plugins, so it is never changed here.
"""

from __future__ import annotations

from typing import Any, Callable

from osgeo import gdal


class GdalError(RuntimeError):
    """GDAL reported a failure."""


def checked(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Call a GDAL function quietly, and raise `GdalError` if it reports a failure."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        result = function(*args, **options)
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise RuntimeError(gdal.GetLastErrorMsg())
    except RuntimeError as error:
        raise GdalError(str(error)) from error
    finally:
        gdal.PopErrorHandler()
    return result


def opened(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Like `checked`, for a function that returns an object, or None on failure."""
    result = checked(function, *args, **options)
    if result is None:
        raise GdalError("GDAL gave no reason")
    return result
