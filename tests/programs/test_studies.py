"""stvf_study, and the limits of the paper that it measures."""

import sys

import numpy as np
import pytest

from harness import BUILD, SOURCE, assert_close, refusal, run, table

SINE = "-mesh_box 8 -stvf_x0 'sin(pi*x)' -stvf_epsilon 1"


def study(options, ranks=1):
    return table(run(options, ranks, "stvf_study").folder / "study.csv")


def ball(dim, radius):
    return "'" + "+".join(f"({axis}-0.5)^2" for axis in "xyz"[:dim]) + f"<{radius}^2'"


@pytest.mark.parametrize(
    "mesh",
    [
        SINE,
        (
            f"-mesh_file {SOURCE}/meshes/polygon.geo -mesh_size 0.15 -stvf_bc neumann -stvf_x0"
            " 'cos(3*x)*y' -stvf_epsilon 1"
        ),
    ],
)
def test_order_two_in_h(mesh):
    levels = study(f"{mesh} -stvf_steps 4 -study_axis h -study_levels 3 -mc_samples 4")
    np.testing.assert_allclose(levels["h"][:-1] / levels["h"][1:], 2)
    np.testing.assert_allclose(levels["rate"][1:], 2, atol=0.15)


@pytest.mark.parametrize("scheme, order", [("euler", 0.5), ("exponential", 1)])
def test_strong_order_in_tau(scheme, order):
    levels = study(
        f"{SINE} -stvf_epsilon 10 -stvf_final_time 0.5 -stvf_steps 16 -stvf_scheme"
        f" {scheme} -study_axis tau -study_gap 4 -mc_samples 512"
    )
    assert levels["max_rate"][1:].mean() == pytest.approx(order, abs=0.12)
    # A piecewise constant function follows a Brownian path only to order 1/2, whatever the scheme.
    assert levels["rate"][1:].mean() == pytest.approx(0.5, abs=0.1)


def test_the_printed_table_has_the_rates():
    log = run(
        f"{SINE} -stvf_steps 2 -study_axis h -study_levels 2 -mc_samples 2", program="stvf_study"
    ).log
    assert ["level", "h", "error", "+-", "rate", "+-"] in [
        line.split()[:6] for line in log.splitlines()
    ]


def test_the_error_is_the_distance_of_the_kept_paths():
    options = "-mesh_box 8 -stvf_x0 x<0.6 -stvf_data interpolate -mc_samples 2"
    coarse, fine = (
        run(f"{options} -stvf_steps {n} -output_snapshots {n} -output_paths 2") for n in (3, 6)
    )
    squares = np.zeros((2, 6))
    for sample, tick in np.ndindex(2, 6):
        e = coarse.field(tick // 2 + 1, f"paths/{sample}.pvd").by_position("X") - fine.field(
            tick + 1, f"paths/{sample}.pvd"
        ).by_position("X")
        squares[sample, tick] = (e[:-1] ** 2 + e[:-1] * e[1:] + e[1:] ** 2).sum() / 24
    level = study(f"{options} -stvf_steps 3 -study_axis tau -study_levels 1 -study_gap 1")
    integrals = 0.05 * squares.mean(axis=1)
    assert level["error"][0] == pytest.approx(np.sqrt(integrals.mean()))
    assert level["error_stderr"][0] == pytest.approx(
        integrals.std(ddof=1) / np.sqrt(2) / (2 * level["error"][0])
    )
    assert level["max_error_sq"][0] == pytest.approx(squares.mean(axis=0)[1::2].max())


@pytest.mark.parametrize(
    "axis, options",
    [
        ("epsilon", "-stvf_epsilon 0.1"),
        ("delta", "-stvf_delta 0.01"),
        ("joint", "-stvf_epsilon 0.1"),
    ],
)
def test_errors_fall_alike_on_every_layout(axis, options):
    options = (
        f"-mesh_box 6,6 -stvf_x0 {ball(2, 0.3)} -stvf_steps 4 -study_axis {axis} -study_levels 2"
        f" -mc_samples 9 {options}"
    )
    serial = study(options)
    assert serial["rate"][1] > 0.3
    assert_close(study(f"{options} -mc_group_size 3 -mc_batch 1", 3), serial, 1e-4)


def test_cut_data_stay_under_the_bound_of_the_lemma():
    levels = study(
        (
            f"-mesh_box 24,24 -stvf_x0 u1*({ball(2, 0.3)}) -stvf_g x<0.4 -stvf_lambda 20"
            " -stvf_steps 8 -study_axis data -mc_samples 8"
        ),
        2,
    )
    assert list(levels["eigenfunctions"]) == [4, 16, 64, 256]
    assert (levels["max_error_sq"] < levels["bound"]).all()
    assert (np.diff(levels["error"]) < 0).all()


def test_the_bound_is_that_of_the_modes_left_out():
    levels = study(
        "-mesh_box 200 -stvf_x0 'sin(pi*x)+0.5*sin(3*pi*x)' -stvf_g 'sin(6*pi*x)' -stvf_lambda 4"
        " -stvf_steps 2 -study_axis data -study_levels 3"
    )
    np.testing.assert_allclose(
        levels["bound"], np.exp(0.05) * np.array([0.125 + 0.1, 0.1, 0]), 1e-3, 1e-12
    )


