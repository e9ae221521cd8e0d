"""Comoving distances in a fiducial cosmology."""

from collections.abc import Mapping

from ..support.checks import check_keys, check_number


def check_fiducial(fiducial: object) -> dict[str, float]:
    if not isinstance(fiducial, Mapping) or "omegam" not in fiducial:
        raise ValueError(
            "give the cosmology of the distances, such as fiducial = { omegam = 0.31 }"
        )
    check_keys(fiducial, ("omegam", "w", "wa"), "key of fiducial")
    limits = {"omegam": (0.0, 1.0001), "w": (-10.0, 10.0), "wa": (-20.0, 20.0)}
    return {
        name: check_number(f"fiducial {name}", value, *limits[name])
        for name, value in fiducial.items()
    }
