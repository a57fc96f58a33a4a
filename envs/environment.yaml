# For `snakemake --software-deployment-method conda` in a checkout, which supplies lkc_core.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - filelock>=3.13
  - formulaic>=1.1
  - gstools>=1.7
  - healpy>=1.18
  - jsonschema>=4.18
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - nibabel>=5.3
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - pillow>=10
  - platformdirs>=4
  - pyarrow>=17
  - pyyaml>=6
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
