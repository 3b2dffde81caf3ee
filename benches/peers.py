"""The Python peers of the scale benchmark: SciPy on giftr's own lists, FAISS on the dense embeddings."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import faiss
import numpy as np
import scipy.sparse
import synthetic
from common import WORK, cost

Figures = dict[str, Any]

TOP = 20
HNSW_LINKS = 16
HNSW_BREADTH = 64


def scale_command(task: str, kind: str, size: int, *rest: object) -> list[str]:
    return [str(word) for word in (os.environ["GIFTR_SCALE"], task, WORK, kind, size, *rest)]


def per_second(jobs: Sequence[Callable[[], object]]) -> float:
    with ThreadPoolExecutor(2) as threads:
        return len(jobs) / cost(lambda: list(threads.map(lambda job: job(), jobs))).wall


def top_scores(matrix: Any, weights: Any) -> Any:
    scores = matrix @ weights
    return scores, np.argpartition(scores, -TOP)[-TOP:]


def scipy_product(size: int, counts: tuple[int, int], tops: list[Any]) -> Figures:
    """Times the product and the choice of the best alone: the query's lists are handed over ready.

    Its scores also check that giftr's ranking is exact.
    """
    figures: Figures = {"single": [], "marked": [], "features": [], "postings": [], "rates": []}
    with subprocess.Popen(scale_command("lists", "classic", size, *counts), stdout=subprocess.PIPE) as export:
        assert export.stdout
        for kind, count, ours in zip(("single", "marked"), counts, tops, strict=True):
            for number in range(count):
                features, weights, lengths = np.array(json.loads(export.stdout.readline())).T
                ends = np.concatenate([[0], np.cumsum(lengths)]).astype("i4")
                rows, values = np.empty(ends[-1], "i4"), np.empty(ends[-1], "f4")
                for start, end in zip(ends, ends[1:], strict=False):
                    for part in (rows, values):
                        part[start:end] = np.frombuffer(export.stdout.read(4 * int(end - start)), part.dtype)
                matrix = scipy.sparse.csc_array((values, rows, ends), shape=(size, len(weights)))
                job = partial(top_scores, matrix, weights.astype("f4"))
                scores, best = job()
                figures[kind].append(cost(job).wall)
                ids, expected = np.array(ours[number]).T
                for found in (scores[ids.astype(int)], np.sort(scores[best])[::-1]):
                    np.testing.assert_allclose(
                        found, expected, rtol=1e-4, atol=1e-5, err_msg="giftr's ranking is not exact"
                    )
                if kind == "single":
                    figures["features"].append(features)
                    figures["postings"].append(int(ends[-1]) / size)
                    figures["rates"].append(per_second([job, job]))
                del matrix, job, rows, values
    return figures | {"qps": len(figures["rates"]) / sum(1 / rate for rate in figures["rates"])}


def faiss_index(name: str, size: int, count: int) -> Figures:
    """Builds on two threads, which HNSW needs to finish in minutes, and searches on one."""
    queries = synthetic.dense_queries()
    order = [
        3 * n % synthetic.QUERY_CLASSES * synthetic.QUERIES_PER_CLASS + n // synthetic.QUERY_CLASSES
        for n in range(count)
    ]
    factory = {"flat": "Flat", "SQ8": "SQ8", "HNSW": f"HNSW{HNSW_LINKS},Flat"}[name]
    index: Any = faiss.index_factory(queries.shape[1], factory, faiss.METRIC_INNER_PRODUCT)
    seconds = 0.0
    faiss.omp_set_num_threads(2)
    for batch in synthetic.dense_documents(size):
        start = time.perf_counter()
        if not index.is_trained:
            index.train(batch)
        index.add(batch)
        seconds += time.perf_counter() - start
    links = 0
    if name == "HNSW":
        index.hnsw.efSearch = HNSW_BREADTH
        links = 4 * index.hnsw.neighbors.size()

    def search(number: int) -> Any:
        faiss.omp_set_num_threads(1)
        return index.search(queries[number : number + 1], TOP)[1][0]

    jobs = [partial(search, number) for number in order]
    times = [cost(job).wall for job in jobs]
    stored = links + size * queries.shape[1] * (1 if name == "SQ8" else 4)
    return {
        "seconds": seconds,
        "bytes": stored,
        "single": times,
        "qps": per_second(jobs),
        "tops": [search(n) for n in order[:20]],
    }
