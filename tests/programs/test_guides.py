"""Guides and factors change the cost of the samples, and nothing else."""

import re
import shutil

import pytest

from harness import DISC, SOURCE, assert_close, assert_same_statistics, call, libraries, run, table

PROBLEM = f"-mesh_box 20,20 {DISC} -stvf_epsilon 0.02 -stvf_steps 12 -mc_samples 40"
LONG = (
    "-mesh_box 24,24 -stvf_g (x-0.5)^2+(y-0.5)^2<0.06 -stvf_x0 g -stvf_lambda 50"
    " -stvf_epsilon 0.01 -stvf_steps 100"
)
NEWTON_ALONE = "-snes_max_it 500"  # A limit on the iterations turns all factors off.


def require_cholmod():
    if "libcholmod" not in libraries():
        pytest.skip("this build has no CHOLMOD")


def iterations(results, kind="newton"):
    return results.summary["solver"][f"{kind}_iterations"]


def choice(options, ranks=1):
    log = call(f"{PROBLEM} {options} -dry_run", ranks).stdout
    return re.search("^guides +(.*?)(,|$)", log, re.MULTILINE)[1]


@pytest.mark.parametrize(
    "more, ranks",
    [
        ("", 1),
        ("-mc_batch 1", 1),
        ("-mc_group_size 3", 3),
        ("-pc_type icc", 1),
        ("-mesh_box 200 -stvf_x0 abs(x-0.5)<0.3", 1),
        ("-mesh_box 6,6,6", 1),
        ("-stvf_epsilon 1e-7", 1),
        ("-noise_type tracking -stvf_g 0.3 -stvf_bc neumann", 1),
        ("-stvf_g x -stvf_lambda 50 -stvf_mask y<0.6", 1),
        ("-mesh_box 8,8 -mc_levels 2 -mc_limit", 2),
    ],
)
def test_guides_give_the_same_samples_in_fewer_iterations(more, ranks):
    on, off = (run(f"{PROBLEM} {more} -mc_guides {word}", ranks) for word in ("on", "off"))
    assert_same_statistics(on, off, 1e-6)
    assert list(on.samples["sample"]) == list(range(40))
    assert iterations(on) < 0.9 * iterations(off)
    assert [r.summary["layout"]["guides"] for r in (on, off)] == [True, False]


def test_a_study_is_the_same_with_guides():
    study = f"{PROBLEM} -mesh_box 5,5 -study_axis joint -study_levels 2 -study_gap 1 -mc_samples 9"
    on, off = (run(f"{study} -mc_guides {word}", 2, "stvf_study") for word in ("on", "off"))
    assert_close(*(table(results.folder / "study.csv") for results in (on, off)), 1e-5)
    assert iterations(on) < 0.8 * iterations(off)


def test_the_guides_are_the_second_batch_which_then_takes_no_iteration():
    second = f"{PROBLEM} -mc_first_sample 8 -mc_samples 8"
    on, off = (run(f"{second} -mc_guides {word} -mc_batch 8") for word in ("on", "off"))
    assert_same_statistics(on, off, 1e-7)
    assert iterations(on) == iterations(on, "krylov") == 0 < iterations(off)


def test_the_factor_of_the_guides_replaces_the_newton_matrix_in_2d():
    require_cholmod()
    results = run(f"{PROBLEM} -mc_guides on -mc_samples 8 -snes_monitor")
    assert iterations(results) < 8 * 12 < iterations(results, "krylov")
    # SNES shows the steps of the samples, and not those of the guides.
    assert results.log.count(" 0 SNES Function norm") == 12


@pytest.mark.parametrize(
    "more",
    [
        "-mc_samples 8",
        "-mc_samples 3 -mc_batch 8",
        "-mc_samples 1",
        "-mc_samples 8 -stvf_x0_noise 0.2",
        "-mc_samples 8 -stvf_epsilon 1e-3 -stvf_bc neumann -stvf_mask 0.5+y/2",
        "-mc_samples 8 -stvf_epsilon 1e-3 -mesh_box 8,8 -mesh_refine 2 -mesh_refinement adaptive",
    ],
)
def test_a_single_batch_of_a_long_run_makes_factors_of_its_own(more):
    require_cholmod()
    own, plain = (run(f"{LONG} {more} {limit}") for limit in ("", NEWTON_ALONE))
    assert not own.summary["layout"]["guides"]
    assert_same_statistics(own, plain, 1e-6)
    assert iterations(own) < 0.6 * iterations(plain)


def test_lanes_that_differ_everywhere_get_no_factor():
    options = f"{LONG} -mc_samples 8 -noise_type additive -noise_space nodal -stvf_steps 30"
    assert run(options).text() == run(f"{options} {NEWTON_ALONE}").text()


