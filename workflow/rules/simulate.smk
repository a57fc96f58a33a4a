rule simulate:
    """Simulate a block of replicates; store EC curves, maxima and the field-based estimates."""
    output:
        in_study("blocks/{cell}/{start}-{stop}.parquet"),
    log:
        in_study("logs/simulate/{cell}/{start}-{stop}.log"),
    priority: 1  # long jobs first, so that the short ones fill the end of the run
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(costs.simulation_mb),
        runtime=growing(costs.simulation_minutes),
    params:
        block=lambda wildcards: block(wildcards).to_json(),
    script:
        "../scripts/simulate.py"
