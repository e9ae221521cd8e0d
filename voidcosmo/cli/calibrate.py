"""voidcosmo calibrate"""

from collections.abc import Mapping

from ..jobs.calibration_file import CalibrationFile
from .executors import executor_for


def execute(options: Mapping[str, object]) -> None:
    with executor_for(options) as (executor, leading):
        if not leading:
            return
        file = CalibrationFile.read(str(options["file"]))
        calibration = file.run(executor)
    from .. import plots

    plots.save(plots.calibration_residuals(calibration), file.picture)
    fitted = calibration.provenance["fitted"]
    print(
        "Fitted {} to {voids:,} voids in {mocks} mocks".format(
            " and ".join(fitted), **calibration.provenance
        )
    )
    for name in sorted({"s", "rsd"} & set(fitted)):
        print("{} = {:.3f} +/- {:.3f}".format(name, *getattr(calibration, name)))
    if "offset" in fitted:
        print(f"offset = {calibration.offset:.3f}")
    for check in calibration.leave_one_out:
        print(
            "Leave-one-out, {simulation}: {voids} voids, {expected:.0f} predicted; "
            "deviance {deviance} in {bins} bins".format(**check)
        )
    print(f"Wrote {file.output} and {file.picture}")
