"""The colours and markers of all figures. Sentences and tables can name them without loading Matplotlib."""

from typing import Any

# Okabe and Ito's palette, which colour-blind readers can tell apart. Shapes repeat every distinction.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
SKY = "#56b4e9"
PINK = "#cc79a7"
GREY = "#767676"
INK = "#1c2733"
STAR: dict[str, Any] = {"marker": "*", "markersize": 15, "color": ORANGE, "mec": INK, "mew": 0.7, "ls": ""}
NEW: dict[str, Any] = {"marker": "o", "color": RED, "markeredgecolor": "white", "markeredgewidth": 1.1}
EXISTING = NEW | {"marker": "s", "color": BLUE}
