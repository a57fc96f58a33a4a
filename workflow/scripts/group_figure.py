import json

from lkc_core.applications.group import draw_group_figure
from lkc_core.study.job import job

with job(snakemake):
    settings, caption = json.loads(snakemake.params.settings), snakemake.params.caption
    draw_group_figure(snakemake.wildcards.figure, settings, caption, snakemake.output)
