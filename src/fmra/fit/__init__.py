"""The one model behind ``auto``, ``likelihood``, ``moment-fit``, `separate` and `locate`.

    y[n, c](t) = fixed[c](t) + amplitude[n] signal[class[n], c](t - shift[n]) + offset[n, c] + noise

Start at `optimise.loop`, which has the objective and the loop that improves it. `terms` has the
parts that only some data need, and `select.search` the order in which it is all run. docs/method.md
has the equations.
"""
