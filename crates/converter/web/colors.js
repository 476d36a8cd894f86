// The colours of ramps and classes.

/** @typedef {{ name: string, color: number[] }} Class */

/** From low to high. */
export const ELEVATION_RAMP = [
  [48, 70, 170], [40, 150, 220], [50, 195, 150], [165, 215, 70], [250, 200, 50], [240, 110, 40], [190, 35, 35],
];

/** The standard classes of LAS, in the colours of pcview. @type {[string, number, number, number][]} */
const CLASSES = [
  ["Never classified", 150, 150, 150],
  ["Unclassified", 190, 190, 190],
  ["Ground", 170, 125, 80],
  ["Low vegetation", 175, 220, 110],
  ["Medium vegetation", 100, 185, 80],
  ["High vegetation", 40, 135, 60],
  ["Building", 230, 95, 65],
  ["Low noise", 230, 60, 200],
  ["Model key point", 255, 215, 60],
  ["Water", 60, 130, 230],
  ["Rail", 135, 85, 160],
  ["Road surface", 100, 105, 120],
  ["Overlap", 240, 230, 140],
  ["Wire guard", 255, 170, 60],
  ["Wire conductor", 255, 240, 90],
  ["Transmission tower", 200, 70, 110],
  ["Wire connector", 120, 220, 220],
  ["Bridge deck", 150, 160, 230],
  ["High noise", 255, 110, 230],
  ["Overhead structure", 210, 160, 120],
  ["Ignored ground", 120, 95, 70],
  ["Snow", 240, 248, 255],
  ["Temporal exclusion", 95, 140, 140],
];

/**
 * @param {number} code
 * @returns {Class}
 */
export function classOf(code) {
  if (code in CLASSES) {
    const [name, ...color] = CLASSES[code];
    return { name: `${code} ${name}`, color };
  }
  return { name: `Class ${code}`, color: [67, 151, 211].map((step) => 70 + ((code * step) % 170)) };
}

/** @param {number[]} color */
export function css(color) {
  return `rgb(${color.join(" ")})`;
}
