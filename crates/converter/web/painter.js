// Draws the cloud's nodes, and lights them.

import * as THREE from "three";
import { decoded } from "./cloud.js";
import { ELEVATION_RAMP, classOf } from "./colors.js";
import { LIGHT_FRAGMENT, LIGHT_VERTEX, MODES, POINT_FRAGMENT, POINT_VERTEX, TREE_WIDTH } from "./shaders.js";

/** @typedef {import("./cloud.js").Node} Node */

/** Discs of this many spacings leave no holes between them. */
const SPACINGS_A_DISC = 1.9;
const LIGHT_STRENGTH = 0.1;

/**
 * How far apart the points of `node` really are. A leaf can be denser than its level.
 * @param {Node} node
 */
function spacingOf(node) {
  const cell = (node.boundingBox.max.x - node.boundingBox.min.x) / 32;
  return Math.min(cell / Math.sqrt((node.density || 1) + 0.5), 2.5 * node.spacing);
}

/**
 * The mask of the octants that hold only scattered points. Those may be strays, and must not look
 * like a surface.
 * @param {Node} node
 */
function loneOctants({ children, density }) {
  const isDenseLeaf = children.every((child) => !child) && (density ?? 0) > 1;
  return isDenseLeaf ? 0 : children.reduce((mask, child, octant) => (child ? mask : mask + (1 << octant)), 0);
}

/**
 * The largest spacing for scattered points: a little more than most points have.
 * @param {Node[]} nodes
 */
function loneSpacing(nodes) {
  const dense = nodes.filter((node) => (node.density ?? 0) > 1);
  const spacings = (dense.length > 0 ? dense : nodes).map(spacingOf).sort((a, b) => a - b);
  return 1.5 * (spacings[spacings.length >> 1] ?? 0);
}

/**
 * The texture `tree` of the vertex shader.
 * @param {Node[]} nodes Level by level, with siblings together in the order of their octants.
 */
function treeTexture(nodes) {
  const rows = Math.ceil(nodes.length / TREE_WIDTH) || 1;
  const entries = new Float32Array(4 * TREE_WIDTH * rows);
  const places = new Map(nodes.map((node, place) => [node.name, place]));
  nodes.forEach((node, place) => {
    entries[4 * place + 2] = spacingOf(node);
    entries[4 * place + 3] = loneOctants(node);
    const parent = places.get(node.name.slice(0, -1));
    if (parent === undefined) return;
    entries[4 * parent] += 1 << node.index;
    entries[4 * parent + 1] ||= place;
    // What is left in a child can be sparse, but its parent's points stand there too.
    entries[4 * place + 2] = Math.min(spacingOf(node), entries[4 * parent + 2]);
  });
  const texture = new THREE.DataTexture(entries, TREE_WIDTH, rows, THREE.RGBAFormat, THREE.FloatType);
  texture.needsUpdate = true;
  return texture;
}

/** @param {Set<number>} hidden */
function classTexture(hidden) {
  const colors = Array.from({ length: 256 }, (_, code) => [...classOf(code).color, hidden.has(code) ? 0 : 255]);
  const texture = new THREE.DataTexture(Uint8Array.from(colors.flat()), 256, 1);
  texture.needsUpdate = true;
  return texture;
}

/**
 * @param {string} vertexShader
 * @param {string} fragmentShader
 * @param {string[]} uniforms
 */
function material(vertexShader, fragmentShader, uniforms) {
  const empty = Object.fromEntries(uniforms.map((name) => [name, { value: null }]));
  return new THREE.ShaderMaterial({ vertexShader, fragmentShader, uniforms: empty, blending: THREE.NoBlending });
}

/**
 * @param {THREE.ShaderMaterial} material
 * @param {Record<string, unknown>} values
 */
function setUniforms(material, values) {
  for (const [name, value] of Object.entries(values)) material.uniforms[name].value = value;
  material.uniformsNeedUpdate = true;
}

