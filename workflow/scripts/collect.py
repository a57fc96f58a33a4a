import json

from lkc_core.study.collection import collect
from lkc_core.study.job import job

with job(snakemake):
    parts, settings = json.loads(snakemake.params.parts), json.loads(snakemake.params.settings)
    collect(parts, settings, snakemake.output.estimates, snakemake.output.maxima)
