"""The peer: a plain 18-state error-state Kalman filter on position fixes, in NumPy."""

import numpy as np
from accuracy import Array

EYE = np.eye(3)


def skew(v: Array) -> Array:
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def exp(v: Array) -> Array:
    angle = np.sqrt(v @ v) + 1e-30
    k = skew(v / angle)
    return EYE + np.sin(angle) * k + (1 - np.cos(angle)) * k @ k


def run(imu: Array, fixes: Array, rotation: Array, offset: float) -> Array:
    """Returns each sample's position and its deviations."""
    x = np.zeros(18)  # Position, velocity, attitude error, two biases, optical error.
    x[:3] = fixes[0, 1:4]
    p = np.diag(np.repeat([1e-4, 1e-2, 1e-4, 1e-4, 1e-2, 1e-8], 3))
    q = np.diag(np.repeat([0, 1e-4, 1e-6, 1e-9, 1e-5, 1e-9], 3))
    h = np.hstack([EYE, np.zeros((3, 12)), EYE])
    f = np.eye(18)
    gravity = np.array([0, 0, -9.81])
    out = np.zeros((len(imu), 6))
    k = 0
    for i in range(1, len(imu)):
        dt = imu[i, 0] - imu[i - 1, 0]
        force = rotation @ (imu[i, 4:7] - x[12:15])
        x[:3] += (x[3:6] + (force + gravity) * dt / 2) * dt
        x[3:6] += (force + gravity) * dt
        rotation = rotation @ exp((imu[i, 1:4] - x[9:12]) * dt)
        f[:3, 3:6] = EYE * dt
        f[3:6, 6:9] = -skew(force) * dt
        f[3:6, 12:15] = f[6:9, 9:12] = -rotation * dt
        p = f @ p @ f.T + q * dt
        if k < len(fixes) and fixes[k, 0] + offset <= imu[i, 0]:
            gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + 1e-6 * EYE)
            x += gain @ (fixes[k, 1:4] - h @ x)
            p -= gain @ h @ p
            rotation = exp(x[6:9]) @ rotation
            x[6:9] = 0
            k += 1
        out[i, :3], out[i, 3:] = x[:3], np.sqrt(p.diagonal()[:3])
    return out
