"""Every sentence and table that the command, the page and the HTML report share.

Start with `advice`, which turns a diagnosis into a verdict in words, using `tail_advice` for k-hat and `cause_advice`
for the model. `printing` lays that out for a terminal or a notebook, with the tables of `number_tables` and the help of
`layout`. `questions` words the further analyses of a fit, and `repair_recipes` writes code that repairs one.
"""

from . import printing as printing  # Importing it registers how results print themselves.
