"""voidcosmo plot"""

from typing import Any

from ..plots import save_run


def execute(options: dict[str, Any]) -> None:
    roots = options.pop("roots")
    output = options.pop("out", roots[0] + ".comparison" * (len(roots) > 1))
    for path in save_run(roots, output, **options):
        print(f"Wrote {path}")
