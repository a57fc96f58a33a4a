"""Run by `make test-cluster`, which starts the SLURM that these tests submit to."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.helpers import ROOT, TINY, estimates, run, run_in_process, snakemake_command

pytestmark = pytest.mark.cluster


def submit_and_compare(folder, config, profile, *options):
    """The cores, minutes and memory of each job that the study submitted."""
    queue = ["squeue", "--noheader", "--states=all", "--format=%i %C %l %m"]
    before = set(run(queue, folder).stdout.splitlines())
    target = f"results/{config['name']}/estimates.parquet"
    profile = ["--profile", ROOT / "profiles" / profile, "--seconds-between-status-checks", "1"]
    run(snakemake_command(folder, config, target, *profile, *options), folder)
    run_in_process(config | {"name": "local"})
    pd.testing.assert_frame_equal(
        estimates(folder, config["name"]), estimates(folder, "local"), check_exact=True
    )
    return [line.split()[1:] for line in set(run(queue, folder).stdout.splitlines()) - before]


def test_slurm_gives_the_local_estimates_in_few_jobs(here):
    config = yaml.safe_load((ROOT / "config/test.yaml").read_text())
    no_accounting = ["--slurm-status-command", "squeue", "--slurm-no-account"]
    jobs = submit_and_compare(
        here, config, "slurm", *no_accounting, "--slurm-init-seconds-before-status-checks", "2"
    )
    assert len(jobs) == 2  # for 5 blocks and their 9 fits
    assert {cores for cores, _, _ in jobs} == {"1"}


def test_the_generic_profile_gives_the_local_estimates(here):
    submit = "sbatch --parsable -c {threads} --mem {resources.mem_mb} -t {resources.runtime}"
    options = ["--cluster-generic-submit-cmd", submit, "--cluster-generic-cancel-cmd", "scancel"]
    assert len(submit_and_compare(here, TINY, "generic", *options)) == 1


def test_the_daemons_listen_on_loopback_alone():
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    listening = [fields[1].split(":") for fields in sockets if fields[3] == "0A"]
    hosts = [host for host, port in listening if int(port, 16) in (6817, 6818)]
    assert [host[-2:] for host in hosts] == ["7F", "7F"]


def test_a_second_start_leaves_the_running_slurm_alone():
    done = run(["bash", "tests/one_node_slurm.sh", "true"], ROOT, check=False)
    assert done.returncode
    assert "is left as it is" in done.stdout
    assert run(["sinfo", "--noheader", "--format=%a"], ROOT).stdout.strip() == "up"
