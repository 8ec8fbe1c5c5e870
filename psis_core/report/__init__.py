"""Every sentence and table that the command, the page and the HTML report share."""

from . import printing as printing  # Importing it registers how results print themselves.
