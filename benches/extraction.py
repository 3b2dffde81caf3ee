"""Whole commands on real files, against what a user would otherwise run."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dinov2_onnx
from common import empty_folder, empty_home, figure, files_of, giftr, models_folder, run, side_by_side, table
from PIL import Image

CAMERA = (4000, 3000)

DRAFT_LOOP = """
import pathlib, sys
from PIL import Image
for file in pathlib.Path(sys.argv[1]).iterdir():
    picture = Image.open(file)
    picture.draft("RGB", (256, 256))
    picture.convert("RGB").resize((256, 256), Image.LANCZOS)
"""

# A single-threaded process for each core, which is faster than one session that uses them all.
MODEL_LOOP = """
import multiprocessing, os, pathlib, sys
import numpy, onnxruntime
from PIL import Image
MEAN, DEVIATION = numpy.float32([0.485, 0.456, 0.406]), numpy.float32([0.229, 0.224, 0.225])
def embed(files):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(sys.argv[2], options)
    size, embeddings = session.get_inputs()[0].shape[2:], []
    for file in files:
        picture = Image.open(file)
        picture.draft("RGB", size)
        pixels = numpy.asarray(picture.convert("RGB").resize(size, Image.BICUBIC), "f4")
        samples = (pixels / 255 - MEAN) / DEVIATION
        embeddings.append(session.run(None, {"picture": samples.transpose(2, 0, 1)[None]})[0])
    return embeddings
files, cores = sorted(pathlib.Path(sys.argv[1]).glob("*/*")), len(os.sched_getaffinity(0))
with multiprocessing.get_context("fork").Pool(cores) as pool:
    pool.map(embed, [files[core::cores] for core in range(cores)])
"""

ONE_PICTURE = """
import sys
import numpy, onnxruntime
from PIL import Image
session = onnxruntime.InferenceSession(sys.argv[2])
pixels = Image.open(sys.argv[1]).convert("RGB").resize(session.get_inputs()[0].shape[2:], Image.BICUBIC)
session.run(None, {"picture": numpy.asarray(pixels, "f4").transpose(2, 0, 1)[None] / 255})
"""

SVM_ROUTING = """
import pathlib, sys
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.svm import LinearSVC
examples, inbox = sorted(pathlib.Path(sys.argv[1]).glob("*/*")), sorted(pathlib.Path(sys.argv[2]).iterdir())
read = lambda files: [file.read_bytes().decode("latin-1") for file in files]
words = TfidfVectorizer(sublinear_tf=True, stop_words="english")
svm = LinearSVC().fit(words.fit_transform(read(examples)), [file.parent.name for file in examples])
for file, category in zip(inbox, svm.predict(words.transform(read(inbox)))):
    print(file, category)
"""


def camera_pictures(data: Path) -> Path:
    """12-megapixel JPEGs with a camera's detail: mosaics of real pictures at their own resolution."""
    folder, files, choose = empty_folder("camera"), files_of(data / "corel1k"), random.Random(0)
    for number in range(40):
        mosaic = Image.new("RGB", CAMERA)
        for left in range(0, CAMERA[0], 256):
            for top in range(0, CAMERA[1], 256):
                mosaic.paste(Image.open(choose.choice(files)), (left, top))
        mosaic.save(folder / f"{number}.jpg", quality=90)
    return folder


def reduced_scale_quality(data: Path) -> None:
    """Pictures enlarged to a camera's size, against the same files decoded whole by Pillow."""
    large, whole = empty_folder("enlarged"), empty_folder("decoded-whole")

    def write(file: Path) -> None:
        jpeg, png = large / file.parent.name / file.name, whole / file.parent.name / f"{file.stem}.png"
        for target in (jpeg, png):
            target.parent.mkdir(exist_ok=True)
        Image.open(file).resize(CAMERA, Image.Resampling.BILINEAR).save(jpeg, quality=90)
        Image.open(jpeg).resize((1000, 750), Image.Resampling.BOX).save(png, compress_level=0)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(write, files_of(data / "corel1k")[::3]))

    def mean_precision(folder: Path, kind: str) -> str:
        options = ("--features", kind, "--algorithm", "best", "--max-queries", 1000, "--json")
        measured = giftr("eval", folder, *options, home=empty_home())
        return f"{measured[0]['map']:.3f}"

    rows = [[kind, mean_precision(large, kind), mean_precision(whole, kind)] for kind in ("classic", "learned")]
    table("mAP on a third of corel1k, enlarged to 12 megapixels", ["Features", "An eighth", "Decoded whole"], rows)


