"""Radios and places for the tests."""

import numpy as np
import pandas as pd
import tomli_w

RADIO = {
    "format_version": 1,
    "frequency_mhz": 915,
    "power_dbm": 14,
    "sensitivity_dbm": -123,
    "margin_db": 12,
    "station": {"height_m": 3, "gain_dbi": 2},
    "gateway": {"height_m": 12, "gain_dbi": 3, "price": 1500},
}


def radio_file(folder, **changes):
    content = {key: value for key, value in (RADIO | changes).items() if value is not None}
    (folder / "radio.toml").write_text(tomli_w.dumps(content))
    return folder / "radio.toml"


def scattered(count, seed, prefix):
    x, y = np.random.default_rng(seed).random((2, count))
    names = [f"{prefix}{number}" for number in range(count)]
    return pd.DataFrame({"station": names, "x": 600_000 + 21_000 * x, "y": 5_200_000 + 17_000 * y})
