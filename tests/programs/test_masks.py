"""-stvf_mask, and pixels without data."""

import numpy as np
import pytest
import tifffile

from harness import SOURCE, assert_close, refusal, run

DENOISE = f"-options_file {SOURCE}/examples/denoise.opts -stvf_g_noise 0 -stvf_lambda 457"
STEP = np.tile(np.where(np.arange(33) < 16, 0.2, 0.8), (33, 1))
NOISY = (STEP + np.random.default_rng(0).normal(0, 0.05, STEP.shape)).astype("f4")


@pytest.mark.parametrize("more", ["-mc_batch 1", "-mc_batch 8 -stvf_mass lumped", "-pc_type icc"])
def test_a_constant_mask_scales_lambda(more):
    problem = f"-mesh_box 7,6 -stvf_g x+y<1 -stvf_x0 x*y -stvf_steps 12 -mc_samples 3 {more}"
    masked = run(f"{problem} -stvf_lambda 400 -stvf_mask 0.25 -mc_group_size 2", 2).samples
    masked["misfit_sq"] *= 4
    assert_close(masked, run(f"{problem} -stvf_lambda 100").samples)


@pytest.mark.parametrize("mass", ["consistent", "lumped"])
@pytest.mark.parametrize("epsilon", [0.1, 1e-9])
def test_g_does_not_count_where_it_is_unknown(mass, epsilon):
    problem = "-mesh_box 12,12 -stvf_mask x<0.55 -stvf_lambda 50 -stvf_data interpolate"
    problem += f" -stvf_bc neumann -stvf_mass {mass} -stvf_steps 3 -stvf_epsilon {epsilon}"
    first, second = (run(f"{problem} -stvf_g y+{junk}*(x>0.55)") for junk in (0, 1e6))
    assert_close(first.samples, second.samples)
    assert first.mean("integral") > 0.1


@pytest.mark.parametrize("g", ["formula", "picture", "field"])
@pytest.mark.parametrize("mask", ["formula", "picture", "field"])
@pytest.mark.parametrize(
    "more",
    ["-mc_group_size 2", "-mc_levels 3", "-mc_levels 3 -mesh_refinement adaptive -stvf_x0 g"],
)
def test_no_transfer_spreads_what_is_under_the_mask(g, mask, more):
    """Where it is known g is 1, and the pull makes X the same."""
    box, hole = "-mesh_box 20 -stvf_bc neumann -stvf_steps 1", "abs(x-0.5)<0.11"
    known = abs(np.linspace(0, 1, 21) - 0.5) > 0.11
    np.save("g.npy", np.where(known, 1.0, -9999))
    np.save("mask.npy", known.astype(float))
    run(f"{box} -stvf_data interpolate -stvf_g {hole}?-9999:1 -stvf_x0 {hole}?0:1", folder="f")
    data = {
        "formula": (f"{hole}?-9999:1", f"{hole}?0:1"),
        "picture": ("g.npy", "mask.npy"),
        "field": ("f/fields/t0000.vtu:g", "f/fields/t0000.vtu:mean"),
    }
    problem = f"{box} -stvf_g {data[g][0]} -stvf_mask {data[mask][1]} -stvf_lambda 1e6"
    results = run(f"{problem} -noise_sigma 0 -stvf_final_time 10 -mc_samples 1 {more}", 2)
    np.testing.assert_allclose(results.field().arrays["mean"], 1, atol=1e-5)


def test_g_is_continued_into_a_hole_in_which_it_has_no_value():
    problem = "-mesh_box 40,4 -stvf_bc neumann -stvf_lambda 1 -stvf_mask abs(x-0.3)>0.11"
    field = run(f"{problem} -stvf_g 'x+0*sqrt(abs(x-0.3)-0.11)' -stvf_steps 1").field()
    x = field.points[:, 0]
    assert abs(field.arrays["g"] - x)[abs(x - 0.3) > 0.11].max() < 0.25 / 40