def split_articles(data: Path) -> tuple[Path, Path]:
    examples, inbox = empty_folder("examples"), empty_folder("inbox")
    for category in sorted((data / "bbc").iterdir()):
        (examples / category.name).mkdir()
        for number, file in enumerate(sorted(category.iterdir())):
            target = examples / category.name / file.name if number < 20 else inbox / f"{category.name}-{file.name}"
            target.write_bytes(file.read_bytes())
    return examples, inbox


def main(data: Path) -> None:
    corel, camera, (examples, inbox) = data / "corel1k", camera_pictures(data), split_articles(data)
    scratch, rows, sizes = empty_folder("converted") / "out.ppm", [], []
    models_folder()  # Installing is not to be timed.

    def index(folder: Path, kind: str) -> None:
        home = empty_home()
        giftr("index", folder, "--features", kind, home=home)
        searched = [*home.glob("collections/*/*.inv"), *home.glob("collections/*/*.emb")]
        sizes.append((folder, kind, sum(file.stat().st_size for file in searched)))

    def convert() -> None:
        for file in files_of(corel):
            run("convert", "-geometry", "256x256!", file, scratch)

    def add(job: str, peer: str, ours: float, theirs: float) -> None:
        rows.append([job, figure(ours), peer, figure(theirs), figure(theirs / ours)])

    ours, theirs = side_by_side(3, lambda: index(corel, "classic"), convert)
    add("Index corel1k, classic (CPU)", "`convert -geometry 256x256!` on each file", ours.cpu, theirs.cpu)
    ours, theirs = side_by_side(
        5, lambda: index(camera, "classic"), lambda: run(sys.executable, "-c", DRAFT_LOOP, camera)
    )
    add("Index 40 12-megapixel JPEGs, classic (CPU)", "Pillow: `draft()`, decode and resize only", ours.cpu, theirs.cpu)
    float_graph, byte_graph = dinov2_onnx.write_graphs(empty_folder("graphs"))
    ours, in_floats, in_bytes = side_by_side(
        3,
        lambda: index(corel, "learned"),
        lambda: run(sys.executable, "-c", MODEL_LOOP, corel, float_graph),
        lambda: run(sys.executable, "-c", MODEL_LOOP, corel, byte_graph),
    )
    add("Index corel1k, DINOv2 (elapsed)", "Pillow and ONNX Runtime on every core, floats", ours.wall, in_floats.wall)
    add("Index corel1k, DINOv2 (elapsed)", "The same with an 8-bit graph", ours.wall, in_bytes.wall)
    home, new = empty_home(), files_of(data / "caltech30")[0]
    giftr("index", corel, home=home)
    ours, theirs = side_by_side(
        9, lambda: giftr("search", new, home=home), lambda: run(sys.executable, "-c", ONE_PICTURE, new, byte_graph)
    )
    add("`search NEW.jpg` in corel1k, DINOv2 (elapsed)", "Python, 8 bits, the embedding alone", ours.wall, theirs.wall)
    route = ("route", "--examples", examples, "--features", "text", inbox)
    ours, theirs = side_by_side(
        5, lambda: giftr(*route), lambda: run(sys.executable, "-c", SVM_ROUTING, examples, inbox)
    )
    add("Route bbc, 20 examples each (elapsed)", "scikit-learn: TF-IDF and a linear SVM", ours.wall, theirs.wall)
    table("Indexing and routing real files", ["Job", "giftr s", "Peer", "Peer s", "Peer ÷ giftr"], rows)
    for kind, size in {kind: size for folder, kind, size in sizes if folder == corel}.items():
        each = size / len(files_of(corel))
        print(f"\nInverted file or embeddings of corel1k, {kind} features: {each:,.0f} bytes a picture.")
    reduced_scale_quality(data)
