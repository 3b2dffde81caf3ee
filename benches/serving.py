"""The servers on loopback: latency, load, and searching while the collection changes."""

import re
import shutil
import socket
import threading
import time
from pathlib import Path

from common import empty_folder, empty_home, figure, files_of, giftr, median, ms, p99, run, server, side_by_side, table

UNCHANGED_FILES = 100_000

WRK_SCRIPT = """
request = function()
  local body = '{"examples":[{"id":' .. math.random(0, 999) .. '}]}'
  return wrk.format("POST", nil, {["Content-Type"] = "application/json"}, body)
end
done = function(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(50) / 1e6, latency:percentile(99) / 1e6,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout)
end
"""


def exchange(port: int, request: str) -> str:
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(request.encode())
        return b"".join(iter(lambda: connection.recv(1 << 16), b"")).decode()


def mrml_latencies(port: int, files: list[Path], algorithm: str, seconds: float) -> list[float]:
    """From connecting to the end of the reply, for the top 20 of one example."""
    session = re.findall(r'session-id="(\d+)"', exchange(port, "<mrml><open-session/></mrml>"))[0]
    times: list[float] = []
    end = time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        mark = (
            f'<user-relevance-element image-location="{files[len(times) % len(files)].as_uri()}" user-relevance="1"/>'
        )
        step = f'<query-step algorithm-id="{algorithm}" result-size="20">{mark}</query-step>'
        reply = exchange(port, f'<mrml session-id="{session}">{step}</mrml>')
        times.append(time.perf_counter() - start)
        assert reply.count("<query-result-element ") == 20, reply
    return times


def at_rest(data: Path) -> None:
    corel, rows = data / "corel1k", []
    script = empty_folder("wrk") / "search.lua"
    script.write_text(WRK_SCRIPT)
    for kind, algorithms in (("classic", ["adefault", "best"]), ("learned", ["best"])):
        with server(empty_home(), corel, "--features", kind) as ports:
            for algorithm in algorithms:
                times = mrml_latencies(ports["mrml"], files_of(corel), algorithm, 3)
                rows.append(
                    [
                        f"MRML, 1 client, {kind}, `{algorithm}`",
                        figure(len(times) / sum(times)),
                        ms(median(times)),
                        ms(p99(times)),
                        0,
                    ]
                )
            url = f"http://127.0.0.1:{ports['http']}/api/v1/collections/corel1k/search"
            rate, middle, tail, errors = map(
                float, run("wrk", "-t1", "-c64", "-d5s", "-s", script, url).splitlines()[-1].split()
            )
            rows.append([f"HTTP, 64 connections, {kind}, `best`", figure(rate), ms(middle), ms(tail), int(errors)])
    table(
        "Serving corel1k, with the client on the same cores",
        ["Search", "Requests/s", "Median ms", "p99 ms", "Errors"],
        rows,
    )


def during_updates(data: Path) -> list[str]:
    """A picture arrives every 20 ms and the oldest arrival leaves, under `serve --watch`."""
    folder, home, stop = empty_folder("changing"), empty_home(), threading.Event()
    shutil.copytree(data / "corel1k", folder, dirs_exist_ok=True)
    stable = files_of(folder)

    def churn() -> None:
        for number, file in enumerate(files_of(data / "caltech30")):
            shutil.copy(file, folder / f"{number}.jpg")
            (folder / f"{number - 200}.jpg").unlink(missing_ok=True)
            if stop.wait(0.02):
                return

    with server(home, folder, "--features", "classic", "--watch") as ports:
        resting = p99(mrml_latencies(ports["mrml"], stable, "best", 8))
        writer = threading.Thread(target=churn)
        writer.start()
        time.sleep(3)
        busy = p99(mrml_latencies(ports["mrml"], stable, "best", 8))
        stop.set()
        writer.join()
        assert giftr("list", "--json", home=home)[0]["documents"] > len(stable), "the server took no updates"
    return ["Search p99 during continuous updates", ms(busy), "At rest", ms(resting), figure(busy / resting)]


def unchanged_files() -> list[str]:
    folder, home = empty_folder("many"), empty_home()
    for number in range(UNCHANGED_FILES):
        (folder / str(number // 500)).mkdir(exist_ok=True)
        (folder / str(number // 500) / f"{number}.txt").write_text(f"note {number}")
    giftr("index", folder, home=home)
    ours, theirs = side_by_side(
        7, lambda: giftr("index", folder, home=home), lambda: run("find", folder, "-type", "f", "-printf", "%s %T@\n")
    )
    return [
        f"`giftr index` over {UNCHANGED_FILES:,} unchanged files",
        ms(ours.wall),
        "`find -printf`",
        ms(theirs.wall),
        figure(ours.wall / theirs.wall),
    ]


def main(data: Path) -> None:
    at_rest(data)
    table("Updates", ["Job", "ms", "Against", "ms", "Ratio"], [unchanged_files(), during_updates(data)])
