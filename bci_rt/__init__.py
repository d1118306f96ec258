"""Real-time neurofeedback and brain-computer interface runtime.

The names in ``__init__.pyi`` are the Python API, which docs/api.md describes. Each is imported on
first use, so that the command line starts fast.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
