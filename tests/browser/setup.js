// A giftr server on loopback, and a browser that talks to nothing else.
import { execFileSync, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export async function serve(home, ...words) {
  const command = ["--home", home, "serve", "--mrml", "0", "--http", "0", ...words];
  const server = spawn(process.env.GIFTR, command, { stdio: ["ignore", "pipe", "ignore"] });
  const addresses = [];
  for await (const line of createInterface({ input: server.stdout })) if (addresses.push(line) === 2) break;
  return { url: addresses.find((line) => line.startsWith("http")), stop: () => server.kill() };
}

export const launch = () =>
  chromium.launch({
    executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
