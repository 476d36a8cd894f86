// The tools: a point's coordinates, distance, height and area.

import { Vector3 } from "three";
import { decoded } from "./cloud.js";
import { classOf } from "./colors.js";
import { find, say, shape } from "./dom.js";
import { unitsOf } from "./units.js";

/** @typedef {"point" | "distance" | "height" | "area"} Tool */

/** @type {Record<Tool, { least: number, most: number, hint: string }>} */
const TOOLS = {
  point: { least: 1, most: 1, hint: "" },
  distance: { least: 2, most: Infinity, hint: "Pick two or more points. Press Distance to start again." },
  height: { least: 2, most: 2, hint: "Pick the foot and the top." },
  area: { least: 3, most: Infinity, hint: "Pick three or more corners. Press Area to start again." },
};

/** LAS 1.4 counts scan angles in steps of so many degrees. */
const SCAN_ANGLE_STEP = 0.006;

/**
 * A value as people know it.
 * @param {import("./cloud.js").Attribute} attribute
 * @param {number} value
 */
function worded({ name, type, scale }, value) {
  if (name === "classification") return classOf(value).name;
  if (name !== "scan angle") return value;
  const isInSteps = type === "int16" && (scale?.[0] || 1) === 1;
  return `${isInSteps ? +(value * SCAN_ANGLE_STEP).toFixed(3) : value}°`;
}

/**
 * As many decimals as a step of the grid has.
 * @param {number} step
 */
function decimalsOf(step) {
  return Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 10);
}

/**
 * The area of a polygon, seen from above.
 * @param {Vector3[]} corners
 */
function planArea(corners) {
  const offsets = corners.map((corner) => corner.clone().sub(corners[0]));
  const twice = offsets.map((a, index) => a.clone().cross(offsets[(index + 1) % offsets.length]).z);
  return Math.abs(twice.reduce((sum, part) => sum + part, 0)) / 2;
}

export class Measurement {
  /** @type {Tool} */
  #tool = "point";
  /** @type {Vector3[]} */
  #corners = [];

  /** @param {import("./cloud.js").Cloud} cloud */
  constructor(cloud) {
    this.cloud = cloud;
    this.units = unitsOf(String(cloud.metadata.projection));
  }

  /** @param {Tool} tool */
  start(tool) {
    this.#tool = tool;
    this.#corners = [];
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.setAttribute("aria-pressed", String(button.getAttribute("data-tool") === tool));
    }
    say("#result", TOOLS[tool].hint);
  }

  /** @param {import("./picking.js").Picked | undefined} picked */
  add(picked) {
    const { least, most, hint } = TOOLS[this.#tool];
    if (this.#corners.length >= most) this.start(this.#tool);
    if (!picked) return;
    this.#corners.push(this.cloud.worldOf(picked.position).sub(this.cloud.worldCorner));
    if (this.#tool === "point") say("#result", this.#describe(picked));
    else say("#result", this.#corners.length < least ? hint : this.#result());
  }

  /** @param {import("./picking.js").Picked} picked */
  #describe({ node, index, position }) {
    const { scale, attributes } = this.cloud.metadata;
    const coordinates = this.cloud.worldOf(position).toArray();
    // A node's positions are 32-bit floats, whose last digits may not be those of the point.
    const error = (node.boundingBox.max.x - node.boundingBox.min.x) * 2 ** -23;
    const decimals = scale.map((step) => (error < step ? decimalsOf(step) : decimalsOf(10 * error)));
    const lines = [coordinates.map((value, axis) => `${"XYZ"[axis]} ${value.toFixed(decimals[axis])}`).join("  ")];
    for (const attribute of attributes.filter(({ numElements }) => numElements === 1)) {
      const stored = decoded(node, attribute.name)?.preciseBuffer[index];
      // One that is the same for all points tells nothing.
      if (stored === undefined || attribute.min[0] === attribute.max[0]) continue;
      const value = +(stored * (attribute.scale?.[0] || 1) + (attribute.offset?.[0] ?? 0)).toPrecision(15);
      const text = worded(attribute, value);
      lines.push(`${attribute.name}: ${stored === attribute.noData?.[0] ? "no data" : text}`);
    }
    return lines.join("\n");
  }

  /** @param {number} value */
  #length(value, power = "") {
    const { symbol } = this.units;
    return value.toFixed(Math.min(decimalsOf(this.cloud.metadata.scale[0]), 4)) + (symbol && ` ${symbol}${power}`);
  }

  /**
   * From `a` to `b`, with z in the unit of x and y.
   * @param {Vector3} a
   * @param {Vector3} b
   */
  #step(a, b) {
    return b.clone().sub(a).multiply(new Vector3(1, 1, this.units.heightFactor));
  }

  #result() {
    const corners = this.#corners;
    if (this.#tool === "area") return `Area from above: ${this.#length(planArea(corners), "²")}`;
    const steps = corners.slice(1).map((corner, index) => this.#step(corners[index], corner));
    if (this.#tool === "height") return `Height: ${this.#length(Math.abs(steps[0].z))}`;
    const along = steps.reduce((sum, step) => sum + step.length(), 0);
    const level = steps.reduce((sum, step) => sum + Math.hypot(step.x, step.y), 0);
    return `Distance: ${this.#length(along)}\nFrom above: ${this.#length(level)}`;
  }

  /** The corners of the line to draw. A height goes straight up, and then across. */
  #outline() {
    if (this.#tool !== "height" || this.#corners.length < 2) return this.#corners;
    const [foot, top] = [...this.#corners].sort((a, b) => a.z - b.z);
    return [foot, foot.clone().setZ(top.z), top];
  }

  /** @param {import("three").PerspectiveCamera} camera */
  draw(camera) {
    const overlay = find("#overlay", SVGSVGElement);
    /** @param {Vector3} position */
    const onScreen = (position) => {
      const { x, y, z } = position.clone().project(camera);
      return { x: ((1 + x) * innerWidth) / 2, y: ((1 - y) * innerHeight) / 2, isInFront: Math.abs(z) <= 1 };
    };
    const outline = this.#outline();
    const pixels = outline.map(onScreen);
    const isClosed = this.#tool === "area" && pixels.length > 2 && pixels.every((pixel) => pixel.isInFront);
    const moves = pixels.map(({ x, y, isInFront }, index) =>
      isInFront ? `${pixels[index - 1]?.isInFront ? "L" : "M"}${x} ${y}` : "",
    );
    overlay.replaceChildren(shape("path", { d: moves.join("") + (isClosed ? "Z" : ""), class: isClosed ? "closed" : "" }));
    for (const { x, y } of this.#corners.map(onScreen).filter((pixel) => pixel.isInFront)) {
      overlay.append(shape("circle", { cx: x, cy: y, r: 4 }));
    }
    outline.slice(1, this.#tool === "height" ? 2 : undefined).forEach((end, index) => {
      const { x, y, isInFront } = onScreen(end.clone().lerp(outline[index], 0.5));
      const label = this.#length(this.#step(outline[index], end).length());
      if (isInFront) overlay.append(shape("text", { x, y: y - 8 }, label));
    });
  }
}
