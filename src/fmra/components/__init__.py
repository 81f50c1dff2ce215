"""Parts of a trace that move separately:

    y[n, c](t) = fixed[c](t) + sum over k of a[n, k] signal[k, c](t - s[n, k]) + offset + noise

The noise and the priors are the fit's. The E-step is mean-field, so its cost grows with the number
of components, and not with that of their shifts' combinations. docs/method.md has the equations.
"""
