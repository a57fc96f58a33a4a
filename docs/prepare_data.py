"""Put in data/ what the real-noise study takes from nilearn and spm1d. See public_data.md."""

from importlib import resources
from pathlib import Path

import numpy as np
from nilearn import datasets, image

folder = Path("data")
grid = image.load_img(min(folder.glob("fmri_contrasts/con_*.img")))
brain = image.resample_to_img(datasets.load_mni152_brain_mask(), grid, interpolation="nearest")
brain.to_filename(folder / "mni_mask.nii.gz")
datasets.load_mni152_template().to_filename(folder / "mni_template.nii.gz")

walks = resources.files("spm1d") / "data/datafiles"
forces = [np.load(str(walks / f"ex_grf_subj{subject:03}.npy")) for subject in range(10)]
np.save(folder / "ground_forces.npy", np.vstack(forces))
