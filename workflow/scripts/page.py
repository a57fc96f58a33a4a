from lkc_core.study.job import job
from lkc_core.study.tables import fill_page

with job(snakemake):
    fill_page(snakemake.input[0], "docs/results", snakemake.output[0])
