"""Options as people write them give the clean twin's result; the rest gets one clear message."""

import os
from pathlib import Path

import pytest

from harness import Results, call, refusal, run

CLEAN = "-mesh_box 4,3\n-stvf_x0 -x*y+1\n-stvf_epsilon 0.002\n-stvf_steps 10\n-mc_samples 2\n"
VARIANTS = {
    "bom_crlf.opts": b"\xef\xbb\xbf" + CLEAN.replace("\n", "\r\n").encode(),
    "utf16.opts": CLEAN.encode("utf-16"),
    "utf16be.opts": CLEAN.encode("utf-16-be"),
    "latin1.opts": ("# Baðas, Röckner\n" + CLEAN.replace("\n", "# é\n")).encode("latin-1"),
    "tabs_cr.opts": CLEAN.replace(" ", "\t").replace("\n", "\r").encode(),
    "one_line.opts": CLEAN.replace("\n", " ").encode(),
    "loose.opts": (
        b"--mesh_box 4, 3\n-stvf_x0='-x * y + 1'\n-stvf_epsilon ="
        b' 2d-3\n-stvf_steps=1e1\n-MC_SAMPLES "2"'
    ),
    "typographic.opts": CLEAN.replace("-x*y+1", "“−x*y + 1”").replace("-mc", "–mc").encode(),
    "nested.yaml": (
        b"mesh: {box: [4, 3]}\nstvf:\n  x0: -x*y+1\n  epsilon: 2e-3\n  steps: 10\nmc_samples: 2\n"
    ),
    "marked.txt": (
        b"%YAML 1.1\n---\nmesh_box: 4,3\nstvf: {x0: '-x*y+1', epsilon: 0.002, steps:"
        b" 10}\nmc_samples: 2\n"
    ),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return run(CLEAN, folder=tmp_path_factory.mktemp("clean")).text()


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_of_a_file(clean, name):
    Path(name).write_bytes(VARIANTS[name])
    assert run(f"-options_file {name}").text() == clean


def test_the_command_line_wins_wherever_it_stands(clean):
    Path("a.opts").write_text(CLEAN + "-stvf_steps 3\n-mesh_box 9")
    environment = os.environ | {"PETSC_OPTIONS": "-stvf_epsilon 1", "LC_ALL": "de_DE.UTF-8"}
    assert (
        run("-stvf_steps 10 -options_file a.opts --mesh_box=4,3", env=environment).text() == clean
    )


def test_odd_paths_stay_text_and_are_found_beside_the_file():
    folder = Path('mes données #1 "<&>')
    folder.mkdir()
    (folder / "dW é.csv").write_text("0,1;0,2\n")
    (folder / "a.opts").write_text("-stvf_steps 2 -noise_file 'dW é.csv'")
    call(["-options_file", folder / "a.opts", "-output_dir", folder / "it's #2"], 2)
    call(["-options_file", folder / "it's #2" / "run.opts", "-output_dir", "again"])
    assert Results("again").mean("w") == pytest.approx(0.3)
    assert Results("again").summary["options"]["noise_file"].endswith(f"{folder}/dW é.csv")


@pytest.mark.parametrize(
    "line, cause",
    [
        ("-stvf_lambda 2,5", "-stvf_lambda: '2,5' is not one number"),
        ("-mesh_box 8 8", "stray word '8' after -mesh_box"),
        ("stvf_lambda 3", "stray word 'stvf_lambda'"),
        ("-stvf_lambda", "-stvf_lambda: it needs a value"),
        ("-stvf_g -mc_samples 2", "-stvf_g: it needs a value"),
        ("-stvf_steps 5000000000", "above the limit"),
        ("-snes_max_it 5000000000", "above the limit"),
        ("-stvf_g 'x + y", "quotation mark is not closed"),
        ("-output_dir run#1", "a # touches the name"),
        ("-options_file bad.opts", "in a circle"),
    ],
)
def test_ambiguous_lines_are_refused_by_name_and_line(line, cause):
    Path("bad.opts").write_text(f"# first\n{line}\n")
    message = refusal("-options_file bad.opts")
    assert "bad.opts, line 2" in message and cause in message


@pytest.mark.parametrize(
    "options, cause",
    [
        ("-stvf_lamda 3", "did you mean -stvf_lambda?"),
        ("-stvf_eps 3", "did you mean -stvf_epsilon?"),
        ("-stvf_g 'x<1 and y<1'", "write && for and"),
        ("-epsilon 3", "did you mean -stvf_epsilon?"),
        ("-snes_monitr", "-snes_monitor"),
        ("-pc_type icc -pc_factor_levles 1", "-pc_factor_levles"),
        ("-pc_type nonsense", "nonsense"),
        ("-snes_linesearch_damping 0.5", "no effect without -snes_linesearch_type"),
        ("-snes_convergence_test skip", "has no effect"),
        ("-pc_type icc -mc_batch 8", "needs the 1-lane"),
        ("-petscpartitioner_type nonsense", "nonsense"),
        ("-stvf_epsilon 0", "-stvf_epsilon"),
        ("-stvf_lambda nan", "not a finite number"),
        ("-stvf_steps 2.5", "whole number"),
        ("-stvf_bc periodic", "dirichlet, neumann"),
        ("-stvf_x0 'sin(x'", "-stvf_x0"),
        ("-stvf_g u1", "only -stvf_x0"),
        ("-stvf_g absent.png", "absent.png does not exist"),
        ("-mesh_box 4,4 -mesh_upper 1,1,1", "-mesh_upper has 3 numbers"),
        ("-mesh_lower 2", "-mesh_lower must be below"),
        ("-mesh_size 0.1", "has no effect"),
        ("-output_probes 0.5", "-output_probes"),
        ("-output_snapshots 101", "-output_snapshots"),
        ("-output_dir /dev/null/results", "is not a folder"),
        ("-output_dir /proc/results", "-output_dir /proc/results"),
        ("-mc_target psnr", "-mc_target"),
        ("-study_axis h", "option of stvf_study"),
        ("-stvf_scheme exponential -noise_type additive", "needs scalar, multiplicative"),
        ("-mc_levels 2 -mc_tol 1 -noise_space nodal", "cannot couple"),
        ("-mc_levels 2 -mc_tol 1 -noise_increments rademacher", "cannot couple"),
        ("-mesh_box 100000,100000,100000", "above the limit"),
        ("-mesh_refine 40", "above the limit"),
        ("-mesh_refine 14", "above the limit"),
        ("-mesh_box 1000,1000 -stvf_steps 1e5 -output_snapshots 1e5", "of memory"),
        ("-stvf_g " + "x+" * 2000 + "x", "above the limit of 4000"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input(options, cause):
    assert cause in refusal(options)


@pytest.mark.parametrize("group", [1, 3])
@pytest.mark.parametrize(
    "options, cause",
    [
        ("-stvf_g 'x+y>1.9?sqrt(-1):0'", "is NaN at"),
        ("-stvf_x0 'sqrt(u1-2)'", "is NaN at"),
        ("-output_probes 2,2", "outside the mesh"),
        ("-options_file absent.opts", "absent.opts"),
        ("-pc_type nonsense", "nonsense"),
    ],
)
def test_bad_input_on_several_ranks(group, options, cause):
    assert cause in refusal(f"{options} -mc_group_size {group}", 3)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("a: [1", "not valid YAML"),
        ("mc_seed: 1\n---\nmc_seed: 2", "more than one"),
        ("mc:\n  sed: 1", "line 2"),
    ],
)
def test_bad_yaml(text, cause):
    Path("bad.yaml").write_text(text)
    assert cause in refusal("-options_file bad.yaml")


def test_what_looks_like_a_mistake_gets_a_note():
    assert "-stvf_x0 uses y, which is 0" in call("-mesh_box 8 -stvf_x0 x+y -dry_run").stdout
    study = call("-study_axis tau -output_probes 9 -dry_run", program="stvf_study")
    assert "-output_probes has no effect in a study" in study.stdout


def test_a_table_of_the_wrong_shape():
    Path("w.csv").write_text("0.1,0.2\n")
    assert "expected 1 row (one for each sample) of 3 numbers" in refusal(
        "-noise_file w.csv -stvf_steps 3"
    )
    assert "it has 1 row; expected 2 rows" in refusal(
        "-noise_file w.csv -stvf_steps 2 -mc_samples 2", 2
    )


def test_stored_results_are_never_lost_by_accident():
    stored = run(CLEAN, folder="kept").text()
    assert "holds results" in refusal("-output_dir kept")
    assert "NaN" in refusal("-output_dir kept -output_overwrite -stvf_g 0/0")
    assert Results("kept").text() == stored
    Path("kept/notes.txt").write_text("mine")
    assert run("-output_overwrite", folder="kept").text() != stored
    assert Path("kept/notes.txt").exists()
    Path("run.opts").write_text(CLEAN)
    assert "which stvf did not write" in refusal("-options_file run.opts -output_dir .")


@pytest.mark.parametrize("place", ["home/.petscrc", ".petscrc", "petscrc", "PETSC_OPTIONS_YAML"])
def test_what_petsc_would_read_by_itself_is_checked_and_recorded(place):
    Path("home").mkdir()

    def site(name, value):
        environment = os.environ | {"HOME": str(Path("home").resolve())}
        if place.isupper():
            return environment | {place: f"{name}: {value}"}
        others = "alias -a -b\n-my.opt 3\n-output_file x\n-prefix_push x_\n-ksp_type x\n-prefix_pop"
        Path(place).write_text(f"{others}\n-{name} {value}\n")
        return environment

    exact, loose = run(CLEAN).text(), run(f"{CLEAN} -snes_rtol 0.5").text()
    results = run(CLEAN, env=site("snes_rtol", 0.5))
    assert results.text() == loose != exact and "also takes -snes_rtol" in results.log
    assert results.summary["options"]["snes_rtol"] == "0.5"
    assert "-snes_rtol 0.5" in results.text("run.opts")
    if not place.isupper():
        assert run(f"{CLEAN} -skip_petscrc", env=site("snes_rtol", 0.5)).text() == exact
    assert "needs the 1-lane" in call("-mc_batch 8", status=2, env=site("ksp_type", "gmres")).stderr


@pytest.mark.parametrize("batch", [1, 8])
def test_the_limits_of_snes_act(batch):
    options = f"{CLEAN} -mc_batch {batch}"
    exact, loose = (run(f"{options} -snes_stol {stol}").summary["solver"] for stol in (0, 0.1))
    assert loose["newton_iterations"] < exact["newton_iterations"]
    assert "FUNCTION_COUNT" in run(f"{options} -snes_max_funcs 2", status=1).log
    overshoots = f"-mesh_box 8,8 -stvf_x0 x*y -stvf_epsilon 1e-5 -stvf_steps 2 -mc_batch {batch}"
    assert "DIVERGED_DTOL" in run(f"{overshoots} -snes_divergence_tolerance 1.5", status=1).log


def test_an_empty_options_file_is_not_passed_over():
    Path("empty.opts").write_text("# nothing yet\n")
    assert "empty.opts: it holds no options" in refusal("-options_file empty.opts -mc_samples 2", 2)
    assert "empty.opts holds no options" in run(f"-options_file empty.opts {CLEAN}").log
    call("")
    call("-options_file stvf_out/run.opts -output_dir again")


def test_a_field_is_not_projected_and_a_mesh_is_not_lost():
    field = run(CLEAN).folder / "fields/t0001.vtu"
    log = run(f"{CLEAN} -stvf_x0 {field}:mean -stvf_data project").log
    assert "-stvf_data project has no effect on -stvf_x0" in log
    earlier = field.read_bytes()
    assert "is kept as" in call(f"-mesh_output {field}", program="stvf_mesh").stdout
    assert Path(f"{field}.bak").read_bytes() == earlier != field.read_bytes()
