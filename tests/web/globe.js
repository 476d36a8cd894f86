// Shows a tileset in Cesium: globe.js SERVER TILESET CLASS. The server must serve this folder too.
// It prints how many points are drawn, and how many pixels they and those of one class cover.
import assert from "node:assert/strict";
import { count, launch } from "./browser.js";

const [server, tileset, shownClass] = process.argv.slice(2);
const browser = await launch();

// These run in the browser.
async function open(address) {
  const { Cesium } = /** @type {any} */ (globalThis);
  const bare = { baseLayer: false, globe: false, skyBox: false, skyAtmosphere: false, useDefaultRenderLoop: false };
  const widget = new Cesium.CesiumWidget("globe", { ...bare, creditContainer: document.createElement("div") });
  const tiles = await Cesium.Cesium3DTileset.fromUrl(address, { maximumScreenSpaceError: 0 });
  widget.scene.primitives.add(tiles);
  const failures = [];
  tiles.tileFailed.addEventListener(({ message }) => failures.push(message));
  widget.scene.renderError.addEventListener((_, error) => failures.push(String(error)));
  const draw = async (sphere) => {
    widget.camera.viewBoundingSphere(sphere, new Cesium.HeadingPitchRange(0, -0.9, 3 * sphere.radius));
    for (let calm = 0; calm < 5 && failures.length === 0; calm = tiles.tilesLoaded ? calm + 1 : 0) {
      await new Promise(requestAnimationFrame);
      widget.render();
    }
    if (failures.length > 0) throw new Error(failures.join());
    return tiles.statistics.numberOfPointsSelected;
  };
  Object.assign(globalThis, { tiles, draw });
  return draw(tiles.boundingSphere);
}

// Looks at the deepest tile that has children, which is where most points are.
function zoomIn(condition) {
  const { Cesium, tiles, draw } = /** @type {any} */ (globalThis);
  let tile = tiles.root;
  while (tile.children.length < 3) tile = tile.children.find((child) => child.children.length > 0);
  const fragmentShaderText = `void fragmentMain(FragmentInput fsInput, inout czm_modelMaterial material) {
    if (!(${condition})) discard;
  }`;
  tiles.customShader = new Cesium.CustomShader({ fragmentShaderText });
  return draw(tile.boundingSphere);
}

try {
  const page = await browser.newPage({ viewport: { width: 600, height: 400 } });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.goto(`${server}/globe.html`);
  const points = await page.evaluate(open, tileset);
  const pixels = async (condition) => {
    await page.evaluate(zoomIn, condition);
    return count(await page.screenshot(), (red, green, blue) => red + green + blue > 0);
  };
  const covered = await pixels("float(fsInput.metadata.intensity) > 1000.0");
  const ofClass = await pixels(`int(fsInput.metadata.classification) == ${shownClass}`);
  assert.deepEqual(faults, []);
  console.log(JSON.stringify({ points, covered, ofClass }));
} finally {
  await browser.close();
}
