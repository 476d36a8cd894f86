// The saved views and the annotations that the page was made with.

import { MathUtils, Vector3 } from "three";
import { find, say } from "./dom.js";
import { USUAL_FOV } from "./view.js";

/**
 * @typedef {{ eye: number[], target: number[], fov: number | null, height: number | null }} Camera
 * @typedef {{ name: string, camera: Camera, settings: { color: unknown, hidden_classes: number[] } }} SavedView
 * @typedef {{ title: string, text: string, position: number[], camera: Camera | null }} Annotation
 */

/**
 * The fields of a link. The page has perspective only, so it sees a flat view from where that looks the same size.
 * @param {Camera} camera
 */
function cameraFields({ eye, target, fov, height }) {
  const to = new Vector3(...target);
  const back = new Vector3(...eye).sub(to);
  if (height) back.setLength(height / 2 / Math.tan(MathUtils.degToRad(USUAL_FOV / 2)));
  return { eye: back.add(to).toArray().join(), target: target.join(), fov: String(fov ?? USUAL_FOV) };
}

/** @param {SavedView} view */
function viewFields({ camera, settings }) {
  const color = settings.color === "classification" ? "class" : String(settings.color);
  return { ...cameraFields(camera), color, hide: settings.hidden_classes.join() };
}

export class Tour {
  /** @type {{ views: SavedView[], annotations: Annotation[] }} */
  #saved = JSON.parse(find("#tour", HTMLScriptElement).text);
  /** @type {HTMLButtonElement[]} */
  #labels = [];

  /**
   * @param {import("./view.js").View} view
   * @param {(link: string) => void} follow
   */
  constructor(view, follow) {
    this.view = view;
    this.follow = follow;
    this.#labels = this.#saved.annotations.map((annotation) => this.#label(annotation));
    find("#annotations", HTMLElement).replaceChildren(...this.#labels);
    find("#close-note", HTMLElement).addEventListener("click", () => (find("#note", HTMLElement).hidden = true));
    this.#fillList();
  }

  /** The link to what was on screen when the file was saved, or an empty one. */
  get firstLink() {
    const [first] = this.#saved.views;
    return first ? String(new URLSearchParams(viewFields(first))) : "";
  }

  /** @param {Annotation} annotation */
  #label(annotation) {
    const button = document.createElement("button");
    button.type = "button";
    button.textContent = annotation.title || "…";
    button.addEventListener("click", () => this.#open(annotation));
    return button;
  }

  #fillList() {
    const list = find("#views", HTMLSelectElement);
    const stops = [
      ...this.#saved.views.slice(1).map((view) => ({ name: view.name, visit: () => this.#change(viewFields(view)) })),
      ...this.#saved.annotations.map((annotation) => ({ name: annotation.title, visit: () => this.#open(annotation) })),
    ];
    list.replaceChildren(new Option("Go to…"), ...stops.map(({ name }) => new Option(name)));
    list.hidden = stops.length === 0;
    list.addEventListener("change", () => {
      stops[list.selectedIndex - 1]?.visit();
      list.selectedIndex = 0;
    });
  }

  /** @param {Record<string, string>} fields */
  #change(fields) {
    const now = Object.fromEntries(new URLSearchParams(this.view.toLink()));
    find("#note", HTMLElement).hidden = true;
    this.follow(String(new URLSearchParams({ ...now, ...fields })));
  }

  /** @param {Annotation} annotation */
  #open({ title, text, camera }) {
    if (camera) this.#change(cameraFields(camera));
    say("#note h2", title);
    say("#note p", text);
    find("#note", HTMLElement).hidden = false;
  }

  /** Puts each label's corner on its point. */
  draw() {
    this.#saved.annotations.forEach(({ position }, index) => {
      const { x, y, z } = new Vector3(...position).sub(this.view.cloud.worldCorner).project(this.view.camera);
      const label = this.#labels[index];
      label.hidden = Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) > 1;
      label.style.translate = `${((1 + x) * innerWidth) / 2}px calc(${((1 - y) * innerHeight) / 2}px - 100%)`;
    });
  }
}
