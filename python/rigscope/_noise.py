"""The noise of something still: `rigscope noise`, `compare` and `simulate noise`."""

import pathlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError
from ._inputs import Floats, Path, Saved, assignments, columns_of, is_path, json_text
from ._recording import Channel, Recording, read
from ._result import Result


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

    def save_kalibr(self, path: Path, topic: str = "/imu0") -> None:
        """Write an IMU's figures as Kalibr's imu.yaml. It warns where a bound stands in."""
        text, notices = _native.noise.kalibr(self.to_json(), topic)
        _native.core.write_file(path, text)
        for notice in notices:
            warnings.warn(notice, stacklevel=2)


def noise(
    data: Recording | Channel | Path | ArrayLike | Mapping[str, ArrayLike],
    rate_hz: float | None = None,
    *,
    names: Sequence[str] | None = None,
    unit: str | None = None,
    channels: str | Sequence[str] | None = None,
    distances: Sequence[Sequence[str]] = (),
    rigid_bodies: Sequence[Sequence[str]] = (),
    scales: Mapping[str, str] | None = None,
    start: float | None = None,
    stop: float | None = None,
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
    seed: int = 1,
    threads: int | None = None,
) -> NoiseResult:
    """Clean each channel, compute its stability curve and spectrum, and fit a noise model.

    Args:
        data: A recording, one of its channels or a file; or evenly spaced samples, as an array
            (samples) or (samples, channels), a dict of arrays or a data frame. NaN marks a missing
            sample. Contiguous float64 columns are not copied.
        rate_hz: Needed for samples; for a file, it replaces the file's.
        names: Of the samples' channels.
        unit: Of the samples.
        channels: Only these channels or markers; `*` matches any text.
        distances: Pairs of markers, such as `[("M1", "M2")]`. Each adds the channel "M1-M2".
        rigid_bodies: Three or more markers each. Adds the body's rotation and all its distances.
        scales: What one raw count is, as in `{"g*": "0.05deg/s"}`.
        start: Where to begin, in seconds after the first sample.
        stop: Where to end.
        phase: The values are the integral of what is to be analysed.
        estimator: The curve's statistic.
        taus: The curve's averaging times in seconds; by default 15 per decade.
        clean: Treat outliers as missing.
        hampel_sigma: Use the plain Hampel filter with this threshold instead.
        hampel_window: The filter's reach to each side, in seconds.
        fit: Fit a noise model.
        solver: Fit the spectrum by likelihood, or the curve by annealing and ant colonies.
        markov_terms: Fit exactly this many; by default the evidence decides.
        tones: Report at most this many.
        average: Give the standard error of an average this many seconds long.

    Raises:
        UndeterminedError: No channel has noise to measure.
    """
    arguments = dict(locals(), scales=assignments(scales))
    if is_path(data):
        data, rate_hz = read(data, rate_hz=rate_hz), None
    if isinstance(data, Channel):
        names, unit, rate_hz = names or [data.name], unit or data.unit, rate_hz or data.rate_hz
    if not isinstance(data, Recording):
        if rate_hz is None:
            raise InputError("samples need their rate: give rate_hz")
        if not (channels or distances or rigid_bodies or scales):
            arguments.update(unit=unit, rate_hz=rate_hz)
            return NoiseResult(_native.noise.of_columns(columns_of(data, names), arguments))
        samples, units = dict(columns_of(data, names)), {"*": unit} if unit else None
        data = Recording.from_arrays(samples, rate_hz=rate_hz, units=units)
    elif rate_hz is not None and not np.allclose([c.rate_hz for c in data], rate_hz, rtol=1e-3):
        raise InputError("the recording has another rate; to replace it, give rate_hz to read()")
    return NoiseResult(_native.noise.of_recording(data._native, arguments))


def compare(
    results: Sequence[Saved] | Mapping[Any, Saved],
    *,
    false_alarm: float | None = None,
    tolerance: float | None = None,
) -> Result:
    """Compare noise results with the first: a health check, or a camera-count study.

    Args:
        results: Results of `noise` or their files. In a dict the keys are their labels, and labels
            that are numbers count cameras.
        false_alarm: The chance of any finding when nothing has changed.
        tolerance: Ignore changes of the deviation below this fraction.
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
    duration: float | None = None,
    rate_hz: float | None = None,
    random_walk: float = 0,
    flicker: float = 0,
    white: float = 0,
    blue: float = 0,
    violet: float = 0,
    markov: Sequence[tuple[float, float]] | None = None,
    tones: Sequence[tuple[float, float]] | None = None,
    spikes: float = 0,
    gaps: float = 0,
    seed: int = 1,
) -> Recording:
    """Make a still recording: the channels of a noise result, or one channel with these terms.

    Args:
        like: A result of `noise` whose channels to imitate.
        duration: In seconds; by default an hour, or the result's.
        rate_hz: By default 120, or the result's.
        random_walk: With the next four, the one-sided coefficients h₋₂ … h₂.
        markov: Pairs (q, correlation time).
        tones: Pairs (amplitude, frequency).
        spikes: The share of samples with a spike.
        gaps: The share of samples that are missing.
    """
    arguments = dict(locals(), markov=markov or None, tones=tones or None)
    if (like is None) != any((random_walk, flicker, white, blue, violet, markov, tones)):
        raise InputError("give either a result to imitate, or terms such as white=1e-6")
    arguments["like"] = None if like is None else json_text(like)
    return Recording(_native.noise.simulate(arguments))
