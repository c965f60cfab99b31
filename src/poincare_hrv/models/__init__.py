"""The fitted model and its file formats."""

from .model import Model
from .storage.files import ModelFileError, load_model, save_model

__all__ = ["Model", "ModelFileError", "load_model", "save_model"]
