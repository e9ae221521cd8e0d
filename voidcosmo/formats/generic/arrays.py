"""The former address of `load_npz`."""

from .numpy_files import load_npz as load_npz
