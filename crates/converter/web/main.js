// Puts the page together, and draws whenever something has changed.

import { Vector2 } from "three";
import { findBulk } from "./bulk.js";
import { Cloud } from "./cloud.js";
import { find, say } from "./dom.js";
import { Measurement } from "./measuring.js";
import { Painter } from "./painter.js";
import { Panel } from "./panel.js";
import { pick } from "./picking.js";
import { Requests } from "./requests.js";
import { Tour } from "./tour.js";
import { View } from "./view.js";

/** A press that moves farther turns the view, and picks nothing. */
const CLICK_PIXELS = 6;
/** Browsers limit how often an address may change. */
const LINK_DELAY_MS = 300;
const NO_ANSWER = "The server does not answer. Trying again…";

class Page {
  #canvas = find("#picture", HTMLCanvasElement);
  #isStale = true;
  #isScheduled = false;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #linkTimer;

  /**
   * @param {Requests} requests
   * @param {Cloud} cloud
   * @param {import("./bulk.js").Bulk} bulk
   */
  constructor(requests, cloud, bulk) {
    this.requests = requests;
    this.cloud = cloud;
    this.painter = new Painter(this.#canvas, bulk);
    this.view = new View(this.#canvas, cloud, bulk);
    this.panel = new Panel(this.view, () => this.#noteChange());
    this.measurement = new Measurement(cloud);
    this.tour = new Tour(this.view, (link) => this.#follow(link));
  }

  start() {
    this.#resize();
    this.#followLink();
    this.measurement.start("point");
    this.#listenToPicture();
    this.#listenToButtons();
    this.view.controls.addEventListener("change", () => this.#noteChange());
    addEventListener("resize", () => this.#resize());
    addEventListener("hashchange", () => this.#followLink());
    this.#canvas.addEventListener("webglcontextrestored", () => this.#redraw());
    find("footer", HTMLElement).hidden = false;
  }

  #resize() {
    this.painter.resize(innerWidth, innerHeight);
    this.view.camera.aspect = innerWidth / innerHeight;
    this.#redraw();
  }

  #followLink() {
    this.#follow(location.hash.slice(1) || this.tour.firstLink);
  }

  /** @param {string} link */
  #follow(link) {
    this.view.fromLink(link);
    this.panel.showLook();
    this.#redraw();
  }

  #updateLink() {
    history.replaceState(null, "", `#${this.view.toLink()}`);
  }

  #noteChange() {
    clearTimeout(this.#linkTimer);
    this.#linkTimer = setTimeout(() => this.#updateLink(), LINK_DELAY_MS);
    this.#redraw();
  }

  /** @param {MouseEvent} event */
  #pickAt({ clientX, clientY }) {
    return pick(this.cloud.nodes, this.view, new Vector2(clientX, clientY), new Vector2(innerWidth, innerHeight));
  }

  #listenToPicture() {
    const pressed = new Vector2();
    this.#canvas.tabIndex = 0;
    this.#canvas.addEventListener("pointerdown", (event) => pressed.set(event.clientX, event.clientY));
    this.#canvas.addEventListener("click", (event) => {
      if (event.detail > 1 || pressed.distanceTo(new Vector2(event.clientX, event.clientY)) > CLICK_PIXELS) return;
      this.measurement.add(this.#pickAt(event));
      this.measurement.draw(this.view.camera);
    });
    this.#canvas.addEventListener("dblclick", (event) => {
      const picked = this.#pickAt(event);
      if (picked) this.view.approach(picked.position);
    });
  }

  /** @param {import("./measuring.js").Tool} tool */
  #choose(tool) {
    this.measurement.start(tool);
    this.measurement.draw(this.view.camera);
  }

  #listenToButtons() {
    for (const tool of /** @type {const} */ (["point", "distance", "height", "area"])) {
      const button = find(`[data-tool="${tool}"]`, HTMLElement);
      button.addEventListener("click", () => this.#choose(tool));
      // Degrees are not lengths.
      button.hidden = tool !== "point" && this.measurement.units.areDegrees;
    }
    addEventListener("keydown", (event) => event.key === "Escape" && this.#choose("point"));
    find("#home", HTMLElement).addEventListener("click", () => this.view.frame());
    find("#share", HTMLElement).addEventListener("click", () => this.#share());
  }

  async #share() {
    this.#updateLink();
    try {
      await navigator.clipboard.writeText(location.href);
      say("#result", "The link to this view has been copied.");
    } catch {
      // Only pages on HTTPS have a clipboard.
      say("#result", location.href);
    }
  }

  #redraw() {
    this.#isStale = true;
    this.#schedule();
  }

  #schedule() {
    if (!this.#isScheduled) requestAnimationFrame(() => this.#drawFrame());
    this.#isScheduled = true;
  }

  #drawFrame() {
    this.#isScheduled = false;
    const { cloud, view, painter } = this;
    view.fitDepthRange();
    const { hasChanged, isLoading } = cloud.update(view.camera, painter.renderer, view.look.budget);
    if (hasChanged || this.#isStale) {
      painter.draw(cloud.nodes, view.camera, view.look);
      this.measurement.draw(view.camera);
      this.tour.draw();
      this.panel.noteClassesOf(cloud.nodes);
    }
    this.#isStale = false;
    const drawn = cloud.nodes.reduce((sum, node) => sum + node.geometry.attributes.position.count, 0);
    const counts = `${drawn.toLocaleString("en")} of ${cloud.metadata.points.toLocaleString("en")} points`;
    say("#status", this.requests.isInTrouble ? NO_ANSWER : counts + (isLoading ? ", loading…" : ""));
    if (isLoading) this.#schedule();
  }
}

/** It ends only with an error, whose message is for the visitor. */
export async function show() {
  const requests = new Requests();
  const opening = setInterval(() => say("#status", requests.isInTrouble ? NO_ANSWER : "Loading…"), 200);
  const open = async () => {
    const cloud = await Cloud.open(requests);
    return new Page(requests, cloud, await findBulk(cloud));
  };
  const page = await Promise.race([open(), requests.fault]).finally(() => clearInterval(opening));
  page.start();
  await requests.fault;
}
