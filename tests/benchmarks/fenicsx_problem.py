"""What the two FEniCSx solvers share: the mesh, the data, the residual and the time loop."""

import argparse
import json
import signal
import time
from typing import Any, Callable

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

from cases import CASES, Case


def compiled(form: Any) -> Any:
    return fem.form(form, jit_params={"cffi_extra_compile_args": ["-O3", "-march=native"]})


class Problem:
    """The scheme on a box whose cells are cut as stvf cuts them."""

    def __init__(self, case: Case) -> None:
        self.case = case
        create = mesh.create_unit_square if case.dim == 2 else mesh.create_unit_cube
        self.mesh = create(MPI.COMM_SELF, *[case.cells] * case.dim)
        self.space = fem.FunctionSpace(self.mesh, ("Lagrange", 1))
        self.points = self.space.tabulate_dof_coordinates()[:, : case.dim]
        self.is_fixed = (np.abs(self.points - 0.5) > 0.5 - 1e-9).any(axis=1)
        fixed = np.flatnonzero(self.is_fixed).astype(np.int32)
        self.bc = fem.dirichletbc(PETSc.ScalarType(0), fixed, self.space)

        x, y = self.points[:, 0], self.points[:, 1]
        disc = ((self.points - 0.5) ** 2).sum(axis=1) < 0.06
        self.g = np.where(self.is_fixed, 0, disc + case.ripples * np.sin(97 * x) * np.sin(83 * y))

        self.u = fem.Function(self.space)
        self.test = ufl.TestFunction(self.space)
        self.trial = ufl.TrialFunction(self.space)
        self.mass_factor = 1 + case.tau * case.fidelity
        self.q = ufl.grad(self.u)
        self.s = ufl.sqrt(ufl.dot(self.q, self.q) + case.epsilon**2)
        self.flux = case.tau * ufl.dot(self.q, ufl.grad(self.test)) / self.s * ufl.dx(degree=0)
        self.mass_form = self.trial * self.test * ufl.dx
        self.mass = fem.petsc.assemble_matrix(compiled(self.mass_form))
        self.mass.assemble()
        self.weights = np.where(self.is_fixed, 0, 1 / self.mass.getRowSum().array)
        self.source = self.mass.createVecRight()
        self._scratch = self.mass.createVecRight()
        self._flux_form = compiled(self.flux)

    def residual(self, into: Any) -> float:
        """Assembles R(u), and returns its lumped dual norm."""
        self._scratch.array[:] = self.mass_factor * self.u.x.array - self.source.array_r
        self.mass.mult(self._scratch, into)
        fem.petsc.assemble_vector(into, self._flux_form)
        into.array[self.is_fixed] = 0
        return self.dual_norm(into)

    def dual_norm(self, residual: Any) -> float:
        return float(np.sqrt(residual.array_r**2 @ self.weights))

    def run(self, increments: Any, solve_step: Callable[[], int]) -> dict[str, float]:
        """Follows one path. Each solve starts from the last solution times the noise factor."""
        start = time.perf_counter()
        u = self.u.x.array
        u[:] = self.g
        iterations = 0
        for increment in increments:
            u *= 1 + increment
            self.source.array[:] = u + self.case.tau * self.case.fidelity * self.g
            iterations += solve_step()
        seconds = time.perf_counter() - start
        signal.alarm(0)  # an alarm while a form compiles would spoil the cache
        l2_sq = fem.assemble_scalar(compiled(self.u**2 * ufl.dx))
        return {"seconds": seconds, "newton": iterations, "l2_sq": l2_sq}


def main(make_solver: Callable[[Problem, str], Callable[[], int]]) -> None:
    """Runs the first path of a table of increments, and prints the outcome as JSON."""
    parser = argparse.ArgumentParser()
    parser.add_argument("case", choices=CASES)
    parser.add_argument("increments")
    parser.add_argument("preconditioner")
    parser.add_argument("--steps", type=int, help="only the first so many")
    parser.add_argument("--patience", type=float, default=0, help="seconds until it gives up")
    arguments = parser.parse_args()
    problem = Problem(CASES[arguments.case])
    increments = np.loadtxt(arguments.increments, delimiter=",", ndmin=2)[0, : arguments.steps]
    solve_step = make_solver(problem, arguments.preconditioner)
    signal.setitimer(signal.ITIMER_REAL, arguments.patience)
    print(json.dumps(problem.run(increments, solve_step)))
