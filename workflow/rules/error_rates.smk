localrules:
    rates,
    rates_table,


rule trials:
    """Threshold a block of a case's data sets, as a user would."""
    input:
        JUDGED_CASES,
    output:
        in_study("trials/{name}/{part}.parquet"),
    log:
        in_study("logs/trials/{name}/{part}.log"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(costs.megabytes, "trials"),
        runtime=growing(costs.minutes, "trials"),
    params:
        block=block_of("trials"),
    script:
        "../scripts/trials.py"


rule rates:
    """How often each analysis found something, and how often it warned."""
    input:
        paths_of("trials"),
    output:
        in_study("rates.parquet"),
    log:
        in_study("logs/rates.log"),
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
        files=files_of("trials"),
        code=code_of("lkc_core.study.analysis.error_rates"),
    script:
        "../scripts/rates.py"


rule rates_table:
    """Those rates for people to read."""
    input:
        rules.rates.output[0],
    output:
        reported(in_study("rates.md"), "Error rates", "table: rates"),
    log:
        in_study("logs/rates-table.log"),
    conda:
        ENVIRONMENT
    params:
        caption=CAPTIONS["rates"],
        code=code_of("lkc_core.study.report.rates"),
    script:
        "../scripts/rates_table.py"
