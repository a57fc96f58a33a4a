from lkc_core.study.analysis.error_rates import summarise_trials
from lkc_core.study.stages.job import job

with job(snakemake):
    summarise_trials(snakemake.params.study, snakemake.params.files, snakemake.output[0])
