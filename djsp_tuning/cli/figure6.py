from pathlib import Path

import djsp_tuning
from djsp_tuning.cli import options


def figure6(out: options.Folder = Path("reports/figure6")) -> None:
    """Redraw the paper's Figure 6 from its Table 3. No solver runs."""
    from djsp_tuning.cli.results import print_study

    print_study(djsp_tuning.figure6(out=out), out)
