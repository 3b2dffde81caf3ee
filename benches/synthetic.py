"""The raw material of the scale benchmark: crops of real pictures, and mixtures of their embeddings."""

import random
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path

import numpy as np
import onnxruntime
from common import WORK, empty_folder, files_of, giftr, lite0_file
from numpy.typing import NDArray
from PIL import Image, ImageOps

Matrix = NDArray[np.float32]

VERSIONS = 3
QUERY_CLASSES = 20
QUERIES_PER_CLASS = 10
KEPT = 256
BATCH = 10_000


def write_crops(data: Path) -> None:
    """Holds out the query pictures. Each other picture gives itself, a crop and a mirrored crop."""
    files = files_of(data / "corel1k") + files_of(data / "caltech30")
    classes = [list(members) for _, members in groupby(files, lambda file: file.parent)]
    held_out = [file for members in classes[:QUERY_CLASSES] for file in members[:QUERIES_PER_CLASS]]
    queries, crops, choose = empty_folder("queries"), empty_folder("crops"), random.Random(0)
    for number, file in enumerate(held_out):
        (queries / f"{number:03}.jpg").write_bytes(file.read_bytes())
    pool = [(file, version) for file in files if file not in held_out for version in range(VERSIONS)]
    choose.shuffle(pool)
    for number, (file, version) in enumerate(pool):
        picture = Image.open(file).convert("RGB")
        left, top, right, bottom = (choose.uniform(0, 0.2) if version else 0 for _ in range(4))
        width, height = picture.size
        crop = picture.crop((left * width, top * height, (1 - right) * width, (1 - bottom) * height))
        (ImageOps.mirror(crop) if version == 2 else crop).save(crops / f"{number:05}.jpg", quality=92)


def embed(folder: Path) -> Matrix:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(lite0_file(), options)

    def one(file: Path) -> Matrix:
        pixels = np.asarray(Image.open(file).convert("RGB").resize((224, 224), Image.Resampling.BICUBIC), "f4")
        return session.run(None, {session.get_inputs()[0].name: ((pixels - 127) / 128).transpose(2, 0, 1)[None]})[0][0]

    with ThreadPoolExecutor(2) as threads:
        return np.array(list(threads.map(one, sorted(folder.iterdir()))))


def unit(rows: Matrix) -> Matrix:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def dense_documents(size: int) -> Iterator[Matrix]:
    """Document n is 60 to 90 % of one crop's embedding and the rest of another's. No pair occurs twice."""
    crops = np.load(WORK / "crops.npy")
    for first in range(0, size, BATCH):
        rounds, main = np.divmod(np.arange(first, first + BATCH), len(crops))
        other = (main * 7919 + 1 + 101 * rounds) % len(crops)
        share = np.random.default_rng(first).uniform(0.6, 0.9, (BATCH, 1)).astype("f4")
        yield unit(share * crops[main] + (1 - share) * crops[other])


def dense_queries() -> Matrix:
    return unit(np.load(WORK / "queries.npy"))


def sparse(rows: Matrix) -> bytes:
    """giftr's rule for the features of ONNX models, as rows of `feature << 8 | value in 255ths`."""
    features = np.sort(np.argpartition(-rows, KEPT, axis=1)[:, :KEPT], axis=1)
    roots = np.sqrt(np.take_along_axis(rows, features, axis=1))
    return (
        (features << 8 | 17 * np.rint(15 * roots / roots.max(axis=1, keepdims=True)).astype(int))
        .astype("<u4")
        .tobytes()
    )


def prepare(data: Path, size: int) -> None:
    if not (WORK / "crops.npy").exists():
        write_crops(data)
        for name in ("queries", "crops"):
            giftr("index", WORK / name, "--features", "classic", "-c", name)
            np.save(WORK / f"{name}.npy", embed(WORK / name))
    (WORK / "learned-queries").write_bytes(sparse(dense_queries()))
    documents = WORK / "learned-documents"
    if not documents.exists() or documents.stat().st_size < 4 * KEPT * size:
        with documents.open("wb") as out:
            out.writelines(map(sparse, dense_documents(size)))
