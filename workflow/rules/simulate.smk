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


rule timing:
    """Time the methods in turns. It holds every core, so that no other job runs beside it."""
    input:
        JUDGED_SCENARIOS,
    output:
        in_study("timings.parquet"),
    log:
        in_study("logs/timing.log"),
    conda:
        ENVIRONMENT
    threads: lambda wildcards: 1 if workflow.non_local_exec else workflow.cores
    resources:
        mem_mb=lambda wildcards, attempt: attempt * costs.timing_megabytes(STUDY),
        runtime=lambda wildcards, attempt: attempt * costs.timing_minutes(STUDY),
    params:
        study=STUDY,
        code=code_of("lkc_core.study.stages.timing"),
    script:
        "../scripts/timing.py"
