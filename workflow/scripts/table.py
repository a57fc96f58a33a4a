from lkc_core.study.job import job
from lkc_core.study.tables import write_study_table

with job(snakemake):
    write_study_table(snakemake.wildcards.table, snakemake.wildcards.folder, snakemake.output[0])
