// The dataset. potree-core chooses, loads and decodes its nodes; drawing them is ours.
//
// Positions are measured from the corner of the dataset's cube, unless a name says "world".

import { Potree } from "potree-core";
import { Vector3 } from "three";

/**
 * @typedef {object} Attribute
 * @property {string} name
 * @property {string} type
 * @property {number} numElements
 * @property {number[]} min
 * @property {number[]} max
 * @property {number[]} [scale]
 * @property {number[]} [offset]
 * @property {number[]} [noData]
 *
 * @typedef {object} Metadata
 * @property {number} points
 * @property {string} [projection]
 * @property {[number, number, number]} scale
 * @property {[number, number, number]} offset
 * @property {Attribute[]} attributes
 *
 * @typedef {object} Node What is used of potree-core's nodes.
 * @property {string} name
 * @property {number} index Its octant.
 * @property {number} spacing
 * @property {number} [density] Points in each occupied cell of a grid of 32³.
 * @property {boolean} loaded
 * @property {import("three").Box3} boundingBox
 * @property {import("three").BufferGeometry} geometry Its positions are from the box's corner.
 * @property {(Node | null)[]} children
 * @property {() => void} load
 *
 * @typedef {{ offset: number, scale: number, preciseBuffer: ArrayLike<number> }} Decoded
 */

/** A child is drawn once its radius has so many pixels. Its points are then about one apart. */
const LEAST_NODE_PIXELS = 80;
const REQUESTS_IN_FLIGHT = 6;

/** @param {Node} node */
export async function loaded(node) {
  while (!node.loaded) {
    node.load();
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  return node;
}

/**
 * How the values of an attribute were decoded, if the node has it.
 * @param {Node} node
 * @param {string} name
 * @returns {Decoded | undefined}
 */
export function decoded(node, name) {
  const { attributes } = node.geometry;
  return Object.hasOwn(attributes, name) ? Reflect.get(attributes[name], "potree") : undefined;
}

/**
 * @param {Node} node
 * @param {number} index
 */
export function positionIn(node, index) {
  return new Vector3().fromBufferAttribute(node.geometry.attributes.position, index).add(node.boundingBox.min);
}

export class Cloud {
  /** The nodes to draw, each after its parent. @type {Node[]} */
  nodes = [];

  /**
   * @param {Potree} potree
   * @param {import("potree-core").PointCloudOctree} octree
   * @param {Metadata} metadata
   */
  constructor(potree, octree, metadata) {
    this.potree = potree;
    this.octree = octree;
    this.metadata = metadata;
    this.root = /** @type {Node} */ (/** @type {unknown} */ (octree.pcoGeometry.root));
    this.worldCorner = octree.position.clone();
    octree.position.set(0, 0, 0);
    octree.updateMatrixWorld(true);
    octree.minNodePixelSize = LEAST_NODE_PIXELS;
    octree.pcoGeometry.maxNumNodesLoading = potree.maxNumNodesLoading = REQUESTS_IN_FLIGHT;
  }

  /** @param {import("./requests.js").Requests} requests */
  static async open(requests) {
    const potree = new Potree();
    const octree = await potree.loadPointCloud("metadata.json", requests).catch(() => {
      throw new Error("metadata.json is not that of a Potree 2.0 dataset. Upload it again.");
    });
    const { loader } = /** @type {{ loader: { metadata: Metadata } }} */ (/** @type {unknown} */ (octree.pcoGeometry));
    return new Cloud(potree, octree, loader.metadata);
  }

  /** @param {string} name */
  attribute(name) {
    return this.metadata.attributes.find((attribute) => attribute.name === name);
  }

  /**
   * Chooses the nodes for a view, and asks for those that are missing.
   * @param {import("three").Camera} camera
   * @param {import("three").WebGLRenderer} renderer
   * @param {number} budget
   */
  update(camera, renderer, budget) {
    // potree-core draws nothing at all if the root passes the budget.
    this.potree.pointBudget = Math.max(budget, this.root.geometry.attributes.position.count);
    const outcome = this.potree.updatePointClouds([this.octree], camera, renderer);
    const nodes = this.octree.visibleNodes.map((node) => /** @type {Node} */ (/** @type {unknown} */ (node.geometryNode)));
    const hasChanged = nodes.length !== this.nodes.length || nodes.some((node, index) => node !== this.nodes[index]);
    this.nodes = nodes;
    return { hasChanged, isLoading: outcome.nodeLoadPromises.length > 0 || outcome.exceededMaxLoadsToGPU };
  }

  /**
   * The true coordinates of a point, which lie on the dataset's grid.
   * @param {Vector3} position
   */
  worldOf(position) {
    const scale = new Vector3(...this.metadata.scale);
    const offset = new Vector3(...this.metadata.offset);
    return position.clone().add(this.worldCorner).sub(offset).divide(scale).round().multiply(scale).add(offset);
  }
}
