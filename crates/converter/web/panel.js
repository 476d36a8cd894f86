// The panel that sets the look, with the legend.

import { ELEVATION_RAMP, classOf, css } from "./colors.js";
import { find, say } from "./dom.js";
import { MOST_BUDGET } from "./view.js";

const MODE_NAMES = { rgb: "RGB", elevation: "Elevation", intensity: "Intensity", class: "Class" };
const BUDGETS = [25e4, 5e5, 1e6, 2e6, 3e6, 5e6, 10e6, MOST_BUDGET];

export class Panel {
  #color = find("#color", HTMLSelectElement);
  #budget = find("#budget", HTMLSelectElement);
  #size = find("#size", HTMLInputElement);
  #lighting = find("#lighting", HTMLInputElement);
  /** The classes that have been seen. A dataset does not list them. @type {Set<number>} */
  #classes = new Set();
  /** @type {WeakSet<import("./cloud.js").Node>} */
  #searched = new WeakSet();

  /**
   * @param {import("./view.js").View} view
   * @param {() => void} onChange
   */
  constructor(view, onChange) {
    this.view = view;
    this.#color.append(...view.modes.map((mode) => new Option(MODE_NAMES[mode], mode)));
    const panel = find("#panel", HTMLDetailsElement);
    panel.hidden = false;
    panel.open = matchMedia("(min-width: 900px) and (min-height: 500px)").matches;
    panel.addEventListener("input", () => {
      this.#readLook();
      this.#showLegend();
      onChange();
    });
  }

  #readLook() {
    const { look, modes } = this.view;
    look.color = modes[this.#color.selectedIndex];
    look.budget = Number(this.#budget.value);
    look.size = this.#size.valueAsNumber;
    look.isLit = this.#lighting.checked;
    for (const box of find("#classes", HTMLElement).querySelectorAll("input")) {
      if (box.checked) look.hidden.delete(Number(box.value));
      else look.hidden.add(Number(box.value));
    }
  }

  showLook() {
    const { look } = this.view;
    const budgets = [...new Set([...BUDGETS, look.budget])].sort((a, b) => a - b);
    this.#budget.replaceChildren(...budgets.map((budget) => new Option(`${budget / 1e6} million`, String(budget))));
    this.#budget.value = String(look.budget);
    this.#color.value = look.color;
    this.#size.valueAsNumber = look.size;
    this.#lighting.checked = look.isLit;
    this.#showLegend();
    this.#showClasses();
  }

  #showLegend() {
    const { look, bulk, cloud } = this.view;
    const isElevation = look.color === "elevation";
    find("#ramp", HTMLElement).hidden = !isElevation && look.color !== "intensity";
    const colors = isElevation ? ELEVATION_RAMP : [[64, 64, 64], [255, 255, 255]];
    find("#gradient", HTMLElement).style.background = `linear-gradient(to right, ${colors.map(css).join()})`;
    const { low, high } = isElevation ? bulk.elevation : bulk.intensity;
    const intensity = cloud.attribute("intensity");
    /** @param {number} stored */
    const label = (stored) =>
      isElevation
        ? (stored + cloud.worldCorner.z).toFixed(high - low < 20 ? 2 : 1)
        : String(+(stored * (intensity?.scale?.[0] || 1) + (intensity?.offset?.[0] ?? 0)).toPrecision(5));
    say("#low", label(low));
    say("#high", label(high));
  }

  /** @param {import("./cloud.js").Node[]} nodes */
  noteClassesOf(nodes) {
    const known = this.#classes.size;
    for (const node of nodes.filter((node) => !this.#searched.has(node))) {
      this.#searched.add(node);
      for (const code of node.geometry.attributes.classification?.array ?? []) {
        if (Number.isInteger(code) && code >= 0 && code < 256) this.#classes.add(code);
      }
    }
    if (this.#classes.size > known) this.#showClasses();
  }

  #showClasses() {
    const rows = [...this.#classes].sort((a, b) => a - b).map((code) => {
      const { name, color } = classOf(code);
      const checked = !this.view.look.hidden.has(code);
      const box = Object.assign(document.createElement("input"), { type: "checkbox", value: String(code), checked });
      const swatch = Object.assign(document.createElement("span"), { className: "swatch" });
      swatch.style.background = css(color);
      const row = document.createElement("label");
      row.append(box, swatch, name);
      return row;
    });
    const list = find("#classes", HTMLElement);
    list.replaceChildren(find("#classes legend", HTMLElement), ...rows);
    list.hidden = rows.length === 0;
  }
}
