"""Analytic surfaces and their photos."""

import numpy as np

REAL_SETS = ["icon", "lion", "realrti-leaf", "realrti-coin", "synthrti-relief/Dome"]


def srgb(light):
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def spiral_lights(count, lowest_z=0.3):
    z = 1 - (1 - lowest_z) * (np.arange(count) + 0.5) / count
    azimuth = 2.39996 * np.arange(count)
    return np.stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z], axis=1)


def smooth_noise(width, height, scale_px, seed):
    squared = np.fft.fftfreq(height)[:, None] ** 2 + np.fft.rfftfreq(width) ** 2
    spectrum = np.fft.rfft2(np.random.default_rng(seed).normal(size=(height, width)))
    field = np.fft.irfft2(spectrum * np.exp(-20 * scale_px**2 * squared), (height, width))
    return field / field.std()


def painted_relief(width=96, height=64):
    """Returns the normals and the linear albedo of a bumpy plaque."""
    down, right = np.gradient(smooth_noise(width, height, 3, 1) + 0.12 * smooth_noise(width, height, 1, 2))
    normals = np.stack([-right, down, np.ones_like(down)], axis=2)
    paint = np.stack([smooth_noise(width, height, scale, 3) for scale in (1, 2, 6)], axis=2)
    return normals / np.linalg.norm(normals, axis=2, keepdims=True), np.clip((0.55, 0.4, 0.25) + 0.06 * paint, 0.02, 1)


def photos_of(normals, albedo, lights):
    return [255 * srgb(albedo * np.maximum(normals @ light, 0)[..., None]) for light in lights]
