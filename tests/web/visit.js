// Visits a page of pcconv: visit.js SCENARIO URL. It prints what the Rust test must check, as JSON.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { count, launch } from "./browser.js";

const DESKTOP = { viewport: { width: 1000, height: 600 } };
const PHONE = { viewport: { width: 360, height: 640 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true };
const [scenario, url] = process.argv.slice(2);
const browser = await launch();
const faults = [];

async function open(options) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", () => faults.push("a script ran"));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  return page;
}

async function settle(page) {
  await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
  await page.locator("#status", { hasText: /points$/ }).waitFor();
}

async function picture(page) {
  await settle(page);
  return page.screenshot({ style: "body > :not(canvas) { visibility: hidden }" });
}

// The share of the picture that is brighter than the background.
async function coverage(page, scale = 1) {
  const { width, height } = page.viewportSize();
  return count(await picture(page), (red, green, blue) => red > 40 || green > 48 || blue > 58) / (width * height * scale ** 2);
}

async function measure(page, tool, pixels) {
  await page.click(`[data-tool=${tool}]`);
  for (const [x, y] of pixels) await page.mouse.click(x, y);
  return page.textContent("#result");
}

function numbersIn(text) {
  return text.match(/-?\d+\.\d+/g).map(Number);
}

async function checkColors(page) {
  const pictures = new Set();
  for (const mode of ["rgb", "intensity", "elevation", "class"]) {
    await page.selectOption("#color", mode);
    pictures.add((await picture(page)).toString("base64"));
    assert.equal(await page.isVisible("#ramp"), mode === "intensity" || mode === "elevation");
  }
  assert.equal(pictures.size, 4);
  const roofs = async () => count(await picture(page), (red, green) => red > 100 && red > 2 * green);
  assert.ok((await roofs()) > 1000);
  await page.getByLabel("6 Building").uncheck();
  assert.equal(await roofs(), 0);
}

async function checkLink(page) {
  await page.mouse.move(400, 300);
  await page.mouse.down();
  await page.mouse.move(470, 280);
  await page.mouse.up();
  await page.click("#share");
  const other = await open(DESKTOP);
  await other.goto(page.url());
  assert.ok(Math.abs((await coverage(other)) - (await coverage(page))) < 1e-3);
  assert.equal(await other.inputValue("#color"), "class");
  assert.equal(await other.getByLabel("6 Building").isChecked(), false);

  const drawn = async () => Number((await other.textContent("#status")).split(" ")[0].replace(",", ""));
  const all = await drawn();
  await other.goto(`${url}#budget=30000&eye=1,x&color=<b>`);
  assert.ok((await coverage(other)) > 0.15 && (await drawn()) <= 30_000 && all > 30_000);
}

const scenarios = {
  async desktop() {
    const page = await open(DESKTOP);
    await page.goto(url);
    assert.ok((await coverage(page)) > 0.15);
    const pixels = [[400, 300], [560, 260], [520, 380]];
    const picked = [];
    for (const pixel of pixels) picked.push(numbersIn(await measure(page, "point", [pixel])).slice(0, 3));
    const [distance] = numbersIn(await measure(page, "distance", pixels));
    const [height] = numbersIn(await measure(page, "height", pixels.slice(0, 2)));
    const [area] = numbersIn(await measure(page, "area", pixels));
    assert.match(await page.textContent("#result"), / m²$/);
    await checkColors(page);
    await checkLink(page);
    return { picked, distance, height, area };
  },

  async phone() {
    const page = await open(PHONE);
    await page.goto(url);
    assert.ok((await coverage(page, 2)) > 0.12);
    await page.touchscreen.tap(180, 320);
    assert.match(await page.textContent("#result"), /^X 5000\d\d\.\d{3} /);
    await page.tap("summary");
    for (const control of await page.locator("nav button, #panel select, #result").all()) {
      const box = await control.boundingBox();
      assert.ok(box && box.x >= 0 && box.x + box.width <= 360 && box.y + box.height <= 640);
    }
    return { title: await page.title() };
  },

  async text() {
    const page = await open(DESKTOP);
    await page.goto(url);
    await settle(page);
    const point = await measure(page, "point", [[500, 300]]);
    assert.equal(await page.locator("img, i").count(), 0);
    return { title: await page.title(), heading: await page.textContent("h1"), point };
  },

  async tour() {
    const page = await open(DESKTOP);
    await page.goto(url);
    const first = await coverage(page);
    assert.equal(await page.inputValue("#color"), "class");
    await page.click("#annotations button");
    const note = await page.textContent("#note");
    assert.ok((await coverage(page)) > first);
    const label = await page.locator("#annotations button").boundingBox();
    assert.ok(label && Math.abs(label.x - 500) < 2 && Math.abs(label.y + label.height - 300) < 2);
    await page.selectOption("#views", { label: "Heights" });
    assert.equal(await page.inputValue("#color"), "elevation");
    assert.equal(await page.locator("img, i").count(), 0);
    return { note };
  },

  async notice() {
    const page = await browser.newPage(DESKTOP);
    await page.goto(url);
    return page.locator("#notice:visible").textContent({ timeout: 120_000 });
  },

  async cdn() {
    const files = new Set();
    const visit = async (page, addition) => {
      await page.route(/^https:/, (route) => {
        const path = new URL(route.request().url()).pathname.replace(/^\/npm\/([^@]+)@[\d.]+/, "node_modules/$1");
        files.add(path);
        const body = readFileSync(new URL(path, import.meta.url)) + addition;
        return route.fulfill({ body, contentType: "text/javascript", headers: { "Access-Control-Allow-Origin": "*" } });
      });
      await page.goto(url);
      return page;
    };
    assert.ok((await coverage(await visit(await open(DESKTOP), ""))) > 0.15);
    const altered = await visit(await browser.newPage(DESKTOP), "\n// altered");
    await altered.locator("#notice", { hasText: "cannot be loaded" }).waitFor();
    return { files: files.size };
  },
};

try {
  console.log(JSON.stringify(await scenarios[scenario]()));
  assert.deepEqual(faults, []);
} finally {
  await browser.close();
}
