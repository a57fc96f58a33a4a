from lkc_core.study.stages.job import job
from lkc_core.study.stages.timing import time_methods

with job(snakemake):
    time_methods(snakemake.params.study, snakemake.output[0])
