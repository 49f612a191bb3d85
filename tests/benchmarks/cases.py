"""The benchmark problems: a disc or ball on the unit box."""

from dataclasses import dataclass

# A clean disc under the paper's noise. A run adds its steps and samples.
PLAIN = (
    "-mesh_box 128,128 -stvf_g (x-0.5)^2+(y-0.5)^2<0.06 -stvf_x0 g -stvf_lambda 50"
    " -stvf_epsilon 0.01"
).split()


@dataclass(frozen=True)
class Case:
    dim: int
    cells: int  # along each side
    tau: float
    steps: int
    samples: int = 8  # that stvf is timed on
    given_epsilon: float = 0
    tolerance: float = 4e-8  # of one step
    fidelity: float = 200  # lambda
    ripples: float = 0.1  # their height, on top of the disc

    @property
    def epsilon(self) -> float:
        return self.given_epsilon or 1 / self.cells

    @property
    def residual(self) -> float:
        """In the lumped dual norm: about what the tolerance asks for."""
        return self.tolerance / 4

    @property
    def path_tolerance(self) -> float:
        """The -stvf_tol that gives each step its tolerance."""
        return self.tolerance * sum((1 + self.tau * self.fidelity) ** -k for k in range(self.steps))

    def options(self) -> list[str]:
        """The options of stvf_mc that pose the problem."""
        distance = "+".join(f"({axis}-0.5)^2" for axis in "xyz"[: self.dim])
        values = {
            "mesh_box": ",".join([str(self.cells)] * self.dim),
            "stvf_g": f"({distance}<0.06)+{self.ripples}*sin(97*x)*sin(83*y)",
            "stvf_x0": "g",
            "stvf_data": "interpolate",
            "stvf_lambda": self.fidelity,
            "stvf_epsilon": self.epsilon,
            "stvf_final_time": self.tau * self.steps,
            "stvf_steps": self.steps,
            "stvf_tol": self.path_tolerance,
            "mc_samples": self.samples,
        }
        return [word for name, value in values.items() for word in (f"-{name}", str(value))]


CASES = {
    "small": Case(dim=2, cells=32, tau=1e-4, steps=500, samples=64),
    "fine": Case(dim=2, cells=256, tau=1e-3, steps=10),
    "cube": Case(dim=3, cells=32, tau=1e-3, steps=5, samples=16),
    "sharp": Case(dim=2, cells=256, tau=1e-3, steps=10, given_epsilon=1e-6, tolerance=1e-6),
    "long": Case(2, 128, tau=2.5e-4, steps=200, given_epsilon=0.01, fidelity=50, ripples=0),
}
