"""NIfTI, Analyze and MGH images, through nibabel."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from lkc_core.domains.observed import as_floats
from lkc_core.errors import InputError
from lkc_core.formats.space import ReadOptions, Space, Stack, reading

_SAME_PLACE_MM = 1e-3


class VolumeSpace(Space):
    world_names = ("x", "y", "z")

    def __init__(self, image: Any, suffix: str) -> None:
        super().__init__(suffix)
        self._image = image
        self.affine = image.header.get_best_affine() if image.affine is None else image.affine

    def align(self, values: np.ndarray, other: Space, name: str) -> np.ndarray:
        if isinstance(other, VolumeSpace):
            gap = np.abs(other.affine - self.affine).max()
            if not gap <= _SAME_PLACE_MM:
                raise InputError(
                    f"{name} has another affine than the first image (they differ by up to "
                    f"{gap:.3g}), so its voxels lie elsewhere. Resample it onto the same grid."
                )
        return values

    def world(self, indices: np.ndarray) -> np.ndarray:
        return indices @ self.affine[:3, : indices.shape[1]].T + self.affine[:3, 3]

    def image(self, values: np.ndarray) -> Any:
        """A map as an image of the input's class and geometry."""
        header = self._image.header.copy()
        header.set_data_dtype(np.float32)
        if hasattr(header, "set_intent"):  # the input's meaning and display range are not the map's
            header.set_intent("none")
            header.extensions.clear()
        for key, blank in [("cal_min", 0), ("cal_max", 0), ("descrip", b"")]:
            if key in header.keys():  # noqa: SIM118 (a header is not a dict)
                header[key] = blank
        return type(self._image)(values.astype(np.float32), self.affine, header)

    def write(self, values: np.ndarray, mask: np.ndarray, stem: Path) -> None:
        self.image(values).to_filename(f"{stem}{self.suffix}")


def read_volume(path: Path, suffix: str, options: ReadOptions) -> Stack:
    with reading(path, "an image"):
        return from_image(nibabel.load(path, mmap=False), str(path), options, suffix)


def from_image(image: Any, name: str, options: ReadOptions, suffix: str = ".nii") -> Stack:
    """One observation from a 2-D or 3-D image, or several along a fourth axis."""
    if not hasattr(image, "affine"):
        raise InputError(f"{name} is not a volume. Export CIFTI data as GIFTI or NIfTI.")
    shape = tuple(map(int, image.shape))
    options.check_size(name, shape)
    if sum(n > 1 for n in shape[3:]) > 1:
        raise InputError(
            f"{name} has shape {shape}; images must be 3-D, or 4-D with observations last."
        )
    with reading(name, "an image"):
        values = np.asanyarray(image.dataobj)
    values = values.reshape(*shape[:3], -1) if len(shape) > 3 else values[..., None]
    return Stack(as_floats(np.moveaxis(values, -1, 0)), VolumeSpace(image, suffix))
