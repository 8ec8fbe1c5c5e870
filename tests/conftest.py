"""Seeds the property tests, and makes sure that no test is skipped without a word."""

import pytest
from hypothesis import settings
from support import CASES, PROTEINS, REAL_FILES, ROOT, SHARED, require

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for folder in ("browser", "models"):
            if item.path.is_relative_to(ROOT / "tests" / folder):
                item.add_marker(folder)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.get_closest_marker("shared"):
        require(all(folder.is_dir() for folder in (REAL_FILES, CASES, PROTEINS)), f"the folder {SHARED}")


def pytest_terminal_summary(terminalreporter):
    skipped = [report for report in terminalreporter.stats.get("skipped", []) if str(SHARED) in report.longrepr[2]]
    if skipped:
        terminalreporter.section("real files were not tested", yellow=True, bold=True)
        terminalreporter.line(
            f"{len(skipped)} tests were skipped because {SHARED} is missing or incomplete. Several of them stand for "
            "dozens of real files each. In CI, this is a failure."
        )
