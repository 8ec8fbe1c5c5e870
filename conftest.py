"""The docstring example of `repair` samples a PyMC model, so `make test-models` runs it and `make test` does not."""

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.name == "psis_core.api.repair":
            item.add_marker("models")
