"""A classifier of the feasible region, learned from the samples that did and did not solve.

Each limit that can make a sample infeasible cuts off a nearly flat piece of the input space, so the solvable region
is close to a polytope:

    P(solvable | x) = Π over faces of sigmoid(w · x + b)
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from asse_cli.arrays import Bools, Floats
from asse_cli.surrogate.interface import StoredAsFields

MAX_FACES = 6
RIDGE = 2e-3  # on the weights of standardised inputs: weak, so that a sharp boundary stays sharp
LEAST_GAIN = 2  # in log-likelihood, for each parameter of a new face: between the penalties of AIC and BIC
STARTS = 3  # for each new face


@dataclass(frozen=True)
class Feasibility(StoredAsFields):
    weights: Floats  # (inputs, faces); with no face, everything is solvable
    offsets: Floats  # (faces,)

    def solvable(self, x: Floats) -> Bools:
        return log_expit(x @ self.weights + self.offsets).sum(axis=1) > np.log(0.5)


def fit_feasibility(x: Floats, solved: Bools, rng: np.random.Generator) -> Feasibility:
    """Add faces while each one explains more failures than its parameters would by chance."""
    centre, scale = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
    z = np.column_stack([(x - centre) / scale, np.ones(len(x))])
    faces: Floats = np.empty((z.shape[1], 0))
    loss = np.inf
    for _ in range(MAX_FACES):
        unexplained = np.flatnonzero(~solved & (log_expit(z @ faces).sum(axis=1) > np.log(0.5)))
        if not len(unexplained):
            break
        seeds = rng.choice(unexplained, min(STARTS, len(unexplained)), replace=False)
        trials = [_optimise(np.column_stack([faces, _face_before(z[seed])]), z, solved) for seed in seeds]
        wider, lower_loss = min(trials, key=lambda trial: trial[1])
        if lower_loss > loss - LEAST_GAIN * z.shape[1]:
            break
        faces, loss = wider, lower_loss
    weights = faces[:-1] / scale[:, None]
    return Feasibility(weights, faces[-1] - centre @ weights)


def _face_before(failure: Floats) -> Floats:
    """A face that cuts this failure off from the centre of the samples."""
    distance = np.linalg.norm(failure[:-1]) + 1e-9
    return 2 * np.append(-failure[:-1] / distance, 0.8 * distance)


def _optimise(faces: Floats, z: Floats, solved: Bools) -> tuple[Floats, float]:
    from scipy.optimize import minimize

    def loss_and_gradient(flat: Floats) -> tuple[float, Floats]:
        trial = flat.reshape(faces.shape)
        margins, weights = z @ trial, np.vstack([trial[:-1], np.zeros_like(trial[-1])])
        log_inside = np.minimum(log_expit(margins).sum(axis=1), -1e-200)
        outside = -np.expm1(log_inside)
        loss = -np.where(solved, log_inside, np.log(outside)).sum() + RIDGE / 2 * np.sum(weights**2)
        by_log_inside = np.where(solved, -1.0, (1 - outside) / outside)
        return loss, (z.T @ (by_log_inside[:, None] * expit(-margins)) + RIDGE * weights).ravel()

    result = minimize(loss_and_gradient, faces.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 500})
    return result.x.reshape(faces.shape), float(result.fun)
