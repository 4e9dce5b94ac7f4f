"""Seeded scenes for the marker trial: a rendered ball and a person over real photographs, as video.

It shares no code with rigscope. The ball is a lit sphere, sampled over each pixel and over the
exposure, and mixed in linear light.
"""

import json
import subprocess
from pathlib import Path
from typing import Any

import cv2
import numpy as np

Array = Any
WIDTH, HEIGHT, RATE, FRAMES, CAMERAS = 640, 480, 30, 90, 4
GAMMA = 2.2
PERSON_DEPTH = 4.2
KINDS = ("across", "in depth", "on a stem")
CLOTHES = ("range/tum-fr1-rpy/rgb",)
ROOMS = (
    "lasers/tapas",
    "lasers/vertical-boards/images",
    "range/tum-fr1-rpy/rgb",
    "cameras/stereo-opencv",
    "cameras/fisheye",
    "cameras/four-charuco/side",
)


def photograph(data: Path, folders: tuple[str, ...], random: np.random.Generator) -> Array:
    folder = data / random.choice(folders)
    files = sorted(path for path in folder.iterdir() if path.suffix in (".png", ".jpg"))
    grey = cv2.imread(str(files[random.integers(len(files))]), cv2.IMREAD_GRAYSCALE)
    return cv2.resize(grey, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)


