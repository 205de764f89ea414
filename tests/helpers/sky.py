"""Painted fisheye pictures, and their camera file."""

import struct
import zlib
from datetime import datetime

import numpy as np
import yaml
from PIL import Image
from pyorbital.astronomy import get_alt_az

CAMERA = {
    "name": "roof",
    "latitude": 50.0,
    "longitude": 8.0,
    "time": {"pattern": "%Y%m%d_%H%M%S", "utc_offset_hours": 1},
    "lens": {
        "projection": "equidistant",
        "center_row": 205.0,
        "center_column": 196.0,
        "pixels_per_degree": 2.2,
        "rotation": 12.0,
    },
}


def camera_file(folder, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "camera.yaml").write_text(
        yaml.safe_dump({key: value for key, value in (CAMERA | changes).items() if value is not None})
    )
    return folder / "camera.yaml"


def distance_from(zenith, azimuth, scale=1):
    """In pixels, from a direction's place by the contract's formula."""
    row, column = np.indices((400 * scale, 400 * scale)) / scale
    turned = np.radians(azimuth + 12)
    return np.hypot(row - (205 - 2.2 * zenith * np.cos(turned)), column - (196 - 2.2 * zenith * np.sin(turned)))


def paint(hour=12, scale=1):
    """Blue sky, the sun at this UTC hour of 1 June 2020, and a grey patch 25 degrees to the north-east."""
    height, azimuth = np.degrees(get_alt_az(datetime(2020, 6, 1, hour), 8.0, 50.0))
    sun, patch = distance_from(90 - height, azimuth, scale), distance_from(25, 45, scale)
    picture = np.array([75, 100, 160]) + (260 / (1 + (sun / 16) ** 2))[..., None]
    picture += (np.array([205, 205, 210]) - picture) * np.clip((24 - patch) / 6, 0, 1)[..., None]
    return picture.clip(0, 255).astype("u1")


def write_deep_png(path, counts):
    """RGB or RGBA of 16 bits, which Pillow cannot write. Each row is stored as its difference from the one above."""
    rows = counts.astype(">u2").reshape(len(counts), -1).view("u1")
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, 2, axis=1)
    header = struct.pack(">2I5B", counts.shape[1], len(counts), 16, {3: 2, 4: 6}[counts.shape[2]], 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(filtered.tobytes(), 1), b"IEND")
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))


def write(folder, hour=12, suffix=".png", **options):
    folder.mkdir(parents=True, exist_ok=True)
    Image.fromarray(paint(hour, **options)).save(path := folder / f"sky_20200601_{hour + 1:02d}0000{suffix}")
    return path
