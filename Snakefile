# The simulation study of Adler, Bartz, Kou and Monod. See README.md and config/README.md.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"


for file in checked(default_configs):

    configfile: str(file)


if workflow.is_main_process:
    checked(check_as_typed, sys.argv[1:], workflow.configfiles)
STUDY = checked(check_study, config)
APPLICATIONS = checked(plan_applications, STUDY.config)
RUN = Run(STUDY)
config["stored"] = checked(RUN.stored)  # for the report


report: "workflow/report/workflow.rst"


onstart:
    if Quietness.PROGRESS in (workflow.output_settings.quiet or ()):
        hide_routine(logger)
    cores = None if workflow.non_local_exec else workflow.cores
    checked(RUN.start, workflow.dag.needrun_jobs(), cores)


onsuccess:
    RUN.finish()
    config["stored"] = RUN.stored()


include: "workflow/rules/simulate.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/error_rates.smk"
include: "workflow/rules/applications.smk"


rule all:
    default_target: True
    input:
        outputs(STUDY),
