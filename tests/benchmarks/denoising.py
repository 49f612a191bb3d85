"""stvf_denoise against scikit-image's denoise_tv_chambolle, on the pictures that it ships."""

import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
import skimage
from PIL import Image
from scipy.optimize import minimize_scalar
from skimage.restoration import denoise_tv_chambolle

from runs import ROOT, row, stvf


def picture(name: str) -> Any:
    return np.asarray(Image.open(Path(skimage.__file__).parent / "data" / f"{name}.png")) / 255


def noisy(clean: Any, sigma: float) -> Any:
    """As an 8-bit file holds it."""
    values = clean + np.random.default_rng(0).normal(0, sigma, clean.shape)
    return np.rint(255 * values.clip(0, 1)).astype(np.uint8)


def ours(*words: object) -> tuple[float, int, str]:
    """Seconds and peak bytes of the whole process, and what it printed."""
    command = ["/usr/bin/time", "-f", "%M", ROOT / "build/bin/stvf_denoise", *words]
    start = time.monotonic()
    done = subprocess.run(
        [*map(str, command), "-output_overwrite"], check=True, capture_output=True, text=True
    )
    return time.monotonic() - start, 1024 * int(done.stderr.split()[-1]), done.stdout


def denoised(array: Any, *options: object) -> Any:
    np.save("in.npy", array)
    ours("in.npy", "out.npy", *options)
    return np.load("out.npy")


def quality() -> None:
    sigmas = (0.03, 0.07, 0.15)
    row("dB over scikit-image at its best weight", *sigmas)
    for name in (
        "camera",
        "coins",
        "moon",
        "brick",
        "grass",
        "astronaut",
        "coffee",
        "chelsea",
        "ihc",
    ):
        clean = picture(name)
        axis = -1 if clean.ndim == 3 else None
        gains = []
        for sigma in sigmas:
            pixels = noisy(clean, sigma)

            def theirs(logarithm: float) -> Any:
                result = denoise_tv_chambolle(pixels, sigma * np.exp(logarithm), channel_axis=axis)
                return np.mean((np.rint(255 * result) / 255 - clean) ** 2)

            best = minimize_scalar(
                theirs, bounds=(-3, 1.5), method="bounded", options={"xatol": 0.05}
            )
            gains.append(10 * np.log10(best.fun / np.mean((denoised(pixels) / 255 - clean) ** 2)))
        row(name, *gains)


def volume(side: int) -> Any:
    """Slices of the camera picture that drift."""
    camera = picture("camera")
    return np.stack([camera[k // 2 :, k // 4 + 100 :][:side, :side] for k in range(side)])


def speed() -> None:
    row(
        "input",
        "stvf s",
        "bytes per pixel",
        "scikit-image s",
        "its error",
        "s to within stvf's error",
        "stvf's error",
    )
    large = np.asarray(
        Image.fromarray(picture("camera").astype("f4")).resize((2048, 2048), Image.BICUBIC)
    )
    for clean, suffix in [(large, "png"), (volume(256), "npy")]:
        pixels = noisy(clean, 0.1)
        Image.fromarray(pixels).save("in.png") if suffix == "png" else np.save("in.npy", pixels)
        seconds, peak, log = ours(f"in.{suffix}", f"out.{suffix}")
        weight = float(log.split("weight ")[1].split()[0]) / 255
        start = time.monotonic()
        denoise_tv_chambolle(pixels, weight)
        theirs = time.monotonic() - start
        row(
            "x".join(map(str, clean.shape)),
            seconds,
            peak / pixels.size,
            theirs,
            *same_accuracy(pixels, weight, theirs),
        )


def same_accuracy(pixels: Any, weight: float, default_seconds: float) -> tuple[float, float, float]:
    """On a part, in grey levels from each solver's own limit. Time scales with the iterations."""
    part = (
        pixels[tuple(slice(n // 3, n // 3 + round(2e5 ** (1 / pixels.ndim))) for n in pixels.shape)]
        / 255
    )

    def rms(values: Any) -> float:
        return float(255 * np.sqrt(np.mean(values**2)))

    np.save("part.npy", part)
    side = len(part) - 1
    exact = [
        "-options_file",
        ROOT / "examples/denoise.opts",
        "-stvf_g",
        "part.npy",
        "-stvf_g_noise",
        0,
    ]
    exact += ["-stvf_lambda", side / weight, "-stvf_epsilon", 1e-5 * side, "-stvf_tol", 1e-7]
    stvf([*exact, "-output_image", "exact.npy"])
    our_error = rms(denoised(part, "-weight", weight) - np.load("exact.npy"))

    def after(iterations: int) -> Any:
        return denoise_tv_chambolle(part, weight, eps=0, max_num_iter=iterations)

    limit, default = after(2000), denoise_tv_chambolle(part, weight)
    usual = next(count for count in range(1, 201) if (after(count) == default).all())
    needed = usual
    while rms(after(needed) - limit) > our_error:
        needed += needed // 4 + 1
    return rms(default - limit), default_seconds * needed / usual, our_error


def seams() -> None:
    weights = (0.02, 0.07, 0.2, 1.0)
    row("most grey levels from the untiled solution", *weights)
    for name, clean in [
        ("camera", picture("camera")),
        ("coffee", picture("coffee")),
        ("96^3", volume(96)),
    ]:
        pixels = noisy(clean, 0.07).astype(float)
        row(
            name,
            *(
                float(
                    np.abs(
                        denoised(pixels, "-weight", 255 * w)
                        - denoised(pixels, "-weight", 255 * w, "-tile", 9999)
                    ).max()
                )
                for w in weights
            ),
        )
