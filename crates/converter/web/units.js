// The units of a dataset. They are read when the page opens, as the dataset may have been replaced.

/**
 * @typedef {object} Units
 * @property {string} symbol That of x and y, or nothing if it is not known.
 * @property {number} heightFactor How many of those a unit of z has.
 * @property {boolean} areDegrees
 */

/** By their names in PROJ. */
const KNOWN = new Map([
  ["m", { symbol: "m", metres: 1 }],
  ["ft", { symbol: "ft", metres: 0.3048 }],
  ["us-ft", { symbol: "US ft", metres: 1200 / 3937 }],
  ["km", { symbol: "km", metres: 1000 }],
  ["yd", { symbol: "yd", metres: 0.9144 }],
]);

/**
 * @param {string} projection A PROJ string.
 * @returns {Units}
 */
export function unitsOf(projection) {
  /** @param {string} name */
  const word = (name) => projection.match(new RegExp(`\\+${name}=(\\S+)`))?.[1] ?? "";
  const across = KNOWN.get(word("units"));
  const metresAcross = across?.metres ?? (Number(word("to_meter")) || 1);
  const metresUp = KNOWN.get(word("vunits"))?.metres ?? (Number(word("vto_meter")) || metresAcross);
  return {
    symbol: across?.symbol ?? "",
    heightFactor: metresUp / metresAcross,
    areDegrees: ["longlat", "latlong", "lonlat", "latlon"].includes(word("proj")),
  };
}
