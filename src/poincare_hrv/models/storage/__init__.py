"""Model files, which hold documented numbers and no code. Each format version has a module."""

from .conversion import why_not_saveable
from .files import ModelFileError, load_model, save_model

__all__ = ["ModelFileError", "load_model", "save_model", "why_not_saveable"]
