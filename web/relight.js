// The pixels of a relightable image under a light. It works on the CPU, so it needs no WebGL, and only on the part that
// is shown, at the resolution at which it is shown.
/* exported Relightable, contextOf */
"use strict";

/** @typedef {{x: number, y: number, width: number, height: number}} Box */
/** @typedef {{light: number[], mode: string, strength: number}} Look */
/** @typedef {{width: number, height: number, layers: Uint8ClampedArray[], normals: Uint8ClampedArray}} Level */

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
function contextOf(canvas) {
  const context = canvas.getContext("2d");
  if (!context) throw new Error("This browser has no 2D canvas.");
  return context;
}

/** @type {(image: HTMLImageElement, width: number, height: number) => Uint8ClampedArray} */
function bytesOf(image, width, height) {
  const context = contextOf(Object.assign(document.createElement("canvas"), { width, height }));
  context.imageSmoothingQuality = "high";
  context.drawImage(image, 0, 0, width, height);
  return context.getImageData(0, 0, width, height).data;
}

/**
 * As in kernels/shading/light_basis.inl. An HSH with fewer terms takes the first ones.
 * @type {(basis: string, x: number, y: number, z: number) => number[]}
 */
function basisAt(basis, x, y, z) {
  if (basis.endsWith("ptm")) return [x * x, y * y, x * y, x, y, 1];
  const shrink = Math.sqrt(z / (z + 1));
  const [a, b, t, q] = [x * shrink, y * shrink, 2 * z - 1, z - z * z];
  return [
    0.39894228, 1.3819766 * a, 0.6909883 * t, 1.3819766 * b,
    3.09019362 * (b * b - a * a), 3.09019362 * t * a, 0.89206206 * (1 - 6 * q), 3.09019362 * t * b, -6.18038723 * a * b,
    6.67558118 * a * (a * a - 3 * b * b), 8.17588381 * t * (b * b - a * a), 5.17088295 * a * (1 - 5 * q),
    1.05550206 * t * (1 - 10 * q), 5.17088295 * b * (1 - 5 * q), -16.35176762 * t * a * b,
    6.67558118 * b * (3 * a * a - b * b),
  ];
}

/** @type {(bytes: Uint8ClampedArray, i: number, normal: Float64Array) => void} */
function readNormal(bytes, i, normal) {
  const [x, y, z] = [bytes[i] - 127.5, bytes[i + 1] - 127.5, Math.max(bytes[i + 2] - 127.5, 0.5)];
  const length = Math.sqrt(x * x + y * y + z * z);
  normal[0] = x / length;
  normal[1] = y / length;
  normal[2] = z / length;
}

class Relightable {
  /** @param {HTMLElement} figure */
  constructor(figure) {
    this.basis = figure.dataset.basis || "";
    /** @type {HTMLImageElement[]} */
    this.images = Array.from(figure.querySelectorAll("img.layer"));
    this.normalImage = /** @type {HTMLImageElement} */ (figure.querySelector("img.normals"));
    const numbers = (/** @type {string} */ key) => this.images.map((image) => image.dataset[key]).join(" ").split(" ");
    this.scales = Float64Array.from(numbers("scale"), Number);
    this.biases = Float64Array.from(numbers("bias"), Number);
    this.width = this.images[0].naturalWidth;
    this.height = this.images[0].naturalHeight;
    /** @type {Level[]} */
    this.levels = [];
    this.peaks = { key: "", values: new Float32Array(0) };
  }

  /**
   * The image with its sides halved that many times.
   * @param {number} halvings
   * @returns {Level}
   */
  level(halvings) {
    const [width, height] = [this.width, this.height].map((side) => Math.ceil(side / 2 ** halvings));
    this.levels[halvings] = this.levels[halvings] || {
      width,
      height,
      layers: this.images.map((image) => bytesOf(image, width, height)),
      normals: bytesOf(this.normalImage, width, height),
    };
    return this.levels[halvings];
  }

