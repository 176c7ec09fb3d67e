// Relights each figure.relight of the page. It uses a 2D canvas, which every browser has, with or without a GPU.
"use strict";

/** @typedef {{bytes: Uint8ClampedArray, scale: number, bias: number}} Term */

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
function contextOf(canvas) {
  const context = canvas.getContext("2d");
  if (!context) throw new Error("This browser has no 2D canvas.");
  return context;
}

/**
 * @param {HTMLImageElement} image
 * @returns {Term}
 */
function readTerm(image) {
  const canvas = document.createElement("canvas");
  canvas.width = image.naturalWidth;
  canvas.height = image.naturalHeight;
  const context = contextOf(canvas);
  context.drawImage(image, 0, 0);
  const bytes = context.getImageData(0, 0, canvas.width, canvas.height).data;
  return { bytes, scale: Number(image.dataset.scale), bias: Number(image.dataset.bias) };
}

/**
 * @param {Term[]} terms
 * @param {number} u The light's x, to the right.
 * @param {number} v The light's y, upwards.
 * @param {Uint8ClampedArray} pixels
 */
function relight(terms, u, v, pixels) {
  const weights = [u * u, v * v, u * v, u, v, 1].map((weight, k) => weight * terms[k].scale);
  const offset = weights.reduce((sum, weight, k) => sum - weight * terms[k].bias, 0);
  const [w0, w1, w2, w3, w4, w5] = weights;
  const [a0, a1, a2, a3, a4, a5] = terms.map((term) => term.bytes);
  for (let i = 0; i < pixels.length; i++) {
    pixels[i] = (i & 3) === 3 ? 255 : offset + w0 * a0[i] + w1 * a1[i] + w2 * a2[i] + w3 * a3[i] + w4 * a4[i] + w5 * a5[i];
  }
}

/** @param {Element} figure */
function startViewer(figure) {
  const canvas = /** @type {HTMLCanvasElement} */ (figure.querySelector("canvas"));
  const readout = /** @type {HTMLOutputElement} */ (figure.querySelector("output"));
  const images = Array.from(figure.querySelectorAll("img"));
  const terms = images.map(readTerm);
  canvas.width = images[0].naturalWidth;
  canvas.height = images[0].naturalHeight;
  const context = contextOf(canvas);
  const picture = context.createImageData(canvas.width, canvas.height);
  let u = 0;
  let v = 0;

  /** @type {(x: number, y: number) => void} */
  const moveLight = (x, y) => {
    const excess = Math.max(1, Math.hypot(x, y));
    [u, v] = [x / excess, y / excess];
    relight(terms, u, v, picture.data);
    context.putImageData(picture, 0, 0);
    const elevationDeg = (Math.acos(Math.min(1, Math.hypot(u, v))) * 180) / Math.PI;
    readout.value = `x ${u.toFixed(2)}, y ${v.toFixed(2)}; ${elevationDeg.toFixed(0)}\u00b0 above the surface`;
    canvas.dataset.light = `${u},${v}`;
  };

  /** @param {PointerEvent} event */
  const follow = (event) => {
    const box = canvas.getBoundingClientRect();
    moveLight((2 * (event.clientX - box.left)) / box.width - 1, 1 - (2 * (event.clientY - box.top)) / box.height);
  };
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    follow(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (canvas.hasPointerCapture(event.pointerId)) follow(event);
  });

  /** @type {Record<string, number[]>} */
  const steps = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] };
  canvas.addEventListener("keydown", (event) => {
    const step = steps[event.key];
    if (!step) return;
    event.preventDefault();
    moveLight(u + step[0], v + step[1]);
  });
  moveLight(-0.65, 0.6);
}

window.addEventListener("load", () => document.querySelectorAll("figure.relight").forEach(startViewer));
