"""Array-level statistics: arrays in, arrays out."""

from skcpd.stats._noise._tavc import tavc

__all__ = ["tavc"]
