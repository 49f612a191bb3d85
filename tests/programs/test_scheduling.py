"""Levels and trials side by side: what the ranks may change, and what they may not."""

import os
import random
import re
import shutil
import time
from pathlib import Path

import pytest

from harness import DISC, SOURCE, assert_same_statistics, call, require_open_mpi, run
from harness import kill, start, wait_for

LEVELS = f"-options_file {SOURCE}/examples/multilevel.opts -mc_tol 1e-3"
LIMIT = "-mesh_box 16 -stvf_x0 'abs(x-0.5)<0.3' -stvf_steps 2 -mc_limit -mc_levels 9 -mc_tol 0.01"
# On four ranks the last level gets groups of several ranks, and the first single ones.
MIXED = f"-mesh_box 7,7,7 {DISC} -stvf_steps 1 -stvf_epsilon 0.05 -mc_levels 3 -mc_samples 8"


def decisions(results):
    summary = results.summary
    return (
        [(level["samples"], level["steps"]) for level in summary["levels"]],
        [(trial["level"], trial["steps"], trial["samples"]) for trial in summary["trials"]],
        summary["tolerance_met"],
    )


def tables(results):
    return {file.name: file.read_text() for file in results.folder.glob("samples*.csv")}


@pytest.mark.parametrize("problem", [LEVELS, f"{LEVELS} -mc_sampler sobol", LIMIT])
def test_decisions_do_not_depend_on_the_ranks(problem):
    alone = run(problem)
    assert alone.summary["tolerance_met"] and alone.summary["trials"]
    for ranks, options in [(3, ""), (4, "-mc_schedule static"), (4, "-mc_group_size 2")]:
        shared = run(f"{problem} {options}", ranks)
        assert decisions(shared) == decisions(alone)
        assert shared.mean("l2_sq") == pytest.approx(alone.mean("l2_sq"), rel=1e-5)


def test_each_level_gets_a_layout_of_its_own_unless_the_options_fix_it():
    def layouts(results):
        levels = results.summary["levels"]
        return [(level["layout"]["group_size"], level["layout"]["batch"]) for level in levels]

    free, fixed = run(MIXED, 4), run(f"{MIXED} -mc_group_size 2 -mc_batch 1", 4)
    assert layouts(free)[0][0] == 1 and layouts(free)[-1][0] > 1
    assert set(layouts(fixed)) == {(2, 1)}
    assert_same_statistics(free, fixed, 1e-6)


@pytest.mark.parametrize("problem, ranks", [(LEVELS, 3), (MIXED, 4)], ids=["rounds", "mixed"])
def test_a_kill_within_a_round_of_several_levels_changes_no_bit(problem, ranks):
    def levels_at_work():
        return {file.name.split("-")[0] for file in Path("job").glob("*/level*-*.h5")}

    rng = random.Random(7)
    whole = run(problem, ranks)
    options = f"{problem} -mc_resume -mc_checkpoint_interval 0"
    for _ in range(int(os.environ.get("STVF_KILLS", 1))):
        shutil.rmtree("job", ignore_errors=True)
        kills = 0
        for _ in range(2):
            job = start(f"{options} -output_dir job", ranks)
            wait_for(lambda: len(levels_at_work()) > 1, job)
            time.sleep(0.3 * kills * rng.random())
            kill(job)
            kills += job.returncode != 0
        resumed = run(f"{problem} -mc_resume", ranks, folder="job")
        assert kills > 0 and tables(resumed) == tables(whole)
        assert resumed.summary["quantities"] == whole.summary["quantities"]


def test_batches_are_dealt_by_request_where_mpi_has_no_windows():
    require_open_mpi()  # Only its windows can be turned off by a variable.
    options = f"-mesh_box 8,8 {DISC} -stvf_steps 4 -mc_samples 299 -mc_batch 8 -mc_guides off"
    results = run(options, 2, env=os.environ | {"OMPI_MCA_osc": "^sm,rdma,pt2pt,ucx"})
    assert results.summary["layout"]["schedule"] == "dynamic"
    assert results.text() == run(options).text()


def test_the_summary_accounts_for_all_the_time():
    summary = run(LIMIT, 2).summary
    timing, layout = summary["timing"], summary["layout"]
    parts = [timing[key] for key in ("solving_s", "waiting_s", "serial_s")]
    assert min(parts) > 0 and sum(parts) == pytest.approx(timing["total_s"])
    assert timing["sampling_s"] == pytest.approx(parts[0] + parts[1])
    # The levels' own time lacks that of the trials.
    of_levels = sum(sum(level["layout"]["busy_s"]) for level in summary["levels"])
    assert sum(layout["busy_s"]) == pytest.approx(2 * timing["solving_s"])
    assert of_levels < 0.999 * sum(layout["busy_s"])


def test_the_summary_tells_a_resumed_job_from_a_whole_one():
    options = f"-mesh_box 8,8 {DISC} -stvf_steps 4 -mc_resume"
    first = run(f"{options} -mc_time_limit 0", status=75, folder="job")
    assert not first.summary["timing"]["resumed"]
    assert run(options, folder="job").summary["timing"]["resumed"]


def test_a_run_says_how_many_ranks_it_can_use():
    options = f"-mesh_box 8,8 {DISC} -stvf_steps 4 -mc_batch 8"
    few, enough = run(f"{options} -mc_samples 16", 5), run(f"{options} -mc_samples 40", 5)
    assert "can use only 2 of its 5 ranks" in few.log and "can use only" not in enough.log
    assert [results.summary["layout"]["usable_ranks"] for results in (few, enough)] == [2, 5]


def test_a_single_path_is_shared_by_all_ranks_even_if_one_would_do():
    results = run(f"-mesh_box 8,8 {DISC} -stvf_steps 2", 3)
    assert results.summary["layout"]["group_size"] == 3
    assert "can use only 1 of its 3 ranks" in results.log
    assert "can use only" not in call("-mesh_box 400,400 -dry_run", 3).stdout


def test_a_dry_run_predicts_the_memory_of_the_levels_to_come():
    def predicted(options):
        plan = call(f"-mesh_box 64,64 {DISC} -mc_guides off {options} -dry_run").stdout
        sizes = re.findall(r"([\d.]+) ([MG])B (?:of memory )?per rank", plan)
        return max(float(size) * (1e9 if unit == "G" else 1e6) for size, unit in sizes)

    growing = predicted("-mc_levels 4 -mc_tol 1e-3")
    assert growing >= predicted("-mc_levels 4 -mc_samples 8") > 2 * predicted("-mc_samples 8")
