from lkc_core.study.job import job
from lkc_core.study.summary import summarise

with job(snakemake):
    given = snakemake.input
    summarise(given.estimates, given.maxima, given.truth, snakemake.output[0])
