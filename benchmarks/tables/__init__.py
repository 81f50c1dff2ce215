"""Write the docs' measured tables and figures from what is under results/: `make tables`.

A page has a line ``<!-- measured: NAME -->`` before each table, and ``<!-- end -->`` after it.
`catalogue` has a function of that name, `sources` reads the outputs, and `pages` writes.
"""
