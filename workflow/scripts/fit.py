from lkc_core.study.stages.fitting import fit_block
from lkc_core.study.stages.job import job

with job(snakemake):
    fit_block(snakemake.params.block, snakemake.params.curves, snakemake.output[0])
