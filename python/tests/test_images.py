"""Masks and initial fields that are given as arrays."""

from typing import Any

import numpy as np
import pytest
from cases import DECAY, assert_same_series, decayed

import gtransnet

SPACING = 0.05


def channel(pixels: Any, initial: dict[str, Any], **keys: Any) -> dict[str, Any]:
    return {
        **DECAY,
        "domain": {"shape": "image", "file": pixels, "spacing": SPACING, **keys},
        "initial": initial,
    }


def lower_half() -> Any:
    """The rectangle of DECAY, in a frame twice as high."""
    mask = np.zeros((40, 40), dtype=bool)
    mask[:, :20] = True
    return mask


@pytest.mark.parametrize(
    "layout",
    [np.asarray, np.asfortranarray, lambda mask: 255 * mask.astype(np.uint8), lambda mask: 1.0 * mask],
)
def test_a_mask_is_indexed_by_x_and_then_y(layout: Any) -> None:
    run = gtransnet.run(channel(layout(lower_half()), DECAY["initial"]))
    assert run.sample([1.7, 0.9]) == pytest.approx(decayed(1.7, 0.1), abs=1e-3)


def test_an_initial_array_goes_pixel_for_pixel_with_the_mask() -> None:
    centres = SPACING * (np.arange(40) + 0.5)
    u = np.where(lower_half(), decayed(centres, 0)[:, None], np.nan)
    run = gtransnet.run(channel(lower_half(), {"file": u}))
    assert run.sample([0.5, 0.2]) == pytest.approx(decayed(0.5, 0.1), abs=2e-3)


def test_labels_are_named_unless_the_case_chooses() -> None:
    labels = 2 * lower_half().astype(int)
    labels[:, 30:] = 1
    with pytest.warns(gtransnet.CaseWarning, match=r"domain\.file holds the values 0 .*inside: 2\."):
        unchosen = gtransnet.run(channel(labels, DECAY["initial"]))
    assert_same_series(unchosen, gtransnet.run(channel(labels, DECAY["initial"], inside="value == 2")))


def test_an_empty_mask_is_refused() -> None:
    with pytest.raises(gtransnet.CaseError, match="only the value 0"):
        gtransnet.run(channel(np.zeros((8, 8), dtype=bool), DECAY["initial"]))