export class Painter {
  #points = material(POINT_VERTEX, POINT_FRAGMENT, [
    "tree", "loneSpacing", "node", "side", "pixelsAtUnitDistance", "leastPixels", "mode", "ramp", "rampColors", "classes",
  ]);
  #light = material(LIGHT_VERTEX, LIGHT_FRAGMENT, ["colors", "depths", "nearAndFar", "pixelAngle", "reach", "strength"]);
  #screen = new THREE.Mesh(new THREE.PlaneGeometry(2, 2), this.#light);
  #target = new THREE.WebGLRenderTarget(1, 1, { depthTexture: new THREE.DepthTexture(1, 1) });

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./bulk.js").Bulk} bulk
   */
  constructor(canvas, bulk) {
    try {
      this.renderer = new THREE.WebGLRenderer({ canvas, depth: false });
    } catch {
      throw new Error("This browser offers no WebGL 2. Turn on its hardware acceleration, or use another.");
    }
    this.bulk = bulk;
    this.#screen.frustumCulled = false;
    // What a dataset lacks.
    Object.assign(this.#points.defaultAttributeValues, { rgba: [1, 1, 1, 1], intensity: [0], classification: [0] });
  }

  /**
   * @param {number} width
   * @param {number} height
   */
  resize(width, height) {
    // Beyond that, a phone would spend its budget on detail that nobody sees.
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.setSize(width, height, false);
    this.#target.setSize(this.renderer.domElement.width, this.renderer.domElement.height);
  }

  /**
   * @param {Node} node
   * @param {import("./view.js").Look} look
   */
  #rampOf(node, look) {
    const isElevation = look.color === "elevation";
    const { low, high } = isElevation ? this.bulk.elevation : this.bulk.intensity;
    const stored = isElevation ? { offset: node.boundingBox.min.z, scale: 1 } : decoded(node, "intensity");
    if (!stored || high === low) return [0, 0.5];
    return [1 / stored.scale / (high - low), (stored.offset - low) / (high - low)];
  }

  /**
   * @param {Node[]} nodes
   * @param {import("./view.js").Look} look
   */
  #sceneOf(nodes, look) {
    const scene = new THREE.Scene();
    nodes.forEach((node, place) => {
      const { min, max } = node.boundingBox;
      const object = new THREE.Points(node.geometry, this.#points);
      object.position.copy(min);
      object.frustumCulled = false;
      const own = { node: place, side: max.x - min.x, ramp: this.#rampOf(node, look) };
      object.onBeforeRender = () => setUniforms(this.#points, own);
      scene.add(object);
    });
    return scene;
  }

  /**
   * @param {Node[]} nodes
   * @param {THREE.PerspectiveCamera} camera
   * @param {import("./view.js").Look} look
   */
  draw(nodes, camera, look) {
    const byLevel = [...nodes].sort((a, b) => a.name.length - b.name.length || (a.name < b.name ? -1 : 1));
    const pixelAngle = (2 * Math.tan(THREE.MathUtils.degToRad(camera.fov / 2))) / this.#target.height;
    const pixelRatio = this.renderer.getPixelRatio();
    const tree = treeTexture(byLevel);
    const classes = classTexture(look.hidden);
    setUniforms(this.#points, {
      tree,
      loneSpacing: loneSpacing(nodes),
      classes,
      pixelsAtUnitDistance: (look.size * SPACINGS_A_DISC) / pixelAngle,
      leastPixels: Math.max(1, look.size * (1 + pixelRatio / 2)),
      mode: MODES.indexOf(look.color),
      rampColors: ELEVATION_RAMP.flat().map((level) => level / 255),
    });
    this.renderer.setRenderTarget(this.#target);
    this.renderer.render(this.#sceneOf(byLevel, look), camera);

    setUniforms(this.#light, {
      colors: this.#target.texture,
      depths: this.#target.depthTexture,
      nearAndFar: [camera.near, camera.far],
      pixelAngle,
      reach: Math.round(pixelRatio),
      strength: look.isLit ? LIGHT_STRENGTH : 0,
    });
    this.renderer.setRenderTarget(null);
    this.renderer.render(this.#screen, camera);
    tree.dispose();
    classes.dispose();
  }
}
