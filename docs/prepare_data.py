"""Put in data/ what the studies take from nilearn and spm1d. See public_data.md."""

from importlib import resources
from pathlib import Path

import numpy as np
from nilearn import datasets, image

folder = Path("data")
folder.mkdir(exist_ok=True)
datasets.load_mni152_brain_mask(resolution=4).to_filename(folder / "brain_4mm.nii.gz")
if maps := sorted(folder.glob("fmri_contrasts/con_*.img")):
    brain = image.resample_to_img(datasets.load_mni152_brain_mask(), maps[0], "nearest")
    brain.to_filename(folder / "mni_mask.nii.gz")

walks = resources.files("spm1d") / "data/datafiles"
forces = [np.load(str(walks / f"ex_grf_subj{subject:03}.npy")) for subject in range(10)]
np.save(folder / "ground_forces.npy", np.vstack(forces))
