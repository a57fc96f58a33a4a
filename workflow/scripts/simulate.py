from lkc_core.study.stages.job import job
from lkc_core.study.stages.simulation import simulate_block

with job(snakemake):
    simulate_block(snakemake.params.block, snakemake.output[0])
