"""How well `search --copies` and `duplicates` recognise changed pictures."""

import shutil
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from random import Random

from common import empty_folder, empty_home, files_of, giftr, table
from PIL import Image, ImageOps

Change = Callable[[Image.Image, Random], Image.Image]


def crop(picture: Image.Image, left: float, top: float) -> Image.Image:
    width, height = picture.size
    return picture.crop((left * width, top * height, (left + 0.7) * width, (top + 0.7) * height))


CHANGES: dict[str, Change] = {
    "halved": lambda picture, _: picture.resize((picture.width // 2, picture.height // 2)),
    "recompressed": lambda picture, _: picture,
    "mirrored": lambda picture, _: ImageOps.mirror(picture),
    "turned": lambda picture, choose: picture.rotate(choose.choice([90, 180, 270]), expand=True),
    "centre-cropped": lambda picture, _: crop(picture, 0.15, 0.15),
    "cropped-anywhere": lambda picture, choose: crop(picture, choose.uniform(0, 0.3), choose.uniform(0, 0.3)),
}


def main(data: Path) -> None:
    folder, home, choose = empty_folder("with-copies"), empty_home(), Random(0)
    shutil.copytree(data / "corel1k", folder, dirs_exist_ok=True)
    giftr("index", folder, "--features", "classic", home=home)
    originals, source, rows = files_of(folder)[::5], {}, []
    for name, change in CHANGES.items():
        (folder / name).mkdir()
        first = 0
        for number, original in enumerate(originals):
            copy = folder / name / f"{number}.jpg"
            change(Image.open(original), choose).save(copy, quality=20 if name == "recompressed" else 85)
            source[str(copy)] = str(original)
            first += [hit["path"] for hit in giftr("search", "--copies", copy, "--limit", 1, "--json", home=home)] == [
                str(original)
            ]
        rows.append([name, f"{first / len(originals):.1%}"])
    table(f"Copies of {len(originals)} pictures of corel1k", ["Change", "Original comes first"], rows)

    giftr("index", folder, home=home)
    pairs = [pair for group in giftr("duplicates", "--json", home=home) for pair in combinations(group["paths"], 2)]
    right = sum(source.get(a, a) == source.get(b, b) for a, b in pairs)
    wanted = len(originals) * len(CHANGES) * (len(CHANGES) + 1) // 2
    print(
        "\n`duplicates` with all these copies mixed in, by pairs: "
        f"precision {right / len(pairs):.3f}, recall {right / wanted:.3f}."
    )
