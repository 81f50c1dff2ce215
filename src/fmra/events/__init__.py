"""Events at unknown times in one long record. docs/method.md gives the model.

    y[c](t) = sum over classes k and events i of a[k, i] f[k, c](t - time[k, i]) + noise[c](t)

`model` holds the unknowns, with their parts in `shape`, `prior`, `gaps` and `noise`. `inference`
sums out the times by the recursions of `renewal`, `loop` is EM, `search` orders the work from its
`starts` and judges by `colour`,
 and `listing` and `profile` read the events and the shapes off the posterior.
Lengths are in samples throughout.
"""
