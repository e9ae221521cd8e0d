"""Run the validation from the committed counts, and write its tables and plot into docs/.

python validation/report.py [recovery] [shipped] [forecasts] [coverage] [scatter] [surveys]
"""

import re
import sys
from pathlib import Path

import coverage_check
import forecasts
import halo_surveys
import recovery
import scatter
import shipped
import surveys

DOCS = Path(__file__).parents[1] / "docs"
PARTS = {
    "recovery": lambda: recovery.tables(
        DOCS / "images", {j: halo_surveys.fits(j) for j in (False, True)}
    ),
    "shipped": shipped.tables,
    "forecasts": forecasts.tables,
    "coverage": coverage_check.tables,
    "scatter": scatter.tables,
    "surveys": surveys.tables,
}


def main() -> None:
    for part in sys.argv[1:] or PARTS:
        for name, table in PARTS[part]().items():
            print(table, end="\n\n", flush=True)
            pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
            for page in (
                DOCS / f"{name}.md" for name in ("validation", "calibration", "correlation")
            ):
                text = pattern.sub(rf"\g<1>{table}\n\g<2>", page.read_text(encoding="utf-8"))
                page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
