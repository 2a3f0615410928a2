"""A participant in "Your own eyes", who sees only the canvas and answers with the keys."""

import base64
import json
import re

import nbformat
import numpy as np
from scipy import ndimage

from stereolib import Stereogram
from stereolib.models.maiello2020 import PX_PER_DEG
from tools.refresh import ROOT

CARD_PX = 204
#: The distance at which that card gives the library's scale.
DISTANCE_CM = round(PX_PER_DEG / np.tan(np.radians(1)) * 5.398 / CARD_PX, 3)
KEYS = {"left": "ArrowLeft", "right": "ArrowRight", "near": "ArrowDown", "far": "ArrowUp"}
OTHER = {"left": "right", "right": "left", "near": "far", "far": "near"}

# Seeds the page, and keeps each stimulus as it appears.
WATCH = """
let state = 1;
Math.random = () => {
  state = (state + 0x9e3779b9) | 0;
  let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
};
const stage = () => document.querySelector("#eyes dialog");
let seen, box, wake = () => {};
window.packed = (image) =>
  btoa(Array.from(image.data.filter((_, k) => k % 4 < 2), (v) => String.fromCharCode(v)).join(""));
new MutationObserver(() => {
  if (stage()?.dataset.phase === "stimulus") {
    const canvas = stage().querySelector("canvas");
    seen = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    box = canvas.getBoundingClientRect();
  }
  wake();
}).observe(document, { subtree: true, childList: true, attributeFilter: ["data-phase"] });
window.nextTurn = () => new Promise((resolve) => {
  wake = () => {
    const phase = stage() ? stage().dataset.phase : "closed";
    if (!["answer", "form", "closed"].includes(phase)) return;
    wake = () => {};
    if (phase !== "answer") return resolve({ phase });
    resolve({ phase, box, pixels: packed(seen), tilt: stage().textContent.includes("Left") });
  };
  wake();
});
"""


def chapter_cells():
    return nbformat.read(ROOT / "book/beyond/your_eyes.ipynb", as_version=4).cells


def saved_settings():
    outputs = (output for cell in chapter_cells() for output in cell.get("outputs", []))
    pages = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    return json.loads(re.search(r'id="eyes-settings">(.*?)</script>', pages)[1])


def through_glasses(pixels):
    """The red channel to the left eye and the green to the right, as contrast in linear light."""
    codes = np.frombuffer(base64.b64decode(pixels), np.uint8) / 255
    light = np.where(codes < 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)
    side = round((codes.size / 2) ** 0.5)
    return Stereogram(*np.moveaxis(2 * light.reshape(side, side, 2) - 1, 2, 0))


def set_up(page, *, name="Zoë", form="short", card_px=CARD_PX, distance_cm=DISTANCE_CM, red="left"):
    page.get_by_role("button", name="Start", exact=True).click()
    page.get_by_label("Width").fill(str(card_px))
    page.get_by_role("button", name="Continue").click()
    page.get_by_label("A name").fill(name)
    page.get_by_label("From your eyes").fill(str(distance_cm))
    page.get_by_label("Length").select_option(form)
    page.get_by_role("button", name="Continue").click()
    for eye in ("left", "right"):
        page.get_by_role("button", name="The circle" if eye == red else "The square").click()


def take_part(page, answer, *, trials=10_000, press=None):
    """Give ``answer(pair, is_tilt)`` on each trial, and return what was seen on each."""
    turns = []
    while len(turns) < trials and (turn := page.evaluate("nextTurn()"))["phase"] != "closed":
        if turn["phase"] == "form":
            page.keyboard.press("Enter")
            continue
        turns.append({**turn, "pair": through_glasses(turn["pixels"])})
        choice = answer(turns[-1]["pair"], turn["tilt"])
        press(choice) if press else page.keyboard.press(KEYS[choice])
    return turns


def stored(page):
    return page.evaluate("Eyes.store.load()")


def download(page, kind, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=f"Download {kind}").click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def _ring(shape, inner_deg, outer_deg):
    """The rows and columns of the pixels in a ring."""
    radius = np.hypot(*(np.indices(shape) - (shape[0] - 1) / 2)) / PX_PER_DEG
    return np.nonzero((inner_deg < radius) & (radius < outer_deg))


def _waves(places, frequency_cpd, tilt):
    """A sine and a cosine whose ridges' tops lean that way."""
    rows, columns = places
    cycles = frequency_cpd * (columns + (rows if tilt == "right" else -rows)) / PX_PER_DEG / 2**0.5
    return np.stack([np.sin(2 * np.pi * cycles), np.cos(2 * np.pi * cycles)], axis=1)


def stronger_tilt(values, frequencies_cpd):
    """The tilt of the ripple that best fits a map of the fovea."""
    places = _ring(values.shape, 0.4, 2.4)
    known = np.nan_to_num(values[places])

    def error(tilt, frequency):
        terms = np.column_stack([_waves(places, frequency, tilt), np.ones(known.size)])
        return np.linalg.lstsq(terms, known)[1][0]

    return min((error(t, f), t) for t in ("left", "right") for f in frequencies_cpd)[1]


def measure_corrugation(pair, frequencies_cpd, ring_deg=(0.4, 2)):
    """The tilt, frequency and peak-to-trough arcsec that best explain the eyes' difference."""
    places = _ring(pair.shape, *ring_deg)
    derivative = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
    slope = ndimage.correlate1d((pair.left + pair.right) / 2, derivative)[places]
    fits = []
    for tilt in ("left", "right"):
        for frequency in frequencies_cpd:
            terms = slope[:, None] * _waves(places, frequency, tilt)
            weights, error = np.linalg.lstsq(terms, (pair.right - pair.left)[places])[:2]
            fits.append((error[0], tilt, frequency, 7200 * np.hypot(*weights) / PX_PER_DEG))
    return min(fits)[1:]


def measure_dots(pair):
    """The disc's disparity in arcsec, and the correlation between the eyes there."""
    rows, columns = _ring(pair.shape, 0.3, 1.1)

    def correlation(shift):
        left = ndimage.map_coordinates(pair.left, [rows, columns + shift / 2], order=1)
        right = ndimage.map_coordinates(pair.right, [rows, columns - shift / 2], order=1)
        return np.corrcoef(left, right)[0, 1], np.corrcoef(abs(left), abs(right))[0, 1]

    shift = max(np.arange(-4, 4.01, 0.2), key=lambda shift: correlation(shift)[1])
    return 3600 * shift / PX_PER_DEG, correlation(shift)[0]


def perfect(pair, is_tilt):
    if is_tilt:
        return measure_corrugation(pair, [0.18, 0.35, 0.71, 1.41])[0]
    return "near" if measure_dots(pair)[0] > 0 else "far"
