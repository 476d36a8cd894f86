// Tells the bulk of a cloud from its noise, by a sample from the top of its tree.

import { Box3, Vector3 } from "three";
import { decoded, loaded, positionIn } from "./cloud.js";

/**
 * @typedef {{ low: number, high: number }} Interval
 * @typedef {{ node: import("./cloud.js").Node, index: number, position: Vector3 }} Point
 * @typedef {{ box: Box3, positions: Vector3[], elevation: Interval, intensity: Interval, hasColor: boolean }} Bulk
 */

const SAMPLE_POINTS = 5000;
/** A stray point adds a chain of nearly empty nodes above the rest. */
const MOST_NODES = 128;
const MOST_NODE_POINTS = 100_000;
/** A surface has a dozen points in a cell of four spacings, and noise has one or two. */
const LEAST_NEIGHBOURS = 4;

/**
 * @param {number[]} values
 * @param {number} tail The share that is left out at each end.
 * @returns {Interval}
 */
function trimmed(values, tail) {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  const cut = Math.floor(sorted.length * tail);
  return { low: sorted[cut] ?? 0, high: sorted[sorted.length - 1 - cut] ?? 0 };
}

/**
 * A pile of duplicates counts once.
 * @param {import("./cloud.js").Node} node
 * @returns {Point[]}
 */
function pointsOf(node) {
  const { count } = node.geometry.attributes.position;
  const step = Math.ceil(count / MOST_NODE_POINTS);
  /** @type {Map<string, Point>} */
  const distinct = new Map();
  for (let index = 0; index < count; index += step) {
    const position = positionIn(node, index);
    distinct.set(position.toArray().join(), { node, index, position });
  }
  return [...distinct.values()];
}

/** @param {Point[]} points */
function crowded(points) {
  const cells = points.map(({ node, position }) =>
    position.clone().divideScalar(4 * node.spacing).floor().toArray().join(),
  );
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const cell of cells) counts.set(cell, (counts.get(cell) ?? 0) + 1);
  return points.filter((_, index) => (counts.get(cells[index]) ?? 0) >= LEAST_NEIGHBOURS);
}

/**
 * The points of surfaces in the first level that has enough of them; or else all that were read.
 * @param {import("./cloud.js").Node} root
 */
async function sample(root) {
  /** @type {Point[]} */
  let all = [];
  let level = [root];
  for (let nodes = 1; level.length > 0 && nodes <= MOST_NODES; nodes += level.length) {
    const points = (await Promise.all(level.map(loaded))).flatMap(pointsOf);
    const surfaces = crowded(points);
    if (surfaces.length >= SAMPLE_POINTS) return surfaces;
    all = all.concat(points);
    level = level.flatMap((node) => node.children.filter((child) => child !== null));
  }
  return all;
}

/**
 * @param {import("./cloud.js").Cloud} cloud
 * @returns {Promise<Bulk>}
 */
export async function findBulk(cloud) {
  const points = await sample(cloud.root);
  const positions = points.map((point) => point.position);
  const [x, y, z] = [0, 1, 2].map((axis) => trimmed(positions.map((position) => position.getComponent(axis)), 0.005));
  const noData = cloud.attribute("intensity")?.noData?.[0];
  const intensities = points.map(({ node, index }) => decoded(node, "intensity")?.preciseBuffer[index] ?? NaN);
  const colors = points.map(({ node, index }) => node.geometry.attributes.rgba?.array.slice(4 * index, 4 * index + 3).join());
  return {
    box: new Box3(new Vector3(x.low, y.low, z.low), new Vector3(x.high, y.high, z.high)),
    positions,
    elevation: trimmed(positions.map((position) => position.z), 0.01),
    intensity: trimmed(intensities.filter((value) => value !== noData), 0.02),
    // Writers that have no colour give all points black, or all white.
    hasColor: colors.some((color) => color && color !== "0,0,0" && color !== "255,255,255"),
  };
}