  /**
   * Writes the colours of `count` pixels from byte `first` on, as RGBA on a scale of 0 to 255, not clamped.
   * @param {Level} level
   * @param {number[]} weights
   * @param {number} first
   * @param {number} count
   * @param {Float32Array} sums
   */
  relightRun(level, weights, first, count, sums) {
    const { scales, biases } = this;
    const isLuminance = this.basis === "lptm";
    sums.fill(0, 0, 4 * count);
    for (let layer = isLuminance ? 1 : 0; layer < level.layers.length; layer++) {
      const bytes = level.layers[layer];
      const p = 3 * layer;
      const w0 = scales[p] * weights[isLuminance ? p - 3 : layer];
      const w1 = scales[p + 1] * weights[isLuminance ? p - 2 : layer];
      const w2 = scales[p + 2] * weights[isLuminance ? p - 1 : layer];
      const [b0, b1, b2] = [biases[p], biases[p + 1], biases[p + 2]];
      for (let i = 0, from = first; i < 4 * count; i += 4, from += 4) {
        sums[i] += w0 * (bytes[from] - b0);
        sums[i + 1] += w1 * (bytes[from + 1] - b1);
        sums[i + 2] += w2 * (bytes[from + 2] - b2);
      }
    }
    for (let i = 0; isLuminance && i < 4 * count; i += 4) {
      const luminance = (sums[i] + sums[i + 1] + sums[i + 2]) / 255;
      for (let c = 0; c < 3; c++) sums[i + c] = luminance * scales[c] * (level.layers[0][first + i + c] - biases[c]);
    }
  }

  /**
   * Each pixel's colour under a light along its own normal.
   * @param {Level} level
   * @param {Box} box
   */
  peaksOf(level, box) {
    const key = JSON.stringify([level.width, box]);
    if (this.peaks.key === key) return this.peaks.values;
    const values = new Float32Array(4 * box.width * box.height);
    const [normal, color] = [new Float64Array(3), new Float32Array(4)];
    for (let i = 0; i < box.width * box.height; i++) {
      const from = 4 * ((box.y + Math.floor(i / box.width)) * level.width + box.x + (i % box.width));
      readNormal(level.normals, from, normal);
      this.relightRun(level, basisAt(this.basis, normal[0], normal[1], normal[2]), from, 1, color);
      values.set(color, 4 * i);
    }
    this.peaks = { key, values };
    return values;
  }

  /**
   * @param {Level} level
   * @param {Box} box In the level's pixels.
   * @param {Look} look
   * @returns {HTMLCanvasElement}
   */
  draw(level, box, { light: [x, y, z], mode, strength }) {
    const picture = new ImageData(box.width, box.height);
    const weights = basisAt(this.basis, x, y, z);
    const peaks = mode === "gain" ? this.peaksOf(level, box) : undefined;
    const halfway = [x, y, z + 1].map((component) => component / Math.hypot(x, y, z + 1));
    const [sums, normal] = [new Float32Array(4 * box.width), new Float64Array(3)];
    for (let row = 0; row < box.height; row++) {
      const [from, to] = [4 * ((box.y + row) * level.width + box.x), 4 * row * box.width];
      if (mode === "normals") sums.set(level.normals.subarray(from, from + sums.length));
      else this.relightRun(level, weights, from, box.width, sums);
      // Diffuse gain keeps each pixel's peak, and makes it fall off faster as the light moves away.
      for (let i = 0; peaks && i < sums.length; i++) sums[i] += 4 * strength ** 2 * (sums[i] - peaks[to + i]);
      for (let i = 0; mode === "specular" && i < sums.length; i += 4) {
        readNormal(level.normals, from + i, normal);
        const facing = Math.max(0, normal[0] * halfway[0] + normal[1] * halfway[1] + normal[2] * halfway[2]);
        for (let c = 0; c < 3; c++) sums[i + c] = (1 - strength) * sums[i + c] + 300 * strength * facing ** 40;
      }
      for (let i = 3; i < sums.length; i += 4) sums[i] = 255;
      picture.data.set(sums, to);
    }
    const canvas = Object.assign(document.createElement("canvas"), { width: box.width, height: box.height });
    contextOf(canvas).putImageData(picture, 0, 0);
    return canvas;
  }
}
