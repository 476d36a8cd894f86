// Turns points into longitude and latitude as Potree does, with its version of proj4js.
// It reads a JSON list of {projection, x, y}, and prints a list of pairs, with null for a failure.
import proj4 from "proj4";
import { readFileSync } from "node:fs";

/** @param {{projection: string, x: number, y: number}} point */
function place({ projection, x, y }) {
  try {
    proj4.defs("pointcloud", projection);
    return proj4("pointcloud", "WGS84").forward([x, y]);
  } catch {
    return null;
  }
}

console.log(JSON.stringify(JSON.parse(readFileSync(0, "utf8")).map(place)));
