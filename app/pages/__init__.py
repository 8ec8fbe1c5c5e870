"""One module for each page of the dashboard, which connects its state to its components. `base` defines a page."""
