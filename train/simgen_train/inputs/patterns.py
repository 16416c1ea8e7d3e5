"""Random images from -1 to 1, for things on and around a part that are no defects."""

import numpy as np
from scipy.special import expit

from simgen.arrays import FloatArray

Shape = tuple[int, ...]


def between(low: float, high: float, rng: np.random.Generator) -> float:
    """Evenly in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def clouds(shape: Shape, grain_px: float, rng: np.random.Generator) -> FloatArray:
    """A smooth random field with a standard deviation of 1, at times drawn out into streaks."""
    grains = rng.permutation(
        [grain_px, grain_px * (between(1, 8, rng) if rng.random() < 0.4 else 1)]
    )
    down, across = (_blur(side, grain) for side, grain in zip(shape, grains, strict=True))
    return down @ rng.standard_normal((down.shape[1], across.shape[1]), np.float32) @ across.T


def _blur(pixels: int, grain: float) -> FloatArray:
    knots = np.arange(-2 * grain, pixels + 2 * grain, max(grain, 1)).astype(np.float32)
    distance = np.minimum(np.abs(np.arange(pixels, dtype=np.float32)[:, None] - knots) / grain, 8)
    weights = np.exp(-0.5 * distance**2, dtype=np.float32)
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))


def texture(shape: Shape, rng: np.random.Generator) -> FloatArray:
    """Something that is everywhere: grain, blotches, stripes or a weave."""
    field = clouds(shape, between(0.6, 8, rng), rng)
    if rng.random() < 0.3:
        u, v = _turned_axes(shape, rng)
        wave = np.float32(2 * np.pi / between(3, 20, rng))
        field = rng.uniform() * field + 2 * np.sin(wave * u) * np.sin(
            wave * v * rng.integers(2) + 1
        )
    return np.clip(field / 3, -1, 1)


def shading(shape: Shape, rng: np.random.Generator) -> FloatArray:
    """Something that changes slowly over the image, or falls off towards its borders."""
    if rng.random() < 0.5:
        return np.clip(clouds(shape, between(0.22, 0.6, rng) * max(shape), rng) / 2.5, -1, 1)
    kept = []
    for side in shape:
        at, reach = np.arange(side, dtype=np.float32), between(0.01, 0.3, rng) * side
        ends = (expit((d + rng.uniform(-1, 2) * reach) / reach) for d in (at, at[::-1]))
        kept.append(np.prod([end if rng.random() < 0.8 else at * 0 + 1 for end in ends], axis=0))
    return np.outer(*kept) - 1


def crossing(shape: Shape, rng: np.random.Generator) -> FloatArray:
    """One side of a line, or bands, that run right across the image."""
    u, v = _turned_axes(shape, rng)
    if rng.random() < 0.25:
        u = u + v**2 * np.float32(rng.normal(0, 0.4) / max(shape))
    if rng.random() < 0.5:
        return _soft(u, rng)
    width = between(3, 30, rng)
    if rng.random() < 0.4:
        pitch = np.float32(width * between(2.5, 8, rng))
        u = (u + pitch / 2) % pitch - pitch / 2
    return _soft(width / 2 - np.abs(u), rng)


def marks(shape: Shape, rng: np.random.Generator) -> FloatArray:
    """A few patches, rings, strokes or glows, of the sizes that defects have too."""
    image = np.zeros(shape, np.float32)
    for _ in range(rng.integers(1, 5)):
        u, v = _turned_axes(shape, rng)
        half = between(1.5, 22, rng)
        v *= between(1, 6, rng) if rng.random() < 0.5 else 1
        radius = np.hypot(u, v) if rng.random() < 0.6 else np.maximum(np.abs(u), np.abs(v))
        kind = rng.choice(["patch", "ring", "glow"], p=[0.5, 0.15, 0.35])
        if kind == "glow":
            mark = np.exp(-(np.minimum(np.hypot(u, v) / max(half, 3), 8) ** 2))
        else:
            inside = (
                half - radius if kind == "patch" else rng.uniform(0.7, 2) - np.abs(half - radius)
            )
            mark = _soft(inside, rng, widest=1.0)
        image = np.maximum(image, mark * np.float32(rng.uniform(0.5, 1)))
    return image


def _turned_axes(shape: Shape, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """In pixels from a random point; as often as not square to the image."""
    turn = rng.integers(4) * np.pi / 2 if rng.random() < 0.5 else rng.uniform(0, 2 * np.pi)
    y, x = (np.arange(side, dtype=np.float32) - np.float32(rng.uniform(0, side)) for side in shape)
    cos, sin = np.float32(np.cos(turn)), np.float32(np.sin(turn))
    return x * cos + y[:, None] * sin, y[:, None] * cos - x * sin


def _soft(inside_px: FloatArray, rng: np.random.Generator, widest: float = 3.0) -> FloatArray:
    return np.asarray(expit(np.clip(inside_px / between(0.25, widest, rng), -20, 20)), np.float32)
