"""The two timing studies of Ronconi & Marulli (2017), step by step, into figures/scaling.png.

    python benchmarks/scaling.py TRACERS

Resolution changes by diluting the box, tiled twice along two axes. Volume changes by tiling a
diluted copy. Neither recipe is given a finder's voids.
"""

import sys
from pathlib import Path

import numpy as np
from common import shuffled, tiled

import voidcosmo as vc
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.settings import Settings
from voidcosmo.plots.style import colour, panels
from voidcosmo.support.threads import Threads


def seconds(tracers: vc.Tracers, recipe: str) -> dict[str, float]:
    """The best of three runs, for each step."""
    runs = []
    for _ in range(3):
        run = Cleaning(tracers, None, Settings(recipe=recipe), Threads(2))
        run.run()
        runs.append(run.seconds)
    times = {step: min(run[step] for run in runs) for step in runs[0]}
    return times | {"total": sum(times.values())}


def main() -> None:
    box = shuffled(Path(sys.argv[1]))
    studies = {
        "resolution": [(len(box) >> n, (2, 2, 1)) for n in (4, 3, 2, 1, 0)],
        "volume": [
            (len(box) // 4, tiles)
            for tiles in [(1, 1, 1), (2, 1, 1), (2, 2, 1), (2, 2, 2), (4, 2, 2)]
        ],
    }
    figure, axes = panels(10, 7.5, 2, 2, sharex=True)
    for (study, sizes), column in zip(studies.items(), axes.T, strict=True):
        numbers = [number * np.prod(tiles) for number, tiles in sizes]
        for recipe, panel in zip(("paper", "maximal"), column, strict=True):
            times = [seconds(tiled(box, *size), recipe) for size in sizes]
            slopes = {}
            for n, step in enumerate(
                ["mesh", "start", "rescale", "overlap", *["select"] * (recipe == "paper"), "total"]
            ):
                values = [row[step] for row in times]
                slopes[step] = np.polyfit(np.log(numbers), np.log(values), 1)[0]
                panel.loglog(
                    np.divide(numbers, 1e6),
                    values,
                    "o-",
                    ms=4,
                    color="k" if step == "total" else colour(n),
                    label=step,
                )
            panel.set(
                title=f"{recipe} recipe, against {study}: $N^{{{slopes['total']:.2f}}}$",
                xlabel="millions of tracers",
                ylabel="seconds",
            )
            panel.set_xticks([0.5, 1, 2, 4, 8], [0.5, 1, 2, 4, 8])
            panel.set_xticks([], minor=True)
            panel.legend(frameon=False, fontsize=8, ncols=2)
            print(
                f"{study}, {recipe}: "
                + ", ".join(f"{step} N^{slope:.2f}" for step, slope in slopes.items())
            )
    vc.plots.save(figure, "figures/scaling.png")


if __name__ == "__main__":
    main()
