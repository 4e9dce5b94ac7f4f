"""The noise of something still: `rigscope noise`, `compare` and `simulate noise`."""

import pathlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError
from ._inputs import Saved, columns_of, is_path, json_text
from ._recording import Channel, Recording, read
from ._result import Result
from ._types import Floats, Path


class Curve(NamedTuple):
    """A stability curve with its 95% band. `tau` is in seconds."""

    tau: Floats
    dev: Floats
    low: Floats
    high: Floats


class NoiseResult(Result):
    """The result of `noise`: docs/formats/noise.md."""

    def channel(self, name: str | int = 0) -> dict[str, Any]:
        """One channel's fields, by its name or place."""
        channels: list[dict[str, Any]] = self["channels"]
        if isinstance(name, int):
            return channels[name]
        return {channel["name"]: channel for channel in channels}[name]

    def curve(self, name: str | int = 0) -> Curve:
        """One channel's curve as arrays, which are empty if the channel has no noise to measure."""
        curve = self.channel(name).get("curve") or {}
        return Curve(*(np.array(curve.get(key, []), dtype=np.float64) for key in Curve._fields))

    def save_kalibr(self, path: Path, topic: str = "/imu0", inflate: float = 1) -> None:
        """Write an IMU's figures as Kalibr's imu.yaml. It warns where a bound stands in."""
        self.save_imu(path, "kalibr", topic=topic, inflate=inflate)

    def save_imu(
        self,
        path: Path,
        program: Literal["kalibr", "vins", "orb-slam3", "openvins"],
        *,
        topic: str = "/imu0",
        inflate: float = 1,
    ) -> None:
        """Write an IMU's figures, times `inflate`, in that program's keys and convention."""
        programs = ["kalibr", "vins", "orb-slam3", "openvins"]
        if program not in programs:
            raise InputError(f"program= must be one of {', '.join(programs)}")
        place = programs.index(program)
        text, notices = _native.noise.imu_yaml(self.to_json(), place, topic, inflate)
        _native.core.write_file(path, text)
        for notice in notices:
            warnings.warn(notice, stacklevel=2)


def noise(
    data: Recording | Channel | Path | ArrayLike | Mapping[str, ArrayLike],
    rate_hz: float | None = None,
    *,
    names: Sequence[str] | None = None,
    unit: str | None = None,
    seed: int = 1,
    threads: int | None = None,
    # Written by scripts/signatures.py from the declared options:
    channels: str | Sequence[str] | None = None,
    distances: Sequence[Sequence[str]] | None = None,
    rigid_bodies: Sequence[Sequence[str]] | None = None,
    start: float | None = None,
    stop: float | None = None,
    scales: str | Mapping[str, Sequence[str]] | None = None,
    phase: bool = False,
    estimator: Literal["oadev", "adev", "mdev", "tdev", "hdev", "ohdev", "totdev"] = "oadev",
    taus: ArrayLike | None = None,
    clean: bool = True,
    hampel_sigma: float | None = None,
    hampel_window: float | None = None,
    fit: bool = True,
    solver: Literal["default", "anneal-ants"] = "default",
    markov_terms: int | None = None,
    tones: int | None = None,
    average: float | None = None,
    terms: str | Sequence[str] | None = None,
    confidence: float | None = None,
    remove_drift: bool = False,
) -> NoiseResult:
    """Clean each channel, compute its stability curve and spectrum, and fit a noise model.

    Args:
        data: A recording, one of its channels or a file; or evenly spaced samples, as an array
            (samples) or (samples, channels), a dict of arrays or a data frame. NaN marks a missing
            sample. Contiguous float64 columns are not copied.
        rate_hz: Needed for samples; for a file, it replaces the file's.
        names: Of the samples' channels.
        unit: Of the samples.

    Keyword Args:
        channels: Only these channels or markers; * matches any text.
        distances: Add the distance of each pair of markers.
        rigid_bodies: Add the rotation and all distances of each rigid body's markers.
        start: Start this long after the first sample. In seconds.
        stop: Stop this long after the first sample. In seconds.
        scales: What one raw count is, as in 'g*=0.05deg/s'.
        phase: The values are phase: the integral of what is to be analysed.
        estimator: The curve's statistic.
        taus: The curve's averaging times (default: 15 per decade). In seconds.
        clean: If False: Keep the outliers.
        hampel_sigma: Use the plain Hampel filter with this threshold; the paper's is 3.
        hampel_window: The filter's reach to each side (default 1s). In seconds.
        fit: If False: Fit no noise model.
        solver: Fit the spectrum by likelihood, or the curve as the paper does.
        markov_terms: Fit exactly this many Markov terms (default: by evidence).
        tones: Report at most this many tones; anneal-ants fits exactly so many.
        average: Give the standard error of an average this long (default 1s). In seconds.
        terms: Fit only these: white, flicker, random-walk, blue, violet, markov, phase-markov,
            tone, filter.
        confidence: Of the curve's band; 0.683 gives one standard deviation (default 0.95).
        remove_drift: Take a linear drift out first, and report it.

    Raises:
        UndeterminedError: No channel has noise to measure.
    """
    arguments = dict(locals())
    if is_path(data):
        data, rate_hz = read(data, rate_hz=rate_hz), None
    if isinstance(data, Channel):
        names, unit, rate_hz = names or [data.name], unit or data.unit, rate_hz or data.rate_hz
    if not isinstance(data, Recording):
        if rate_hz is None:
            raise InputError("samples need their rate: give rate_hz=")
        if not (channels or distances or rigid_bodies or scales):
            arguments.update(unit=unit, rate_hz=rate_hz)
            return NoiseResult(_native.noise.of_columns(columns_of(data, names), arguments))
        samples, units = dict(columns_of(data, names)), {"*": unit} if unit else None
        data = Recording.from_arrays(samples, rate_hz=rate_hz, units=units)
    elif rate_hz is not None and not np.allclose([c.rate_hz for c in data], rate_hz, rtol=1e-3):
        raise InputError("the recording has another rate; to replace it, give rate_hz= to read()")
    return NoiseResult(_native.noise.of_recording(data._native, arguments))


