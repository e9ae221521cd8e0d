"""Run the validation from the committed measurements, and write its tables and plot into docs/.

python validation/report.py [PART ...]

Each table replaces what lies between <!-- its name --> and <!-- end -->, on whichever page has them.
"""

import re
import sys
from pathlib import Path

import forecasts
import mistakes
import mock_surveys
import others
import recovery
import shipped

DOCS = Path(__file__).parents[1] / "docs"
PARTS = {
    "shipped": shipped.tables,
    "forecasts": forecasts.tables,
    "recovery": lambda: recovery.tables(DOCS / "images"),
    "surveys": mock_surveys.tables,
    "others": others.tables,
    "mistakes": mistakes.tables,
}


def publish(tables: dict[str, str]) -> None:
    for name, table in tables.items():
        print(name, table, sep="\n", end="\n\n", flush=True)
        pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
        for page in DOCS.rglob("*.md"):
            text, found = pattern.subn(rf"\g<1>{table}\n\g<2>", page.read_text(encoding="utf-8"))
            if found:
                page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        publish(PARTS[part]())
