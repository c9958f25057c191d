"""The stream that a ChangeMonitor watches.

`_intake` picks the new rows of a batch, and `advance` takes them into a `Stream`. It runs
each column's live filter, hands what that detects to `respond`, and has `_refitting` fit
the models again from time to time. `_stored` turns a stream into plain values and back.
"""
