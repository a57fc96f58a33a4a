import json

from lkc_core.study.cell import Block
from lkc_core.study.fitting import fit_block
from lkc_core.study.job import job

with job(snakemake):
    block, options = Block.from_json(snakemake.params.block), json.loads(snakemake.params.options)
    fit_block(block, options, snakemake.input[0], snakemake.output[0])
