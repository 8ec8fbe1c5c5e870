"""Write the example files and the README's pictures: `make assets`."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.serving import PANEL_SERVE, chromium, serve
from psis_core import Normal, cases, simulate

HERE = Path(__file__).parent
PICTURES = {
    "explore": "?scale=0.9",
    "fitted": "?page=fitted",
    "experiments": "?page=experiments&experiment=dimension",
}


def write_examples() -> None:
    for name, proposal in {"good": Normal(0.3, 1.2), "heavy": Normal(1.5, 0.6)}.items():
        sample = simulate(Normal(), proposal, draws=2000)
        table = np.column_stack([sample.log_ratios, sample.theta])
        np.savetxt(HERE / f"weights_{name}.csv", table, "%.7g", ",", header="log_weight,h", comments="")
    for likelihood in ("normal", "student-t"):
        log_lik = cases.stack_loss(draws=2000, likelihood=likelihood).log_lik
        np.savez(HERE / f"stack_loss_{likelihood.replace('-', '_')}.npz", log_lik=log_lik.astype(np.float32))


def take_pictures() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(PANEL_SERVE, Path(folder, "log")) as (url, _),
        chromium() as browser,
    ):
        for name, query in PICTURES.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(f"{url}/app{query}")
            page.get_by_text("20 of 20" if name == "experiments" else "Next:").first.wait_for()
            page.wait_for_timeout(2000)
            page.screenshot(path=HERE / f"{name}.png")


if __name__ == "__main__":
    write_examples()
    take_pictures()
