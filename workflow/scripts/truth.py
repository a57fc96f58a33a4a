import json

from lkc_core.study.job import job
from lkc_core.study.truth import write_truth

with job(snakemake):
    params = snakemake.params
    write_truth(json.loads(params.scenarios), params.alpha, params.seed, snakemake.output[0])