@pytest.mark.parametrize(
    "dim, cells, count, end", [(1, 16, 4, 0.5), (2, 8, 4, 0.25), (3, 4, 3, 0.16)]
)
def test_convergence_to_the_exact_ball_and_its_extinction_time(dim, cells, count, end):
    levels = study(
        (
            f"-mesh_box {','.join([str(cells)] * dim)} -stvf_x0 {ball(dim, 0.31)} -stvf_epsilon"
            f" 0.01 -stvf_final_time {end} -stvf_steps 8 -study_axis joint -study_levels"
            f" {count} -study_reference ball -output_extinction 0.02 -mc_samples 8"
        ),
        2,
    )
    assert (levels["rate"][1:] > 0.3).all()
    assert (np.diff(levels["extinction_error"]) < 0).all()
    assert levels["extinction_error"][-1] < 0.6 * levels["extinction_error"][0]


def test_convergence_to_the_steady_state():
    exact = f"(1-2/(30*0.3))*({ball(2, 0.3)[1:-1]})"
    centres = [
        run(
            f"-mesh_box {n},{n} -stvf_g {ball(2, 0.3)} -stvf_lambda 30 -stvf_epsilon"
            f" {0.1 / n} -noise_sigma 0 -stvf_final_time 100 -stvf_steps 3 -output_probes 0.5,0.5"
            f" -reference '{exact}'"
        )
        for n in (64, 128, 256)
    ]
    errors = np.abs([results.mean("probe_0") - (1 - 2 / 9) for results in centres])
    assert (errors[1:] < 0.75 * errors[:-1]).all() and errors[-1] < 1e-3
    assert (np.diff([results.mean("psnr") for results in centres]) > 2).all()


def test_the_a_priori_estimate_is_uniform():
    """max E|X|^2 + 2 tau sum E J stays under Gronwall's bound as tau, h and epsilon shrink."""
    sizes = []
    for k in range(4):
        series = run(
            (
                f"-mesh_box 6,6 -mesh_refine {k} -stvf_x0 {ball(2, 0.3)} -stvf_g 0.3 -stvf_lambda 2"
                f" -stvf_epsilon {0.1 / 4**k} -stvf_final_time 0.1 -stvf_steps"
                f" {4 << k} -mc_samples 32"
            ),
            2,
        ).series
        sizes.append(
            (
                series["l2_sq_mean"][1:]
                + 2 * np.cumsum(series["energy_mean"][1:] * np.diff(series["t"]))
            ).max()
        )
    bound = np.exp(0.1) * (np.pi * 0.3**2 + 0.1 * (2 * 0.1 + 2 * 0.3**2))
    assert bound / 2 < min(sizes) and max(sizes) < bound


@pytest.mark.parametrize(
    "options, cause",
    [
        ("", "-study_axis is needed"),
        ("-study_axis delta", "must be positive"),
        ("-study_axis data -stvf_bc neumann", "needs a box"),
        ("-study_axis data -mesh_box 8,8", "too coarse"),
        ("-study_axis h -study_levels 20", "above the limit"),
        (
            "-study_axis tau -study_reference ball -stvf_x0 '(abs(x-0.5)<0.2)*(abs(y-0.5)<0.2)'",
            "another shape",
        ),
        ("-study_axis tau -study_reference ball -stvf_x0 x<0.5", "reaches the boundary"),
        ("-study_axis tau -study_reference ball -stvf_lambda 1", "exact only for"),
        ("-study_axis tau -mc_levels 2", "option of stvf_mc"),
    ],
)
def test_studies_without_meaning_are_refused(options, cause):
    assert cause in refusal(options, program="stvf_study")


def test_the_error_bar_of_a_rate_is_the_jackknifes():
    results = run(
        "-mesh_box 8 -stvf_x0 'sin(pi*x)' -stvf_epsilon 1 -stvf_steps 2 -study_axis tau"
        " -study_levels 2 -mc_samples 400",
        program="stvf_study",
    )
    coarse, fine = (results.samples[f"error_sq_{level}"] for level in (0, 1))
    rates = np.log2((coarse.sum() - coarse) / (fine.sum() - fine)) / 2  # each without one sample
    level = results.summary["study"]["levels"][1]
    assert level["rate"] == pytest.approx(np.log2(coarse.sum() / fine.sum()) / 2)
    assert level["rate_stderr"] == pytest.approx(np.sqrt(399) * rates.std(), rel=0.03)


def test_the_report_takes_students_factor():
    sys.path.insert(0, str(BUILD / "share/stvf/python"))
    from stvf import results
    from stvf.report import charts

    options = "-mesh_box 8 -stvf_x0 x -stvf_steps 2 -study_axis tau -study_levels 2 -mc_samples 3"
    study = results.Results(run(options, program="stvf_study").folder)
    columns = study.table("study.csv")
    bars = charts.convergence(study, columns).axes[0].containers[0].lines[2][0]
    (_, low), (_, high) = bars.get_segments()[0]
    assert (high - low) / 2 == pytest.approx(4.3027 * columns["error_stderr"][0], 1e-4)
