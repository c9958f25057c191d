"""Array-level statistics: arrays in, arrays out."""

from skcpd._algorithms._noise._tavc import tavc

__all__ = ["tavc"]
