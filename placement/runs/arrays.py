"""NumPy archives without pickle and without time stamps, so that equal runs give equal files."""

import io
import zipfile
from collections.abc import Mapping

import numpy as np

_MOST_COMPRESSED = 8_000_000  # bytes; larger arrays of measurements shrink little, and slowly


def pack_arrays(arrays: Mapping[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            if array.nbytes > _MOST_COMPRESSED:
                with archive.open(member, "w", force_zip64=True) as file:  # piece by piece, without a copy
                    np.save(file, array, allow_pickle=False)
            else:
                np.save(content := io.BytesIO(), array, allow_pickle=False)
                archive.writestr(member, content.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def unpack_arrays(content: bytes) -> dict[str, np.ndarray]:
    """Any damage is a `ValueError`, whichever of the zip, zlib and NumPy readers meets it first."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            return {name: archive[name] for name in archive.files}
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError("it is cut short or damaged") from error
