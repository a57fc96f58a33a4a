from lkc_core.study.analysis.truth import write_truth
from lkc_core.study.stages.job import job

with job(snakemake):
    write_truth(snakemake.params.study, snakemake.output[0])
