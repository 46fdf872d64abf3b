"""Images that were drawn elsewhere, and rotating finished images."""

import numpy as np
from PIL import Image

from beatimg.errors import BeatimgError

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP", ".webp": "WEBP"}
FORMATS |= {".tif": "TIFF", ".tiff": "TIFF"}


def read_image(path: str, size: int, grey: bool) -> np.ndarray:
    """(size, size, 3) uint8. A transparent background becomes white."""
    try:
        with Image.open(path, formats=sorted(set(FORMATS.values()))) as file:
            image: Image.Image = file
            if image.mode.startswith("I"):  # Pillow would clip 16 bits to 8.
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            if image.has_transparency_data:
                white = Image.new("RGBA", image.size, "white")
                image = Image.alpha_composite(white, image.convert("RGBA"))
            image = image.convert("L" if grey else "RGB")
            return np.asarray(image.resize((size, size), Image.Resampling.BILINEAR).convert("RGB"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise BeatimgError(f"Cannot read the image {path}: {error}. Remove it.") from error


def rotated(images: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """`images` (n, size, size, 3), turned anticlockwise in place. The first pixel fills corners."""
    for row in np.flatnonzero(degrees):
        image, fill = Image.fromarray(images[row]), tuple(images[row, 0, 0].tolist())
        images[row] = image.rotate(float(degrees[row]), Image.Resampling.BILINEAR, fillcolor=fill)
    return images
