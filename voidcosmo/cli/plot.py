"""voidcosmo plot"""

from pathlib import Path
from typing import Any

from ..inference.runs.loading import find_root
from ..inference.runs.run_files import names_a_folder
from ..plots import save_run


def execute(options: dict[str, Any]) -> None:
    roots = [find_root(root) for root in options.pop("roots")]
    default = f"{roots[0]}.comparison" if len(roots) > 1 else str(roots[0])
    output = options.pop("out", default)
    if names_a_folder(output):
        output = Path(output) / Path(default).name
    for path in save_run(roots, Path(output).expanduser(), **options):
        print(f"Wrote {path}")
