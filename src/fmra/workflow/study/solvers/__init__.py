"""How the recover stage runs a method: one module for each kind of data that methods read.

Each has a function ``solve(case, options)``. One that draws no observations also has
``plain_mean(case)``. They are imported by name, so that an edit to one estimator reruns only its
own recoveries.
"""
