from lkc_core.study.stages.job import job
from lkc_core.study.stages.trials import run_trials

with job(snakemake):
    run_trials(snakemake.params.block, snakemake.output[0])
