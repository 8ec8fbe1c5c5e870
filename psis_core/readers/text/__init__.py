"""The one parser of text tables, for weights, log-likelihoods, data files, exact values and the protein study.

Every kind of table goes through the first three modules:

1. `decoding` turns bytes into text, whatever the encoding.
2. `rows` splits text into rows of cells, and deals with quotation marks. `rows.read_rows` reads a whole small table.
3. `cells` turns cells into numbers.

A table of draws may be very large, and may have titles, comments or no header. It also needs the other two:

4. `dialect` works out the delimiter, the decimal mark and the header from the first lines.
5. `delimited` reads the lines in batches, and returns a `Table`.
"""
