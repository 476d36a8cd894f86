// Runs gltf-validator on every tile in and below a folder, and prints its errors and warnings.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import validator from "gltf-validator";

const folder = process.argv[2];
const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".glb"));
const faults = [];
for (const name of names) {
  const { issues } = await validator.validateBytes(new Uint8Array(readFileSync(join(folder, name))));
  const serious = issues.messages.filter(({ severity }) => severity <= 1);
  faults.push(...serious.map(({ message, pointer }) => `${name} ${pointer}: ${message}`));
}
console.log(JSON.stringify({ files: names.length, faults }));
