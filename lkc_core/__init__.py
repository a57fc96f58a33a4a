"""Thresholds for random fields, from estimated Lipschitz-Killing curvatures (LKCs)."""

import lazy_loader

from lkc_core.version import __version__ as __version__

# The names in __init__.pyi load on first use, so a job pays only for the libraries that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
