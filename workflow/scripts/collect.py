from lkc_core.study.stages.collection import collect
from lkc_core.study.stages.job import job

with job(snakemake):
    params, output = snakemake.params, snakemake.output
    collect(params.study, params.files, output.estimates, output.maxima)
