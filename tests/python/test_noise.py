import os
import signal
import threading
import tracemalloc

import numpy as np
import pytest
from programs import rigscope_json

import rigscope


def white(*shape):
    return np.random.default_rng(1).normal(size=shape)


def test_the_result_and_report_are_the_commands(chain):
    expected = chain("noise")
    result = rigscope.noise(rigscope.read("still.c3d"), distances=[("M1", "M2")], threads=1)
    assert result.to_dict() == expected
    assert result.to_html() == (chain.folder / "noise.html").read_text()
    assert "M1-M2" in repr(result)
    assert result._repr_html_().count("<figure") == len(result.figures()) > 0


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        (
            {"estimator": "mdev", "taus": [1, 10], "fit": False},
            "--estimator mdev --taus 1,10 --no-fit",
        ),
        ({"start": 60, "stop": 300, "clean": False}, "--from 60 --to 300 --no-clean"),
        ({"hampel_sigma": 3, "phase": True, "rate_hz": 60}, "--hampel-sigma 3 --phase --rate 60"),
    ],
)
def test_options_are_the_flags(options, flags, chain):
    chain("still")
    result = rigscope.noise("still.c3d", channels="M1.x", **options)
    assert result.to_dict() == rigscope_json(f"noise still.c3d --channels M1.x {flags}")


def test_white_samples_have_their_closed_form():
    result = rigscope.noise(2 * white(100_000), rate_hz=50, unit="mm")
    assert result.channel()["model"]["white"]["value"] == pytest.approx(2 * 2**2 / 50, rel=0.02)
    tau, dev, low, high = result.curve("value")
    np.testing.assert_allclose(dev[:10], 2 / np.sqrt(50 * tau[:10]), rtol=0.04)
    assert (low < dev).all() and (dev < high).all()


def test_every_form_of_samples_gives_the_same_curve():
    counts = np.round(100 * white(5000, 2))
    counts[100:120] = np.nan
    expected = rigscope.noise(counts[:, 1].copy(), 10, fit=False).curve().dev
    masked = np.ma.masked_array(np.nan_to_num(counts).astype(int), np.isnan(counts))
    for form in (counts, counts.astype(">f4"), counts.tolist(), masked, {"b": counts[:, 1]}):
        np.testing.assert_array_equal(rigscope.noise(form, 10, fit=False).curve(-1).dev, expected)


def test_named_samples_can_give_a_distance():
    names = [f"{marker}.{axis}" for marker in "AB" for axis in "xyz"]
    samples = white(3000, 6) + [0, 0, 0, 500, 0, 0]
    result = rigscope.noise(samples, 10, names=names, unit="mm", distances=[("A", "B")], fit=False)
    assert result.channel("A-B")["sd"] == pytest.approx(np.sqrt(2), rel=0.05)


def test_samples_are_not_copied():
    samples = np.asfortranarray(white(500_000, 2))
    tracemalloc.start()
    rigscope.noise(samples, 100, fit=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 20


def test_another_thread_can_run_and_interrupt_it():
    samples = white(1_000_000)
    finished = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            timer.start()
            finished.append(rigscope.noise(dict.fromkeys(range(2000), samples), 100, threads=1))
    finally:
        signal.signal(signal.SIGINT, previous)
    # Had it kept the GIL, the timer would have fired only after the compiled call had returned.
    assert not finished and "of_columns" in str(caught.traceback[-1].statement)


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (white(100), {}, ValueError, "give rate_hz"),
        (white(100), {"rate_hz": -1}, ValueError, "rate_hz=-1 is not above zero"),
        (white(100), {"rate_hz": "fast"}, TypeError, "rate_hz= must be a number"),
        (white(100), {"rate_hz": 1, "solver": "x"}, ValueError, "one of default, anneal-ants"),
        (white(3, 100), {"rate_hz": 1}, ValueError, r"\(samples, channels\)"),
        ([1, np.inf], {"rate_hz": 1}, ValueError, "holds inf"),
        (["a", "b"], {"rate_hz": 1}, TypeError, "real numbers"),
        (np.ones(100), {"rate_hz": 1}, rigscope.UndeterminedError, None),
        ([], {"rate_hz": 1}, (ValueError, rigscope.UndeterminedError), None),
    ],
)
def test_bad_samples_are_refused(data, options, error, message):
    with pytest.raises(error, match=message):
        rigscope.noise(data, **options)


def test_a_name_stays_text_in_a_notebook():
    page = rigscope.noise({"<script>": white(2000)}, 10)._repr_html_()
    assert "&#60;script&#62;" in page and "<script>" not in page


def test_compare_takes_results_and_files(chain):
    expected = chain("compare")
    assert rigscope.compare(["noise.json", "loud-noise.json"]).to_dict() == expected
    quiet, loud = (rigscope.noise(rigscope.simulate_noise(white=h, duration=60)) for h in (1, 2))
    findings = rigscope.compare({"before": quiet, "after": loud.to_dict()})["findings"]
    assert {(finding["label"], finding["kind"]) for finding in findings} == {("after", "worse")}


def test_kalibr_file_has_the_density(tmp_path):
    names = [f"g{axis} [rad/s]" for axis in "xyz"] + [f"a{axis} [m/s^2]" for axis in "xyz"]
    imu = rigscope.Recording.from_arrays(0.01 * white(20_000, 6), names=names, rate_hz=100)
    with pytest.warns(UserWarning, match="bound"):
        rigscope.noise(imu).save_kalibr(tmp_path / "imu.yaml")
    density = (tmp_path / "imu.yaml").read_text().split("gyroscope_noise_density:")[1].split()[0]
    assert float(density) == pytest.approx(0.01 / np.sqrt(100), rel=0.03)
