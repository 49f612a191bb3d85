"""The PETSc preconditioners that the benchmark tries for FEniCSx."""

from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from fenicsx_problem import Problem

MULTIGRID = {
    "pc_type": "mg",
    "pc_mg_galerkin": "both",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": "1",
    "mg_levels_pc_type": "sor",
}
OPTIONS = {
    "icc": {"pc_type": "icc"},
    "icc1": {"pc_type": "icc", "pc_factor_levels": "1"},
    "sor": {"pc_type": "sor"},
    "hypre": {"pc_type": "hypre"},
    "gamg": {"pc_type": "gamg", "pc_gamg_reuse_interpolation": "false"},
    "mg": MULTIGRID,
}


def interpolation(index: Any, cells: int) -> tuple[Any, Any]:
    """From the box with half the cells to the vertices with these grid indices.

    Returns the matrix and the coarse indices. Boundary vertices only follow each other.
    """
    shape = (cells // 2 + 1,) * index.shape[1]
    coarse = np.indices(shape).reshape(len(shape), -1).T
    rows = np.tile(np.arange(len(index)), 2)
    parents = np.concatenate([index // 2, (index + 1) // 2])
    is_fixed = (index % cells == 0).any(axis=1)
    keep = is_fixed[rows] == (parents % (cells // 2) == 0).any(axis=1)
    columns = np.ravel_multi_index(tuple(parents.T), shape)
    matrix = scipy.sparse.csr_matrix(
        (np.full(keep.sum(), 0.5), (rows[keep], columns[keep])), shape=(len(index), len(coarse))
    )
    csr = (matrix.indptr, matrix.indices, matrix.data)
    return PETSc.Mat().createAIJ(matrix.shape, csr=csr, comm=PETSc.COMM_SELF), coarse


def configure(ksp: Any, problem: Problem, name: str) -> None:
    """Conjugate gradients to 1e-2, with the named preconditioner."""
    options = {"ksp_type": "cg", "ksp_rtol": "1e-2", "ksp_norm_type": "unpreconditioned"}
    for key, value in (options | OPTIONS[name]).items():
        PETSc.Options()[key] = value
    if name == "mg":
        cells = problem.case.cells
        index = np.rint(problem.points * cells).astype(int)
        levels = int(np.log2(cells)) - 2
        ksp.pc.setType("mg")
        ksp.pc.setMGLevels(levels)
        for level in range(levels - 1, 0, -1):
            matrix, index = interpolation(index, cells)
            ksp.pc.setMGInterpolation(level, matrix)
            cells //= 2
    ksp.setFromOptions()
