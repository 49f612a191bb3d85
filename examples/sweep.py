"""How the strength of the noise changes the chance that a disc is still there.

    PYTHONPATH=python python3 examples/sweep.py [SAMPLES]
"""

import sys

from matplotlib.figure import Figure

import stvf

samples = int(sys.argv[1]) if len(sys.argv) > 1 else 128
figure = Figure(layout="constrained")
axes = figure.add_subplot(xlabel="t", ylabel="probability of survival, ± 2 standard errors")
for sigma in (0.5, 1, 2):
    series = stvf.run(
        mesh_box=[16, 16],
        stvf_x0="(x-0.5)^2+(y-0.5)^2<0.09",
        stvf_final_time=0.3,
        stvf_steps=40,
        stvf_scheme="exponential",
        noise_sigma=sigma,
        mc_samples=samples,
        output_dir=f"stvf_out/sweep/sigma_{sigma}",
        output_overwrite=True,
    ).series
    mean, error = series["survival_mean"], 2 * series["survival_stderr"]
    axes.plot(series["t"], mean, label=f"σ = {sigma}")
    axes.fill_between(series["t"], mean - error, mean + error, alpha=0.2)
axes.legend()
figure.savefig("stvf_out/sweep/survival.png")
print("The plot is stvf_out/sweep/survival.png")
