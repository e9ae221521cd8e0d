"""The file that CosmoSIS loads. Copy it anywhere: it only names the installed adapter."""

from voidcosmo.adapters.cosmosis_module import execute, setup

__all__ = ["execute", "setup"]
