// Gives each figure.relight of the page its light, zoom and tools, for mouse, touch and keyboard.
/* global Relightable, contextOf */
"use strict";

/** The most pixels that are relit for one frame. */
const FRAME_PIXELS = 2.2e6;

/** @type {(value: number, low: number, high: number) => number} */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Viewer {
  /** @param {HTMLElement} figure */
  constructor(figure) {
    this.figure = figure;
    this.image = new Relightable(figure);
    this.canvas = /** @type {HTMLCanvasElement} */ (figure.querySelector("canvas"));
    this.mode = /** @type {HTMLSelectElement} */ (figure.querySelector("select"));
    this.strength = /** @type {HTMLInputElement} */ (figure.querySelector("input"));
    this.light = [0, 0, 1];
    this.zoom = 1;
    /** The top left of what is shown, as a share of the image. */
    this.corner = [0, 0];
    this.dragPans = false;
    /** @type {Map<number, number[]>} */
    this.pointers = new Map();
    this.hasPinched = false;

    const { width, height } = this.image.level(this.halvings());
    Object.assign(this.canvas, { width, height });
    this.canvas.style.width = `min(100%, ${(78 * width) / height}vh)`;
    this.listenToTools();
    this.listenToPointers();
    this.canvas.addEventListener("keydown", (event) => this.onKey(event));
    this.moveLight(-0.6, 0.55);
  }

  halvings() {
    const pixels = (this.image.width * this.image.height) / this.zoom ** 2;
    return Math.max(0, Math.ceil(Math.log2(pixels / FRAME_PIXELS) / 2));
  }

  /** @returns {Look} */
  look() {
    return { light: this.light, mode: this.mode.value, strength: Number(this.strength.value) };
  }

  draw() {
    const level = this.image.level(this.halvings());
    const [left, top] = [this.corner[0] * level.width, this.corner[1] * level.height];
    const [width, height] = [level.width / this.zoom, level.height / this.zoom];
    const [x, y] = [Math.floor(left), Math.floor(top)];
    const [right, bottom] = [Math.min(left + width, level.width), Math.min(top + height, level.height)];
    const part = this.image.draw(level, { x, y, width: Math.ceil(right) - x, height: Math.ceil(bottom) - y }, this.look());
    contextOf(this.canvas).drawImage(part, left - x, top - y, width, height, 0, 0, this.canvas.width, this.canvas.height);

    const [u, v, z] = this.light;
    const elevationDeg = (Math.asin(z) * 180) / Math.PI;
    const readout = /** @type {HTMLOutputElement} */ (this.figure.querySelector("output"));
    readout.value = `x ${u.toFixed(2)}, y ${v.toFixed(2)}; ${elevationDeg.toFixed(0)}\u00b0 above the surface`;
    if (this.zoom > 1) readout.value += `; zoom ${this.zoom.toFixed(1)}`;
    this.strength.hidden = ["relight", "normals"].includes(this.mode.value);
    this.canvas.dataset.light = this.light.join();
    this.canvas.dataset.view = [...this.corner, this.zoom].join();
  }

  /**
   * @param {number} x To the right.
   * @param {number} y Upwards.
   */
  moveLight(x, y) {
    // At the horizon itself the harmonics lose the light's direction.
    const excess = Math.max(1, Math.hypot(x, y) / 0.995);
    this.light = [x / excess, y / excess, Math.sqrt(1 - (x * x + y * y) / excess ** 2)];
    this.draw();
  }

  /**
   * Zooms, and brings what is at `from` to `to`. Both are shares of the canvas.
   * @param {number} factor
   */
  moveView(factor, from = [0.5, 0.5], to = from) {
    const zoom = clamp(this.zoom * factor, 1, Math.max(8, Math.max(this.image.width, this.image.height) / 100));
    this.corner = this.corner.map((at, i) => clamp(at + from[i] / this.zoom - to[i] / zoom, 0, 1 - 1 / zoom));
    this.zoom = zoom;
    this.draw();
  }

  /** All of the image, at its full size. */
  save() {
    const level = this.image.level(0);
    this.image.draw(level, { x: 0, y: 0, width: level.width, height: level.height }, this.look()).toBlob((blob) => {
      if (!blob) return;
      const href = URL.createObjectURL(blob);
      Object.assign(document.createElement("a"), { href, download: `${this.figure.dataset.name}.png` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    });
  }

  listenToTools() {
    /** @type {Record<string, (button: HTMLButtonElement) => void>} */
    const actions = {
      pan: (button) => button.setAttribute("aria-pressed", String((this.dragPans = !this.dragPans))),
      out: () => this.moveView(1 / 1.5),
      in: () => this.moveView(1.5),
      fit: () => this.moveView(0),
      save: () => this.save(),
    };
    this.figure.querySelectorAll("button").forEach((button) => {
      button.addEventListener("click", () => actions[button.name](button));
    });
    this.figure.addEventListener("input", () => this.draw());
  }

  /** @param {MouseEvent} event */
  shareOf(event) {
    const box = this.canvas.getBoundingClientRect();
    return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  }

  listenToPointers() {
    const { canvas, pointers } = this;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, this.shareOf(event));
      this.hasPinched = pointers.size > 1;
      // A finger may be the first of two, so it waits until it moves or lifts.
      if (event.pointerType !== "touch") this.onDrag(event);
    });
    canvas.addEventListener("pointermove", (event) => this.onDrag(event));
    canvas.addEventListener("pointerup", (event) => {
      if (event.pointerType === "touch") this.onDrag(event);
      pointers.delete(event.pointerId);
    });
    canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    const onWheel = (/** @type {WheelEvent} */ event) => {
      // In a long report the wheel scrolls, until the picture has been clicked.
      if (!event.ctrlKey && !this.figure.matches(":focus-within, main > figure")) return;
      event.preventDefault();
      const lines = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY / 33 : event.deltaY;
      this.moveView(2 ** (-lines / 9), this.shareOf(event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }

  /** @param {PointerEvent} event */
  onDrag(event) {
    const [from, to] = [this.pointers.get(event.pointerId), this.shareOf(event)];
    if (!from) return;
    this.pointers.set(event.pointerId, to);
    const other = Array.from(this.pointers.values()).find((at) => at !== to);
    if (other) {
      const { width, height } = this.canvas;
      const span = (/** @type {number[]} */ at) => Math.hypot((at[0] - other[0]) * width, (at[1] - other[1]) * height);
      const middle = (/** @type {number[]} */ at) => at.map((share, i) => (share + other[i]) / 2);
      this.moveView((span(to) + 1) / (span(from) + 1), middle(from), middle(to));
    } else if (this.dragPans || this.hasPinched || event.shiftKey || event.buttons > 1) {
      this.moveView(1, from, to);
    } else {
      this.moveLight(2 * to[0] - 1, 1 - 2 * to[1]);
    }
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const step = (/** @type {number} */ x, /** @type {number} */ y) =>
      event.shiftKey ? this.moveView(1, [x, -y], [0, 0]) : this.moveLight(this.light[0] + x, this.light[1] + y);
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      arrowleft: () => step(-0.1, 0),
      arrowright: () => step(0.1, 0),
      arrowup: () => step(0, 0.1),
      arrowdown: () => step(0, -0.1),
      "+": () => this.moveView(1.5),
      "=": () => this.moveView(1.5),
      "-": () => this.moveView(1 / 1.5),
      0: () => this.moveView(0),
      s: () => this.save(),
      m: () => {
        this.mode.selectedIndex = (this.mode.selectedIndex + 1) % this.mode.length;
        this.draw();
      },
    };
    const action = actions[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}

window.addEventListener("load", () => {
  document.querySelectorAll("figure.relight").forEach((figure) => new Viewer(/** @type {HTMLElement} */ (figure)));
});
