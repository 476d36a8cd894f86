// Finds the point under the pointer, among those that are drawn.

import { Matrix4, Raycaster, Sphere, Vector2, Vector3 } from "three";
import { positionIn } from "./cloud.js";

/** @typedef {{ node: import("./cloud.js").Node, index: number, position: Vector3 }} Picked */

/** Within so many pixels, a point in front wins over one that is nearer to the pointer. */
const NEAR_PIXELS = 4;
const MOST_PIXELS = 24;
/** Points whose distances from the eye differ by a smaller share are on the same surface. */
const SAME_SURFACE = 0.01;

/**
 * @param {import("./cloud.js").Node[]} nodes
 * @param {import("./view.js").View} view
 * @param {Vector2} pixel
 * @param {Vector2} size The picture's.
 * @returns {Picked | undefined}
 */
export function pick(nodes, { camera, look }, pixel, size) {
  const pointer = new Vector2((2 * pixel.x) / size.x - 1, 1 - (2 * pixel.y) / size.y);
  const caster = new Raycaster();
  caster.setFromCamera(pointer, camera);
  const spread = (2 * MOST_PIXELS) / size.y / camera.projectionMatrix.elements[5];
  const clipFromCloud = new Matrix4().multiplyMatrices(camera.projectionMatrix, camera.matrixWorldInverse);
  const candidates = [];
  const point = new Vector3();
  for (const node of nodes) {
    const sphere = node.boundingBox.getBoundingSphere(new Sphere());
    sphere.radius += spread * (sphere.radius + sphere.center.distanceTo(camera.position));
    if (!caster.ray.intersectsSphere(sphere)) continue;
    const clipFromNode = new Matrix4().makeTranslation(node.boundingBox.min).premultiply(clipFromCloud);
    const { position, classification } = node.geometry.attributes;
    for (let index = 0; index < position.count; index++) {
      point.fromBufferAttribute(position, index).applyMatrix4(clipFromNode);
      const pixels = Math.hypot((point.x - pointer.x) * size.x, (point.y - pointer.y) * size.y) / 2;
      if (pixels > MOST_PIXELS || Math.abs(point.z) > 1 || look.hidden.has(classification?.getX(index))) continue;
      const found = positionIn(node, index);
      candidates.push({ node, index, position: found, pixels, distance: found.distanceTo(camera.position) });
    }
  }
  candidates.sort((a, b) => a.pixels - b.pixels);
  const near = candidates.filter(({ pixels }) => pixels <= NEAR_PIXELS);
  const front = near.reduce((least, { distance }) => Math.min(least, distance), Infinity);
  return candidates.find(({ distance }) => distance <= front * (1 + SAME_SURFACE));
}
