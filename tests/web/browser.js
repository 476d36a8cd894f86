// Chromium with software rendering, which can reach only this machine.
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";
import { PNG } from "pngjs";

export function launch() {
  const executablePath = execFileSync("sh", ["-c", 'command -v "${CHROMIUM:-chromium}"']).toString().trim();
  const offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath, args: [...offline, "--use-angle=swiftshader", "--enable-unsafe-swiftshader"] });
}

// How many pixels of a screenshot `counts`, which gets red, green and blue.
export function count(screenshot, counts) {
  const { data } = PNG.sync.read(screenshot);
  let total = 0;
  for (let at = 0; at < data.length; at += 4) total += Number(counts(data[at], data[at + 1], data[at + 2]));
  return total;
}
