rule simulate:
    """Simulate a block of replicates; store EC curves, maxima and the field-based estimates."""
    input:
        JUDGED_SCENARIOS,
    output:
        in_study("blocks/{name}/{part}.parquet"),
    log:
        in_study("logs/simulate/{name}/{part}.log"),
    priority: urgency
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(costs.megabytes, "block"),
        runtime=growing(costs.minutes, "block"),
    params:
        block=block_of("block"),
    script:
        "../scripts/simulate.py"
