"""The one model behind ``auto``, ``likelihood``, ``moment-fit``, `separate` and `locate`.

    y[n, c](t) = fixed[c](t) + amplitude[n] signal[class[n], c](t - shift[n]) + offset[n, c] + noise

`model` holds its terms, `likelihood` is the pass over the data, `newton` the optimiser, `search`
the order in which it is all run, and `report` the way back to the caller's units.
"""
