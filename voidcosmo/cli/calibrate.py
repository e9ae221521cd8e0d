"""voidcosmo calibrate"""

from typing import Any

from ..jobs.calibration_file import run_calibration
from .executors import executor_for


def execute(options: dict[str, Any]) -> None:
    with executor_for(options) as (executor, leading):
        if not leading:
            return
        calibration, output = run_calibration(options["file"], executor)
    from .. import plots

    plots.save(plots.calibration_residuals(calibration), output.with_suffix(".png"))
    fitted = calibration.provenance["fitted"]
    print(
        "Fitted {} to {voids:,} voids in {mocks} mocks".format(
            " and ".join(fitted), **calibration.provenance
        )
    )
    for name in sorted({"s", "rsd"} & set(fitted)):
        print("{} = {:.3f} +/- {:.3f}".format(name, *getattr(calibration, name)))
    for check in calibration.leave_one_out:
        print(
            "Leave-one-out, {simulation}: {voids} voids, {expected:.0f} predicted; "
            "deviance {deviance} in {bins} bins".format(**check)
        )
    print(f"Wrote {output} and {output.with_suffix('.png')}")
