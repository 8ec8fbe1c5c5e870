"""The files that the page and the command both write: `summary` (JSON), `tables` (CSV) and `report` (HTML)."""
