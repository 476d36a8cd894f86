// Loads every node of the datasets that the address lists, with potree-core's own loaders and decoders.
// For each it reports sums over all points, by requesting /report/NAME?NUMBER,NUMBER,...
import { Potree } from "potree-core";

async function loaded(node) {
  for (node.load(); !node.loaded; ) {
    if (!node.loading) throw new Error(`node ${node.name} failed`);
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
}

// The count, then x, y and z from the cube's corner, intensity, and red.
async function addSubtree(node, sums) {
  await loaded(node);
  const { position, intensity, rgba } = node.geometry.attributes;
  for (let i = 0; i < position.count; i++) {
    const corner = node.boundingBox.min;
    const values = [1, corner.x + position.getX(i), corner.y + position.getY(i), corner.z + position.getZ(i), intensity.array[i], rgba.array[4 * i]];
    values.forEach((value, index) => (sums[index] += value));
  }
  for (const child of Object.values(node.children)) {
    if (child) await addSubtree(child, sums);
  }
  return sums;
}

for (const name of location.search.slice(1).split(",")) {
  try {
    const cloud = await new Potree().loadPointCloud("metadata.json", `/${name}/`);
    await fetch(`/report/${name}?${await addSubtree(cloud.pcoGeometry.root, [0, 0, 0, 0, 0, 0])}`);
  } catch (error) {
    await fetch(`/report/${name}?${encodeURIComponent(String(error))}`);
  }
}
