"""Real-time neurofeedback and brain-computer interface runtime."""

__version__ = "0.1.0"
