"""The parameter files of CosmoBolognaLib's cleaner."""

from .run import clean_as_cbl

__all__ = ["clean_as_cbl"]
