// The shaders: points that are as large as their spacing, and eye-dome lighting (Boucheny 2009).

import { ELEVATION_RAMP } from "./colors.js";

export const MODES = /** @type {const} */ (["rgb", "elevation", "intensity", "class"]);
export const TREE_WIDTH = 1024;
const MOST_PIXELS = "64.0";

export const POINT_VERTEX = `
in vec4 rgba;
in float intensity;
in float classification;
// For each node that is drawn: the mask of its children, the place of the first, its spacing, and the
// mask of the octants whose points stand alone.
uniform highp sampler2D tree;
uniform float loneSpacing;
uniform int node;
uniform float side;
uniform float pixelsAtUnitDistance;
uniform float leastPixels;
uniform int mode;
// From a stored value to its place on the ramp: a factor and an addend.
uniform vec2 ramp;
uniform vec3 rampColors[${ELEVATION_RAMP.length}];
// The colour of each class, and whether it is shown.
uniform sampler2D classes;
out vec4 paint;

// A point stands among those of the deepest node that is drawn in its place.
float spacingHere() {
  vec3 at = position / side;
  int place = node;
  vec4 entry;
  for (int level = 0; level < 40; level++) {
    entry = texelFetch(tree, ivec2(place % ${TREE_WIDTH}, place / ${TREE_WIDTH}), 0);
    ivec3 upper = ivec3(step(0.5, at));
    int octant = 4 * upper.x + 2 * upper.y + upper.z;
    int mask = int(entry.x);
    if ((int(entry.w) >> octant & 1) == 1) return min(entry.z, loneSpacing);
    if ((mask >> octant & 1) == 0) break;
    place = int(entry.y);
    for (int before = 0; before < octant; before++) place += mask >> before & 1;
    at = 2.0 * at - vec3(upper);
  }
  return entry.z;
}

vec3 elevationColor(float share) {
  float at = share * ${ELEVATION_RAMP.length - 1}.0;
  int stop = min(int(at), ${ELEVATION_RAMP.length - 2});
  return mix(rampColors[stop], rampColors[stop + 1], at - float(stop));
}

void main() {
  vec4 ofClass = texelFetch(classes, ivec2(clamp(classification, 0.0, 255.0), 0), 0);
  vec4 inEye = modelViewMatrix * vec4(position, 1.0);
  gl_Position = ofClass.a > 0.5 ? projectionMatrix * inEye : vec4(2.0, 2.0, 2.0, 1.0);
  float pixels = clamp(spacingHere() * pixelsAtUnitDistance / -inEye.z, leastPixels, ${MOST_PIXELS});
  gl_PointSize = pixels;

  bool isElevation = mode == ${MODES.indexOf("elevation")};
  float share = clamp((isElevation ? position.z : intensity) * ramp.x + ramp.y, 0.0, 1.0);
  vec3 color = rgba.rgb;
  if (isElevation) color = elevationColor(share);
  if (mode == ${MODES.indexOf("intensity")}) color = vec3(0.25 + 0.75 * share);
  if (mode == ${MODES.indexOf("class")}) color = ofClass.rgb;
  paint = vec4(color, pixels / ${MOST_PIXELS});
}`;

export const POINT_FRAGMENT = `
in vec4 paint;

void main() {
  bool isLarge = paint.a > 3.0 / ${MOST_PIXELS};
  if (isLarge && length(gl_PointCoord - 0.5) > 0.5) discard;
  gl_FragColor = paint;
}`;

export const LIGHT_VERTEX = `
void main() {
  gl_Position = vec4(position.xy, 0.0, 1.0);
}`;

export const LIGHT_FRAGMENT = `
uniform sampler2D colors;
uniform highp sampler2D depths;
uniform vec2 nearAndFar;
uniform float pixelAngle;
uniform int reach;
uniform float strength;

float logDistance(float depth) {
  float near = nearAndFar.x;
  float far = nearAndFar.y;
  return log(near * far / (far - depth * (far - near)));
}

void main() {
  ivec2 pixel = ivec2(gl_FragCoord.xy);
  ivec2 last = textureSize(depths, 0) - 1;
  float depth = texelFetch(depths, pixel, 0).r;
  if (depth == 1.0) {
    gl_FragColor = vec4(mix(vec3(0.06, 0.07, 0.09), vec3(0.14, 0.17, 0.21), gl_FragCoord.y / float(last.y)), 1.0);
    return;
  }
  vec4 paint = texelFetch(colors, pixel, 0);
  // Large discs overlap like scales even on flat ground, and those steps must not be shaded.
  float ignored = 2.0 * max(paint.a * ${MOST_PIXELS} - 3.0 * float(reach), 0.0) * pixelAngle;
  float own = logDistance(depth);
  float behind = 0.0;
  for (int y = -1; y <= 1; y++) {
    for (int x = -1; x <= 1; x++) {
      float other = texelFetch(depths, clamp(pixel + reach * ivec2(x, y), ivec2(0), last), 0).r;
      behind += max(own - logDistance(other) - ignored, 0.0) / 8.0;
    }
  }
  float light = exp(-strength * behind / (pixelAngle * float(reach)));
  gl_FragColor = vec4(paint.rgb * mix(0.35, 1.0, light), 1.0);
}`;