def test_the_tolerance_bounds_the_error_in_a_hole():
    np.save("g.npy", NOISY)
    hole = f"{DENOISE} -stvf_g g.npy -stvf_mask (x-0.5)^2+(y-0.5)^2>0.1 -stvf_lambda 5000"
    rough, exact = (run(f"{hole} -stvf_tol {tol}").field().arrays["mean"] for tol in (1e-2, 1e-10))
    assert 0 < np.sqrt(np.mean((rough - exact) ** 2)) < 1e-2 * 0.6


@pytest.mark.parametrize("mark", [-3.4028234663852886e38, -9999, np.nan, -np.inf])
def test_a_pixel_without_data_is_masked(mark):
    pixels = NOISY.copy()
    pixels[3:5, 25] = mark
    tags = [] if np.isnan(mark) else [(42113, "s", 0, f"{mark:.6g}", True)]
    tifffile.imwrite("raster.tif", pixels, extratags=tags)
    results = run(f"{DENOISE} -stvf_g raster.tif -output_image clean.tif -mc_group_size 2", 2)
    assert "2 pixels without data" in results.log
    assert np.abs(tifffile.imread("clean.tif") - STEP)[:, 20:].max() < 0.05

    np.save("junk.npy", np.nan_to_num(pixels, nan=7))
    np.save("mask.npy", (pixels == NOISY).astype("u1"))
    run(f"{DENOISE} -stvf_g junk.npy -stvf_mask mask.npy -output_image masked.npy")
    np.testing.assert_allclose(np.load("masked.npy"), tifffile.imread("clean.tif"), atol=1e-3)


@pytest.mark.parametrize("mesh", ["-mesh_refine 1", "-stvf_data project", "-mesh_box 12,12"])
def test_masked_pixels_do_not_spread_on_other_meshes(mesh):
    pixels = NOISY.copy()
    pixels[14:18, 23:27] = -9999
    np.save("g.npy", pixels)
    np.save("mask.npy", 255 * (pixels > -1).astype("u2"))
    options = f"{DENOISE} -stvf_g g.npy -stvf_mask mask.npy {mesh}"
    mean = run(options).field().arrays["mean"]
    assert 0 < mean.min() < 0.25 and 0.75 < mean.max() < 1
    pixels[0, 0] = -3.4e38
    np.save("g.npy", pixels)
    assert "1 value like -3.4e+38" in refusal(options)


@pytest.mark.parametrize("mark, rows", [(-3.4e38, 1), (-9999, 1), (1e20, 20)])
def test_an_untagged_mark_does_not_pass(mark, rows):
    pixels = NOISY.copy()
    pixels[:rows, : rows + 12] = mark
    np.save("g.npy", pixels)
    assert "make it NaN or give -stvf_mask" in refusal(f"{DENOISE} -stvf_g g.npy", 2)


def test_inpainting_continues_an_edge():
    results = run(f"-options_file {SOURCE}/examples/inpaint.opts -mesh_box 64,48")
    mean, g = (results.field().arrays[name] for name in ("mean", "g"))
    clean = run(
        f"-mesh_box 64,48 -stvf_g {SOURCE}/examples/shapes.png -stvf_bc neumann -stvf_steps 1"
    )
    truth = clean.field().arrays["g"]
    assert 0 < np.abs(g - truth).mean() and np.abs(mean - truth).mean() < 0.01


def test_studies_and_adapted_levels_follow_the_mask():
    problem = "-mesh_box 4,4 -stvf_g 1 -stvf_mask x<0.3 -stvf_lambda 300 -stvf_bc neumann"
    problem += " -stvf_steps 2 -stvf_epsilon 0.1 -mesh_refinement adaptive -study_axis h"
    errors = [e["error"] for e in run(problem, 2, "stvf_study").summary["study"]["levels"]]
    assert errors[-1] < errors[0] / 3


@pytest.mark.parametrize(
    "options, cause",
    [
        ("-stvf_mask 1", "no effect without -stvf_lambda"),
        ("-stvf_mask 2*x -stvf_lambda 1", "must lie in [0, 1]"),
        ("-stvf_mask u1 -stvf_lambda 1", "only -stvf_x0"),
        ("-stvf_mask 1 -stvf_lambda 1 -noise_type tracking", "needs g everywhere"),
    ],
)
def test_refusals(options, cause):
    assert cause in refusal(f"{options} -mc_group_size 2", 2)
