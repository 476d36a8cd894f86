// The camera and the look, and the link that holds them.

import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { Box3, MathUtils, Matrix4, PerspectiveCamera, Vector3 } from "three";

/**
 * @typedef {(typeof import("./shaders.js").MODES)[number]} Mode
 * @typedef {{ color: Mode, budget: number, size: number, isLit: boolean, hidden: Set<number> }} Look
 */

export const MOST_BUDGET = 20e6;
export const USUAL_FOV = 50;
/** The share of the picture that the first view fills. */
const FILL = 0.8;

/**
 * @param {string | null} text
 * @returns {number[]}
 */
function numbersIn(text) {
  const numbers = text ? text.split(",").map(Number) : [];
  return numbers.every(Number.isFinite) ? numbers : [];
}

/**
 * The nearest place from which all points are seen, looking down the z axis.
 * @param {Vector3[]} points
 * @param {number} slopeX Half of the view's width at a distance of 1.
 * @param {number} slopeY The same for its height.
 */
function nearestEye(points, slopeX, slopeY) {
  // Where the sides of a view that just holds the points cut the plane z = 0.
  const reach = new Box3();
  for (const { x, y, z } of points) {
    reach.max.max(new Vector3(x + slopeX * z, y + slopeY * z, 0));
    reach.min.min(new Vector3(x - slopeX * z, y - slopeY * z, 0));
  }
  const size = reach.max.clone().sub(reach.min);
  return reach.max.clone().lerp(reach.min, 0.5).setZ(Math.max(size.x / slopeX, size.y / slopeY) / 2);
}

export class View {
  camera = new PerspectiveCamera(USUAL_FOV);

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./cloud.js").Cloud} cloud
   * @param {import("./bulk.js").Bulk} bulk
   */
  constructor(canvas, cloud, bulk) {
    this.cloud = cloud;
    this.bulk = bulk;
    this.camera.up.set(0, 0, 1);
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    this.controls.zoomSpeed = 2;
    this.controls.listenToKeyEvents(canvas);
    const hasIntensity = bulk.intensity.high > bulk.intensity.low;
    const classes = cloud.attribute("classification");
    /** The colourings that the cloud has something for, the best first. */
    this.modes = /** @type {Mode[]} */ (
      [bulk.hasColor && "rgb", hasIntensity && "intensity", "elevation", classes && "class"].filter(Boolean)
    );
    this.look = this.#firstLook();
  }

  /** @returns {Look} */
  #firstLook() {
    const isPhone = matchMedia("(pointer: coarse)").matches;
    return { color: this.modes[0], budget: isPhone ? 1e6 : 3e6, size: 1, isLit: true, hidden: new Set() };
  }

  /** Shows the whole bulk from above at a slant, with its long side along the window's. */
  frame() {
    const { box, positions } = this.bulk;
    const size = box.getSize(new Vector3());
    const middle = box.getCenter(new Vector3());
    const isUpright = this.camera.aspect < 1;
    const looksNorth = size.x > 1.3 * size.y ? !isUpright : size.y <= 1.3 * size.x || isUpright;
    const back = new Vector3(looksNorth ? 0.3 : 1, looksNorth ? -1 : -0.3, isUpright ? 1.5 : 0.95).normalize();
    const right = new Vector3(0, 0, 1).cross(back).normalize();
    const up = back.clone().cross(right);
    const cloudFromEye = new Matrix4().makeBasis(right, up, back).setPosition(middle);
    const eyeFromCloud = cloudFromEye.clone().invert();
    const points = positions.map((position) => box.clampPoint(position, new Vector3()).applyMatrix4(eyeFromCloud));
    const slope = FILL * Math.tan(MathUtils.degToRad(this.camera.fov / 2));
    const eye = nearestEye(points, slope * this.camera.aspect, slope);
    if (size.length() === 0) eye.z = 1;
    this.#place(eye.clone().applyMatrix4(cloudFromEye), eye.clone().setZ(0).applyMatrix4(cloudFromEye));
  }

  /**
   * @param {Vector3} eye
   * @param {Vector3} target
   */
  #place(eye, target) {
    this.camera.position.copy(eye);
    this.controls.target.copy(target);
    this.controls.update();
  }

  /**
   * Moves half of the way to `point`, and turns around it from then on.
   * @param {Vector3} point
   */
  approach(point) {
    this.#place(this.camera.position.clone().lerp(point, 0.5), point);
  }

  /** Keeps the depth buffer's precision where the eye is. */
  fitDepthRange() {
    const { camera } = this;
    const cube = this.cloud.root.boundingBox;
    const toTarget = camera.position.distanceTo(this.controls.target);
    camera.far = 1.01 * (cube.distanceToPoint(camera.position) + cube.min.distanceTo(cube.max)) + toTarget;
    camera.near = toTarget / 100;
    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();
  }

  /** What follows the # in a link to this view. */
  toLink() {
    /** @param {Vector3} position */
    const world = (position) => position.clone().add(this.cloud.worldCorner).toArray().map((value) => +value.toFixed(4));
    const { color, budget, size, isLit, hidden } = this.look;
    const fields = { eye: world(this.camera.position), target: world(this.controls.target), fov: this.camera.fov, color, budget, size, lit: +isLit, hide: [...hidden] };
    return Object.entries(fields).map(([name, value]) => `${name}=${value}`).join("&");
  }

  /**
   * Takes what is valid of a link, and the first view for the rest.
   * @param {string} link
   */
  fromLink(link) {
    const fields = new URLSearchParams(link);
    const first = this.#firstLook();
    this.look = {
      color: this.modes.find((mode) => mode === fields.get("color")) ?? first.color,
      budget: MathUtils.clamp(numbersIn(fields.get("budget"))[0] ?? first.budget, 1e4, MOST_BUDGET),
      size: MathUtils.clamp(numbersIn(fields.get("size"))[0] ?? first.size, 0.4, 2.5),
      isLit: fields.get("lit") !== "0",
      hidden: new Set(numbersIn(fields.get("hide"))),
    };
    this.camera.fov = MathUtils.clamp(numbersIn(fields.get("fov"))[0] ?? USUAL_FOV, 1, 179);
    const [eye, target] = ["eye", "target"].map((name) => numbersIn(fields.get(name)));
    if (eye.length !== 3 || target.length !== 3 || eye.join() === target.join()) return this.frame();
    const corner = this.cloud.worldCorner;
    this.#place(new Vector3(...eye).sub(corner), new Vector3(...target).sub(corner));
  }
}