class Scene:
    """The world is near the first camera's frame: x right, y down and z ahead, in metres."""

    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.kind = KINDS[seed % len(KINDS)]
        self.focal = random.uniform(650, 900)
        in_depth = self.kind == "in depth"
        spacing = random.uniform(0.25, 0.4) if in_depth else random.uniform(0.5, 1.0)
        self.eyes = spacing * np.array([[-0.5, 0, 0], [0.5, 0, 0], [-1, -0.6, 0.2], [1, -0.6, 0.2]])
        self.turns = []
        for eye in self.eyes:
            ahead = np.array([0, 0, 3.0]) - eye
            ahead /= np.linalg.norm(ahead)
            right = np.cross([0, 1, 0], ahead)
            right /= np.linalg.norm(right)
            self.turns.append(np.array([right, np.cross(ahead, right), ahead]))
        # In depth it grows from 3 to 30 px across. Otherwise it is 5 to 24 px.
        self.radius = (15 * 1.2 if in_depth else 3 * random.uniform(2.5, 12)) / self.focal
        self.speed = [1, 3, 8, 15, 25, 40][seed // len(KINDS) % 6]
        if self.kind == "on a stem":
            self.speed = min(self.speed, 15)
        self.phases = random.uniform(0, 2 * np.pi, 6)
        self.exposure = random.uniform(0.05, 0.5)
        self.albedo = 0.02 if random.random() < 0.2 else random.uniform(0.7, 1.5)
        self.light = np.array([random.uniform(-0.8, 0.8), -0.8, -0.8])
        self.light /= np.linalg.norm(self.light)
        self.ambient = random.uniform(0.25, 0.8)
        self.lamps = random.uniform([-1, -0.9, 4], [1, 0.9, 5], (4, 3))
        self.walk = random.uniform(-0.9, 0.9, 2)
        if in_depth:  # Beside the flight, which would otherwise be hidden.
            self.walk = np.sign(self.walk[0]) * (0.6 + 0.5 * np.abs(self.walk))

    def marker(self, frame: float) -> Array:
        if self.kind == "in depth":
            s = (frame - 10) / 69
            z = 12 - 10.8 * s
            arc = 1.6 * (s - 0.55) ** 2 - 0.48 * (1 - s) - 0.3 * s
            return np.array([0.9 * np.sin(self.phases[0]) * (1 - s), arc, z])
        if self.kind == "on a stem":  # It rests for a third of the time.
            moving = max(frame - 30, 0)
            frame = moving**2 / (moving + 5)
        angle = frame * self.speed / (0.75 * self.focal / 3)
        wave = np.sin(angle * np.array([0.9, 0.7, 0.45]) + self.phases[:3])
        return np.array([0, 0, 3]) + np.array([0.65, 0.45, 0.4]) * wave

    def is_there(self, frame: int) -> bool:
        if self.kind == "in depth":
            return 10 <= frame < 80
        return self.kind == "on a stem" or (frame >= 10 and not 50 <= frame < 60)

    def project(self, camera: int, point: Array) -> tuple[Array, float]:
        """The pixel, and pixels per metre there."""
        seen = self.turns[camera] @ (point - self.eyes[camera])
        scale = self.focal / seen[2]
        return seen[:2] * scale + [(WIDTH - 1) / 2, (HEIGHT - 1) / 2], scale

    def draw_ball(
        self, image: Array, camera: int, path: list[Array], radius: float, albedo: float
    ) -> None:
        places = [self.project(camera, point) for point in path]
        pixels = np.array([pixel for pixel, _ in places])
        size = radius * max(scale for _, scale in places)
        low = np.clip(pixels.min(0) - size - 1, 0, [WIDTH, HEIGHT]).astype(int)
        high = np.clip(pixels.max(0) + size + 3, 0, [WIDTH, HEIGHT]).astype(int)
        if (high <= low).any():
            return
        fine = 4 if size < 6 else 2
        x, y = (
            ((np.arange(a * fine, b * fine) + 0.5) / fine - 0.5).astype(np.float32)
            for a, b in zip(low, high, strict=True)
        )
        light = self.turns[camera] @ self.light
        cover = colour = np.zeros((len(y), len(x)), np.float32)
        for (u, v), scale in places:
            nx, ny = (x[None] - u) / (radius * scale), (y[:, None] - v) / (radius * scale)
            depth = 1 - nx**2 - ny**2
            lit = nx * light[0] + ny * light[1] - np.sqrt(depth.clip(0)) * light[2]
            cover = cover + (depth > 0)
            colour = colour + (depth > 0) * (self.ambient + (1 - self.ambient) * lit.clip(0))
        cover, colour = (
            cv2.resize(a.astype(np.float32) / len(path), high - low, interpolation=cv2.INTER_AREA)
            for a in (cover, colour)
        )
        part = image[low[1] : high[1], low[0] : high[0]]
        part += albedo * colour - cover * part

    def draw_limb(
        self, image: Array, camera: int, ends: list[Array], width: float, paint: Array
    ) -> None:
        (a, scale), (b, _) = (self.project(camera, end) for end in ends)
        size = width * scale
        low = np.clip(np.minimum(a, b) - size - 2, 0, [WIDTH, HEIGHT]).astype(int)
        high = np.clip(np.maximum(a, b) + size + 3, 0, [WIDTH, HEIGHT]).astype(int)
        if (high <= low).any():
            return
        x, y = (np.arange(low[i], high[i], dtype=np.float32) - np.float32(a[i]) for i in (0, 1))
        dx, dy = np.float32(b - a)
        along = ((x * dx + y[:, None] * dy) / (dx * dx + dy * dy)).clip(0, 1)
        cover = (
            np.float32(size / 2 + 0.5) - np.hypot(x - along * dx, y[:, None] - along * dy)
        ).clip(0, 1)
        # The texture moves with the limb, and is the same in every camera.
        zoom = 200 / scale
        to_paint = np.array([[zoom, 0, 320 + zoom * x[0]], [0, zoom, 160 + zoom * y[0]]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        texture = cv2.warpAffine(
            paint, to_paint, high - low, flags=flags, borderMode=cv2.BORDER_REFLECT
        )
        part = image[low[1] : high[1], low[0] : high[0]]
        part += cover * (texture - part)

    def draw_person(self, image: Array, camera: int, frame: int, cloth: Array, skin: Array) -> None:
        x = np.interp(frame, [0, FRAMES], self.walk)
        neck = np.array([x, -0.55 + 0.02 * np.sin(frame / 2.5), PERSON_DEPTH])
        self.draw_limb(
            image, camera, [np.add(neck, [0, 0.2, 0]), np.add(neck, [0, 0.9, 0])], 0.4, cloth
        )
        self.draw_limb(
            image, camera, [np.add(neck, [0, -0.17, 0]), np.add(neck, [0, -0.08, 0])], 0.17, skin
        )
        self.draw_limb(image, camera, [np.add(neck, [0, -0.05, 0]), neck], 0.1, skin)
        for side in (-1, 1):
            swing = 0.7 + 0.6 * np.sin(frame / 5 + self.phases[4 + (side > 0)])
            reach = np.array([side * np.sin(swing), np.cos(swing), -0.3])
            shoulder = np.add(neck, [0.2 * side, 0.1, 0])
            self.draw_limb(image, camera, [shoulder, shoulder + 0.5 * reach], 0.09, cloth)
            self.draw_limb(
                image, camera, [shoulder + 0.53 * reach, shoulder + 0.6 * reach], 0.08, skin
            )

    def draw(
        self, room: Array, camera: int, frame: int, cloth: Array, skin: Array
    ) -> tuple[Array, float]:
        """The light, and the grey levels that the ball changes; 0 unless all of it is in sight."""
        image = room.copy()
        centre = self.marker(frame)
        if centre[2] < PERSON_DEPTH:
            self.draw_person(image, camera, frame, cloth, skin)
        if self.kind == "on a stem":
            grip = centre + 4 * self.radius * np.array([np.sin(self.phases[3]), 1.2, 0.2])
            self.draw_limb(image, camera, [centre, grip], 0.5 * self.radius, skin)
            self.draw_limb(image, camera, [grip, np.add(grip, [0.1, 0.3, 0])], 0.07, skin)
        (u, v), scale = self.project(camera, centre)
        size = self.radius * scale
        is_whole = size < u < WIDTH - 1 - size and size < v < HEIGHT - 1 - size
        core = tuple(slice(round(at - 0.7 * size), round(at + 0.7 * size) + 1) for at in (v, u))
        without = image[core].copy()
        if self.is_there(frame):
            times = frame + self.exposure * (np.arange(15) - 7) / 15
            self.draw_ball(image, camera, [self.marker(t) for t in times], self.radius, self.albedo)
        ball = image[core].copy()
        if centre[2] >= PERSON_DEPTH:
            self.draw_person(image, camera, frame, cloth, skin)
        if not (self.is_there(frame) and is_whole and (image[core] == ball).all()):
            return image, 0
        change = ball.clip(0, 1) ** (1 / GAMMA) - without.clip(0, 1) ** (1 / GAMMA)
        return image, 255 * np.abs(change).mean() + 1e-3

    def write(self, data: Path, folder: Path) -> None:
        """Writes cam0.mp4 and on, rig.json, and last truth.json."""
        random = self.random
        linear = (np.arange(256, dtype=np.float32) / 255) ** GAMMA
        cloth = 0.6 * linear[cv2.GaussianBlur(photograph(data, CLOTHES, random), (0, 0), 1)]
        skin = 0.2 + 0.25 * linear[photograph(data, CLOTHES, random)]
        blur, quality = random.uniform(0.5, 1.0), random.integers(20, 28)
        noise = random.normal(0.5, random.uniform(1, 3), (2 * HEIGHT, WIDTH)).astype(np.float32)
        contrast = np.zeros((FRAMES, CAMERAS))
        for camera in range(CAMERAS):
            room = random.uniform(0.4, 0.9) * linear[photograph(data, ROOMS, random)]
            for lamp in self.lamps:
                self.draw_ball(room, camera, [lamp], 0.025, 3)
            frames = []
            for frame in range(FRAMES):
                image, contrast[frame, camera] = self.draw(room, camera, frame, cloth, skin)
                image = 255 * cv2.pow(
                    cv2.GaussianBlur(image, (0, 0), blur).clip(1e-6, 1), 1 / GAMMA
                )
                top = random.integers(HEIGHT)
                frames.append((image + noise[top : top + HEIGHT]).clip(0, 255).astype(np.uint8))
            command = (
                f"ffmpeg -v error -y -f rawvideo -pix_fmt gray -s {WIDTH}x{HEIGHT} -r {RATE} -i - "
                f"-threads 1 -c:v libx264 -preset veryfast -crf {quality} -pix_fmt yuv420p"
            ).split()
            subprocess.run(
                [*command, folder / f"cam{camera}.mp4"],
                input=np.array(frames).tobytes(),
                check=True,
            )
        lens = {"width": WIDTH, "height": HEIGHT, "fx": self.focal, "fy": self.focal}
        lens |= {"cx": (WIDTH - 1) / 2, "cy": (HEIGHT - 1) / 2}
        poses = [
            {
                "rotation": cv2.Rodrigues(turn)[0].ravel().tolist(),
                "translation": (-turn @ eye).tolist(),
            }
            for turn, eye in zip(self.turns, self.eyes, strict=True)
        ]
        cameras = [
            {"name": f"cam{c}", **lens, "camera_from_world": pose} for c, pose in enumerate(poses)
        ]
        (folder / "rig.json").write_text(
            json.dumps({"format": "rigscope.rig", "version": 1, "cameras": cameras})
        )
        (folder / "truth.json").write_text(json.dumps({"contrast": contrast.tolist()}))
