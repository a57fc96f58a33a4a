from lkc_core.study.cell import Block
from lkc_core.study.job import job
from lkc_core.study.simulation import simulate_block

with job(snakemake):
    simulate_block(Block.from_json(snakemake.params.block), snakemake.output[0])
