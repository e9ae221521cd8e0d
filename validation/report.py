"""Run the validation from the committed counts, and write its tables and plot into docs/.

python validation/report.py [recovery] [coverage] [scatter] [surveys]
"""

import re
import sys
from pathlib import Path

import coverage_check
import recovery
import scatter
import surveys

DOCS = Path(__file__).parents[1] / "docs"
PARTS = {
    "recovery": lambda: recovery.tables(DOCS / "images"),
    "coverage": coverage_check.tables,
    "scatter": scatter.tables,
    "surveys": surveys.tables,
}


def main() -> None:
    page = DOCS / "validation.md"
    for part in sys.argv[1:] or PARTS:
        for name, table in PARTS[part]().items():
            print(table, end="\n\n", flush=True)
            pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
            text = re.sub(
                pattern, rf"\g<1>{table}\n\g<2>", page.read_text(encoding="utf-8"), flags=re.S
            )
            page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