def compare(
    results: Sequence[Saved] | Mapping[Any, Saved],
    *,
    # Written by scripts/signatures.py from the declared options:
    false_alarm: float | None = None,
    tolerance: float | None = None,
    baseline_count: int | None = None,
) -> Result:
    """Compare noise results with the first: a health check, or a camera-count study.

    Args:
        results: Results of `noise` or their files. In a dict the keys are their labels, and labels
            that are numbers count cameras.

    Keyword Args:
        false_alarm: The chance of any finding when nothing changed (default 0.05).
        tolerance: Ignore changes of the deviation below this fraction (default 0.03).
        baseline_count: So many results, from the first, are the baseline together (default 1).
    """
    arguments = dict(locals())
    if not isinstance(results, Mapping):
        labelled: dict[str, Saved] = {}
        for place, result in enumerate(results):
            label = pathlib.Path(result).stem if is_path(result) else None
            if label is None or label in labelled:
                label = f"result {place + 1}"
            labelled[label] = result
        results = labelled
    texts = {label: json_text(result) for label, result in results.items()}
    return Result(_native.noise.compare(texts, arguments))


def simulate_noise(
    like: Saved | None = None,
    *,
    seed: int = 1,
    # Written by scripts/signatures.py from the declared options:
    duration: float | None = None,
    rate_hz: float | None = None,
    random_walk: float | None = None,
    flicker: float | None = None,
    white: float | None = None,
    blue: float | None = None,
    violet: float | None = None,
    markov: ArrayLike | None = None,
    tones: ArrayLike | None = None,
    markers: int | None = None,
    imu: bool = False,
    spikes: float | None = None,
    gaps: float | None = None,
    gap_length: float | None = None,
    drift: float | None = None,
) -> Recording:
    """Make a still recording: the channels of a noise result, or one channel with these terms.

    Args:
        like: A result of `noise` whose channels to imitate.

    Keyword Args:
        duration: The recording's length (default 1h, or the result's). In seconds.
        rate_hz: Its rate (default 120Hz, or the result's). In hertz.
        random_walk: h of the one-sided density h f^-2 (default 0).
        flicker: h of the one-sided density h f^-1 (default 0).
        white: h of the one-sided density h f^0 (default 0).
        blue: h of the one-sided density h f^1 (default 0).
        violet: h of the one-sided density h f^2 (default 0).
        markov: Each Gauss-Markov term's q and correlation time.
        tones: Each tone's amplitude and frequency.
        markers: Make this many markers in mm (default 2, unless terms are given).
        imu: Make a gyro and an accelerometer in SI.
        spikes: The share of samples with a spike (default 0).
        gaps: The share of samples that are missing (default 0).
        gap_length: The gaps' mean length (default 0.5s). In seconds.
        drift: Add this change per second (default 0).
    """
    arguments = dict(locals())
    has_pairs = any(pairs is not None and np.size(pairs) for pairs in (markov, tones))
    if like is None and not any(
        (random_walk, flicker, white, blue, violet, has_pairs, markers, imu)
    ):
        raise InputError("give either a result to imitate, or terms such as white=1e-6")
    arguments["like"] = None if like is None else json_text(like)
    return Recording(_native.noise.simulate(arguments))
