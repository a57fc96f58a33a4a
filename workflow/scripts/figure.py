from lkc_core.study.figures import draw_figure
from lkc_core.study.job import job

with job(snakemake):
    draw_figure(snakemake.wildcards.figure, snakemake.wildcards.folder, snakemake.output)