@pytest.mark.parametrize(
    "options", ["-mc_samples 8", "-mc_samples 1", "-mc_samples 8 -mc_guides on"]
)
def test_each_job_takes_a_step_and_keeps_its_factor(options):
    options = f"{LONG} -stvf_steps 9 -stvf_final_time 0.001 {options}"
    whole = run(options)
    for _ in range(8):
        run(f"{options} -mc_time_limit 0 -mc_resume", status=75, folder="job")
    resumed = run(f"{options} -mc_time_limit 0 -mc_resume", folder="job")
    assert resumed.text() == whole.text() and resumed.summary["solver"] == whole.summary["solver"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_guides_that_are_behind_a_saved_batch_catch_up_over_several_jobs(ranks):
    options = f"{PROBLEM} -stvf_steps 5 -mc_samples 8 -mc_batch 8 -mc_group_size {ranks} -mc_resume"
    for _ in range(3):
        run(f"{options} -mc_guides off -mc_time_limit 0", ranks, status=75, folder="job")
    for _ in range(3 + 1):
        run(f"{options} -mc_guides on -mc_time_limit 0", ranks, status=75, folder="job")
    resumed = run(f"{options} -mc_guides on -mc_time_limit 0", ranks, folder="job")
    assert_same_statistics(resumed, run(options, ranks), 1e-6)


def test_guides_resume_on_a_group_with_an_empty_rank():
    options = "-mesh_box 2 -stvf_x0 x -stvf_steps 3 -mc_samples 8 -mc_group_size 3 -mc_guides on"
    run(f"{options} -mc_time_limit 0", 3, status=75, folder="job")
    assert run(f"{options} -mc_resume", 3, folder="job").text() == run(options, 3).text()


def test_a_batch_with_a_factor_resumes_on_a_group_that_has_none_and_back():
    options = f"{LONG} -stvf_steps 12 -stvf_final_time 0.001 -mc_samples 8 -mc_batch 8 -mc_resume"
    for ranks in [1, 1, 1, 1, 1, 2, 1]:
        stop = f"-mc_group_size {ranks} -mc_guides on -mc_time_limit 0"
        run(f"{options} {stop}", ranks, status=75, folder="job")
    assert_same_statistics(run(options, folder="job"), run(options), 1e-6)


@pytest.mark.parametrize(
    "noise", ["-stvf_x0_noise 0.3", "-noise_type additive -noise_space nodal"]
)
def test_guides_that_do_not_help_change_nothing(noise):
    on, off = (run(f"{PROBLEM} {noise} -mc_guides {word}") for word in ("on", "off"))
    assert_same_statistics(on, off, 1e-6)
    assert iterations(on, "krylov") <= 1.03 * iterations(off, "krylov")


def test_samples_are_the_same_bit_for_bit_on_any_groups_and_after_a_resume():
    options = f"{PROBLEM} -mc_guides on -mc_batch 8 -mc_group_size 1"
    whole = run(options).text()
    assert run(options, 3).text() == whole != run(f"{options} -mc_guides off").text()
    assert run(f"{options} -mc_first_sample 16 -mc_samples 8").text().splitlines()[1] in whole
    for _ in range(5):  # each call takes one more step of the first batch
        run(f"{options} -mc_time_limit 0 -mc_resume", status=75, folder="job")
    assert run(f"{options} -mc_resume", 2, folder="job").text() == whole


def test_a_resumed_run_keeps_its_choice():
    options = f"{PROBLEM} -mc_samples 32 -mc_batch 8 -mc_group_size 1"
    assert (choice(options), choice(options, 2)) == ("on", "off")
    for first, then in [(1, 2), (2, 1)]:
        run(f"{options} -mc_time_limit 0", first, status=75, folder=f"job{first}")
        resumed = run(f"{options} -mc_resume", then, folder=f"job{first}")
        assert resumed.text() == run(options, first).text()
    shutil.copytree(SOURCE / "tests/fixtures/format2", "old")
    old = run("-options_file old/problem.opts -mc_resume -mc_samples 400", folder="old")
    assert not old.summary["layout"]["guides"] and old.summary["samples"] == 400


@pytest.mark.parametrize(
    "options, chosen",
    [
        ("-mc_samples 1", "off"),
        ("-mc_samples 1 -mc_guides on", "on"),
        ("-mc_samples 1000", "on"),
        ("-mc_samples 1000 -mc_guides off", "off"),
        ("-mc_samples 1000 -noise_space nodal", "off"),
        ("-mc_samples 16", "on"),
        ("-mc_samples 16 -noise_type tracking", "on"),
        ("-mc_samples 16 -mc_first_sample 16", "off"),
        ("-mc_samples 16 -stvf_steps 100", "off"),
        ("-mc_samples 100 -stvf_x0_noise 0.1", "off"),
        ("-mc_samples 1e6 -mc_tol 1e-3", "on"),
    ],
)
def test_the_choice(options, chosen):
    assert choice(options) == chosen


def test_a_level_takes_up_guides_in_the_first_round_in_which_they_pay():
    options = f"-options_file {SOURCE}/examples/multilevel.opts -mc_tol 1e-3"
    results = run(options, 4)
    assert "guides   off" in results.log
    assert [level["layout"]["guides"] for level in results.summary["levels"][:2]] == [True, False]


def test_the_memory_of_guides_is_counted_and_bounded():
    def megabytes(options):
        log = call(f"{PROBLEM} -mesh_box 100,100 -dry_run {options}").stdout
        return float(re.search(r"about (\S+) MB", log)[1])

    few, many = (
        megabytes(f"-stvf_steps {n} -mc_guides on") - megabytes(f"-stvf_steps {n} -mc_guides off")
        for n in (10, 10000)
    )
    assert 10 * 64e-6 * 101**2 < few < 60 and 256 < many < 300


def test_a_failed_step_of_a_guided_run_is_replayed():
    failed = run(f"{PROBLEM} -mc_samples 64 -mc_group_size 1 -snes_max_it 1", status=1)
    cause, options = re.search(r"stvf_mc: (.*)\. To replay it: (.*)", failed.log).groups()
    assert "-mc_guides on" in options and cause in call(options, status=1).stderr


def test_guides_survive_the_draws_that_samples_do():
    """The root is valid for these four samples, and not for one of the guides."""
    root = f"{PROBLEM} -stvf_x0 sqrt(u1-0.2)*x -mc_samples 4"
    assert run(f"{root} -mc_guides on").text() == run(f"{root} -mc_guides off").text()
    on, off = (run(f"{PROBLEM} -stvf_x0 (u1>0.2)*x -mc_guides {word}") for word in ("on", "off"))
    assert (on.samples["integral"] == 0).sum() == (off.samples["integral"] == 0).sum() > 0
    assert iterations(on) < 1.2 * iterations(off)
