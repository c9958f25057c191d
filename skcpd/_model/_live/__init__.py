"""The model on a live stream, for one column.

`fit_history` fits a `LiveModel` to the rows so far. The kernel `watch` then carries a
`FilterState` through each new row, until one shows a change. `measure_step` dates and
measures a step of the level, and gives the state from which the filter goes on.

Values are *standardised*: on the model's scale, less a centre and over a unit. The model's
variances are relative, and the running estimate of the *noise variance* multiplies them
all. A *position* counts the rows of the stream from 0.
"""
