"""Tables of curves and of designs: delimited text, workbooks and data frames."""
