"""`dnn`: ReLU networks trained by Adam (Kingma and Ba 2015), with size and L2 penalty chosen by cross-validation.

The model is the mean of the networks that the chosen design gave on each fold, so every sample counts in it.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.surrogate.interface import Fit, NamedArrays, Settings, Training
from asse_cli.surrogate.standardise import Scaling, standardise

Layers: TypeAlias = list[Floats]  # a matrix (inputs + 1, outputs) per layer, whose last row holds the biases


@dataclass(frozen=True)
class NetDesign:
    widths: tuple[int, ...]  # of the hidden layers
    penalty: float  # times the squared weights, beside the sum of squared errors


# Smooth outputs of few inputs need a light penalty, and outputs of many inputs a heavy one.
DESIGNS = (NetDesign((32, 32), 0.02), NetDesign((32, 32, 32), 0.15), NetDesign((64, 64), 0.5), NetDesign((16, 16), 1.0))
LEARNING_RATE = 0.02
BATCH = 128
ROUND_STEPS = 25  # of Adam, between two checks for early stopping
MIN_ROUNDS = 56  # the budget of a small training set; a large one gets EPOCHS
EPOCHS = 120
PATIENCE = 12  # rounds without a new lowest held-out error, after which training stops
AVERAGING = 5  # the weights are averaged over about the last fifth of the rounds, which removes Adam's jitter
BLOCK = 512  # points predicted at once, so that the activations stay in the processor's cache


@dataclass(frozen=True)
class Ensemble:
    scaling: Scaling
    networks: list[Layers]

    def predict(self, x: Floats) -> Floats:
        return self.scaling.predict(lambda z: np.mean([_forward(each, z) for each in self.networks], axis=0), x, BLOCK)

    def to_arrays(self) -> NamedArrays:
        layers = {f"layer_{depth}": np.stack(layer) for depth, layer in enumerate(zip(*self.networks, strict=True))}
        return self.scaling.to_arrays() | layers


def restore(arrays: NamedArrays) -> Ensemble:
    layers = [arrays[f"layer_{depth}"] for depth in range(sum(name.startswith("layer_") for name in arrays))]
    return Ensemble(Scaling.restore(arrays), [list(network) for network in zip(*layers, strict=True)])


def fit(training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    """Successive halving (Jamieson and Talwalkar 2016): after each fold, the worse half of the designs is dropped."""
    scaling, x, y = standardise(training)
    networks: dict[NetDesign, list[Layers]] = {design: [] for design in DESIGNS}
    squared_errors = dict.fromkeys(DESIGNS, 0.0)
    remaining = list(DESIGNS)
    for held in np.array_split(rng.permutation(len(y)), min(settings.folds, len(y))):
        kept = np.delete(x, held, axis=0), np.delete(y, held)
        for design in remaining:
            network, squared_error = _train(design, kept, (x[held], y[held]), rng)
            networks[design].append(network)
            squared_errors[design] += squared_error
        remaining = sorted(remaining, key=squared_errors.__getitem__)[: (len(remaining) + 1) // 2]
    best = remaining[0]
    return Fit(Ensemble(scaling, networks[best]), squared_errors[best] / len(y))


def _train(
    design: NetDesign, kept: tuple[Floats, Floats], held: tuple[Floats, Floats], rng: np.random.Generator
) -> tuple[Layers, float]:
    """A network fitted to the `kept` inputs and outputs, and its sum of squared errors on the `held` ones.

    It is the last network, not the one with the lowest held-out error: picking that would bias the error low.
    """
    from sklearn.neural_network import MLPRegressor

    x, y = (part.astype(np.float32) for part in kept)
    batch = min(BATCH, len(y))
    regressor = MLPRegressor(
        hidden_layer_sizes=design.widths,
        alpha=design.penalty * batch / len(y),
        batch_size=batch,
        learning_rate_init=LEARNING_RATE,
        shuffle=False,
        random_state=int(rng.integers(2**32)),
    )
    network: Layers = []
    errors: list[float] = []
    samples = batch * ROUND_STEPS
    for done in range(1, max(MIN_ROUNDS, EPOCHS * len(y) // samples) + 1):
        order = np.concatenate([rng.permutation(len(y)) for _ in range(samples // len(y) + 1)])[:samples]
        regressor.partial_fit(x[order], y[order])  # unlike `fit`, it never warns of convergence
        latest = [np.vstack(pair, dtype=float) for pair in zip(regressor.coefs_, regressor.intercepts_, strict=True)]
        share = min(1, AVERAGING / done)
        network = [old + share * (new - old) for old, new in zip(network or latest, latest, strict=True)]
        errors.append(float(np.sum((_forward(network, held[0]) - held[1]) ** 2)))
        if done - np.argmin(errors) > PATIENCE:
            break
    return network, errors[-1]


def _forward(network: Layers, z: Floats) -> Floats:
    for layer in network[:-1]:
        z = z @ layer[:-1]
        z += layer[-1]
        np.maximum(z, 0, out=z)
    return z @ network[-1][:-1, 0] + network[-1][-1, 0]
