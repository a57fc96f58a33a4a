from lkc_core.study.extrapolation import extrapolate
from lkc_core.study.job import job

with job(snakemake):
    extrapolate(snakemake.input[0], snakemake.output[0])
