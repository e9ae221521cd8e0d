"""Fit the default calibration to the committed measurements: cd validation && python -m fitting"""

from pathlib import Path

import voidcosmo as vc
from fitting.default import default_calibration

ROOT = Path(__file__).parents[2]

if __name__ == "__main__":
    default = default_calibration()
    default.save(ROOT / "voidcosmo" / "data" / "haloes.json")
    figure = vc.plots.calibration_residuals(default)
    vc.plots.save(figure, ROOT / "docs" / "images" / "calibration.png")
    print(default)
