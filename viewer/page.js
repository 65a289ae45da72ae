// Draws the slides that page.py packs. Names from the model are set only through textContent, so they are never markup.
"use strict";

const CYCLE_MS = 2200; // Every mode is animated at this period, whatever its real period.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const canvas = byId("picture");
const gl = canvas.getContext("webgl2", { alpha: false });
const state = { index: 0, parts: [], azimuth: 0, elevation: 0, focus: [0, 0, 0], halfHeight: 1, zoomed: false,
  paused: matchMedia("(prefers-reduced-motion: reduce)").matches, clock: 0, needsRender: true };
let arrays, uniforms;

const VERTEX_SOURCE = `#version 300 es
layout(location = 0) in vec3 rest;
layout(location = 1) in vec3 shift;
layout(location = 2) in vec3 quadrature;
layout(location = 3) in float shade;
uniform mat3 axes;
uniform vec3 focus;
uniform vec2 halfSize;
uniform vec2 phase;
out vec3 viewPosition;
out float value;
void main() {
  viewPosition = (rest + phase.x * shift + phase.y * quadrature - focus) * axes;
  value = shade;
  gl_Position = vec4(viewPosition.xy / halfSize, -viewPosition.z / (4.0 + length(focus)), 1.0);
}`;
const FRAGMENT_SOURCE = `#version 300 es
precision highp float;
in vec3 viewPosition;
in float value;
uniform sampler2D colormap;
uniform vec4 color;
uniform float tint;
uniform bool lit;
out vec4 pixel;
void main() {
  vec3 scaled = texture(colormap, vec2((value + 0.5) / 255.0, 0.5)).rgb;
  vec3 base = value > 254.9 ? color.rgb : (1.0 - abs(tint)) * scaled + max(tint, 0.0);
  vec3 normal = normalize(cross(normalize(dFdx(viewPosition)), normalize(dFdy(viewPosition))));
  pixel = vec4(lit ? base * (0.55 + 0.52 * max(dot(normal, normalize(vec3(-0.45, 0.6, 1))), 0.0)) : base, color.a);
}`;

// Decode one compressed array into a typed array.
async function unpack([kind, text]) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const Typed = { f4: Float32Array, i4: Int32Array, i2: Int16Array, u1: Uint8Array }[kind];
  return new Typed(await new Response(stream).arrayBuffer());
}

// Recover values from the differences between them.
function accumulate(differences) {
  let sum = 0;
  return Int32Array.from(differences, (step) => (sum += step));
}

// Compile the shaders, and set the WebGL state that never changes.
function prepareGl() {
  const program = gl.createProgram();
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SOURCE], [gl.FRAGMENT_SHADER, FRAGMENT_SOURCE]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  const names = ["axes", "focus", "halfSize", "phase", "color", "tint", "lit"];
  uniforms = Object.fromEntries(names.map((name) => [name, gl.getUniformLocation(program, name)]));
  gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
  gl.enable(gl.BLEND);
  gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
  gl.enable(gl.POLYGON_OFFSET_FILL);
  gl.polygonOffset(1, 2);
  gl.clearColor(1, 1, 1, 1);
}

// Send one layer to the GPU. A point moves by its anchor's translation, plus its rotation crossed with the offset.
function uploadPart(name, part, motions) {
  const anchor = accumulate(arrays[part.anchor]), offset = arrays[part.offset], anchors = arrays[data.anchors];
  const rest = new Float32Array(offset.length), shifts = motions.map(() => new Float32Array(offset.length));
  for (let point = 0; point < anchor.length; point++) {
    const from = anchor[point], i = 3 * point;
    for (let a = 0; a < 3; a++) {
      const b = (a + 1) % 3, c = (a + 2) % 3;
      rest[i + a] = anchors[3 * from + a] + offset[i + a];
      for (let n = 0; part.moves && motions[n]; n++) {
        const motion = motions[n];
        shifts[n][i + a] = motion[a][from] + motion[3 + b][from] * offset[i + c] - motion[3 + c][from] * offset[i + b];
      }
    }
  }
  const shades = part.shades === null ? new Uint8Array(anchor.length).fill(255) : arrays[part.shades];
  const cells = accumulate(arrays[part.cells]), vertices = gl.createVertexArray();
  gl.bindVertexArray(vertices);
  const buffers = [rest, ...shifts, Float32Array.from(shades), cells].map((values, location) => {
    const buffer = gl.createBuffer(), target = values === cells ? gl.ELEMENT_ARRAY_BUFFER : gl.ARRAY_BUFFER;
    gl.bindBuffer(target, buffer);
    gl.bufferData(target, values, gl.STATIC_DRAW);
    if (values !== cells) {
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, location < 3 ? 3 : 1, gl.FLOAT, false, 0, 0);
    }
    return buffer;
  });
  const primitive = part.corners > 2 ? gl.TRIANGLES : gl.LINES;
  return { name, rest, shifts, vertices, buffers, count: cells.length, primitive };
}

function createElement(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

// Update the caption, the legend, the color bar and the controls.
function updateAnnotations(slide) {
  for (const [id, text] of Object.entries(slide.texts)) byId(id).textContent = text;
  byId("legend").replaceChildren(...slide.legend.map(([name, color, label]) => {
    const entry = createElement("li", label), symbol = Object.assign(createElement("i"), { className: name });
    symbol.style.background = color;
    entry.prepend(symbol);
    return entry;
  }));
  const [title, bar, labels] = byId("scale").children, colors = arrays[data.colormaps[slide.scale.kind]];
  title.textContent = slide.scale.title;
  labels.replaceChildren(...slide.scale.labels.map((label) => createElement("span", label)));
  const pixels = Uint8ClampedArray.from({ length: 4 * 255 }, (_, n) => (n % 4 < 3 ? colors[n - (n >> 2)] : 255));
  bar.getContext("2d").putImageData(new ImageData(pixels, 255), 0, 0);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, 255, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
  byId("scale").hidden = slide.scale.kind === "categorical";
  byId("motion").hidden = !slide.oscillates;
  byId("undeformed-label").hidden = !slide.parts.undeformed;
  byId("slide").selectedIndex = state.index;
}

// Show a slide. The index wraps around.
function showSlide(index) {
  state.index = (index + data.slides.length) % data.slides.length;
  const slide = data.slides[state.index], count = arrays[data.anchors].length / 3;
  // A complex mode has a second motion, a quarter of a cycle later.
  const motions = [slide.motion, slide.quadrature].map((motion) => motion?.steps.map((step, dof) => {
    const differences = arrays[motion.array].subarray(dof * count, (dof + 1) * count);
    return Float32Array.from(accumulate(differences), (steps) => steps * step);
  }));
  for (const part of state.parts) {
    part.buffers.forEach((buffer) => gl.deleteBuffer(buffer));
    gl.deleteVertexArray(part.vertices);
  }
  const names = Object.keys(data.styles).filter((name) => name in slide.parts);
  state.parts = names.map((name) => uploadPart(name, slide.parts[name], motions));
  state.clock = 0;
  updateAnnotations(slide);
  fitView();
}

// Return unit vectors that point to the right, up, and towards the camera.
function computeAxes() {
  const azimuth = (state.azimuth * Math.PI) / 180, elevation = (state.elevation * Math.PI) / 180;
  const cosAz = Math.cos(azimuth), sinAz = Math.sin(azimuth), cosEl = Math.cos(elevation), sinEl = Math.sin(elevation);
  return [[cosAz, sinAz, 0], [-sinAz * sinEl, cosAz * sinEl, cosEl], [sinAz * cosEl, -cosAz * cosEl, sinEl]];
}

// Fit the view to the full range of the motion, unless the user has zoomed or panned.
function fitView() {
  state.needsRender = true;
  if (state.zoomed) return;
  const oscillates = data.slides[state.index].oscillates, rows = computeAxes();
  const spans = rows.map(([x, y, z]) => {
    let low = Infinity, high = -Infinity;
    for (const { rest, shifts: [shift, quadrature] } of state.parts) {
      for (let i = 0; i < rest.length; i += 3) {
        const position = x * rest[i] + y * rest[i + 1] + z * rest[i + 2];
        const first = x * shift[i] + y * shift[i + 1] + z * shift[i + 2];
        const second = x * quadrature[i] + y * quadrature[i + 1] + z * quadrature[i + 2];
        const amplitude = second ? Math.hypot(first, second) : first;
        const opposite = oscillates ? position - amplitude : position;
        low = Math.min(low, position + amplitude, opposite);
        high = Math.max(high, position + amplitude, opposite);
      }
    }
    return [(low + high) / 2, (high - low) / 2];
  });
  state.focus = [0, 1, 2].map((a) => rows.reduce((sum, row, n) => sum + row[a] * spans[n][0], 0));
  state.halfHeight = 1.05 * Math.max(spans[1][1], (spans[0][1] * canvas.clientHeight) / canvas.clientWidth) || 1;
}

function setView(view) {
  [, state.azimuth, state.elevation] = data.views[view];
  state.zoomed = false;
  highlightViewButton(view);
  fitView();
}

function highlightViewButton(view) {
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.value === view);
}

// Draw the structure and the global axes.
function draw() {
  const rows = computeAxes(), size = 2 ** byId("amplitude").value, angle = (2 * Math.PI * state.clock) / CYCLE_MS;
  gl.viewport(0, 0, canvas.width, canvas.height);
  gl.depthMask(true);
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  gl.uniformMatrix3fv(uniforms.axes, false, rows.flat());
  gl.uniform3fv(uniforms.focus, state.focus);
  gl.uniform2f(uniforms.halfSize, (state.halfHeight * canvas.width) / canvas.height, state.halfHeight);
  const phase = [size * Math.cos(angle), size * Math.sin(angle)];
  gl.uniform2fv(uniforms.phase, data.slides[state.index].oscillates ? phase : [1, 0]);
  for (const part of state.parts) {
    if (part.name === "undeformed" && !byId("undeformed").checked) continue;
    const { color, opacity, tint, lit, on_top } = data.styles[part.name];
    gl.uniform4f(uniforms.color, ...color.slice(1).match(/../g).map((pair) => parseInt(pair, 16) / 255), opacity);
    gl.uniform1f(uniforms.tint, tint);
    gl.uniform1i(uniforms.lit, lit);
    gl[on_top ? "disable" : "enable"](gl.DEPTH_TEST);
    gl.depthMask(opacity === 1);
    gl.bindVertexArray(part.vertices);
    gl.drawElements(part.primitive, part.count, gl.UNSIGNED_INT, 0);
  }
  [...byId("axes").children].forEach((group, a) => {
    const x = rows[0][a], y = -rows[1][a], length = Math.hypot(x, y), out = 30 + 9 / Math.max(length, 0.15);
    group.style.display = length > 0.15 ? "" : "none";
    group.children[0].setAttribute("x2", 30 * x);
    group.children[0].setAttribute("y2", 30 * y);
    group.children[1].setAttribute("transform", `translate(${out * x} ${out * y})`);
  });
}

// Advance the animation, and draw only when something has changed and the canvas is visible.
function tick(now, before = now) {
  const moving = data.slides[state.index].oscillates && !state.paused;
  if (moving) state.clock += Math.min(now - before, CYCLE_MS / 8);
  if ((moving && state.visible) || state.needsRender) draw();
  state.needsRender = false;
  requestAnimationFrame((next) => tick(next, now));
}

// A mode is easiest to read at full amplitude, so it pauses there.
function setPaused(paused) {
  Object.assign(state, { paused, clock: 0, needsRender: true });
  byId("pause").textContent = paused ? "Play" : "Pause";
}

// Move the focus by these numbers of pixels, and multiply the size of the view by the factor.
function panAndZoom(right, up, factor = 1) {
  const rows = computeAxes(), pixel = (2 * state.halfHeight) / canvas.clientHeight;
  state.focus = state.focus.map((coordinate, a) => coordinate + pixel * (right * rows[0][a] + up * rows[1][a]));
  Object.assign(state, { halfHeight: state.halfHeight * factor, zoomed: true, needsRender: true });
}

// One pointer orbits, or pans with Shift or another button. Two pointers pinch to zoom.
function listenToPointers() {
  const pointers = new Map();
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointermove = (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    pointers.set(event.pointerId, event);
    const right = event.clientX - last.clientX, up = last.clientY - event.clientY;
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    const distanceToOther = (pointer) =>
      Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
    if (other) return panAndZoom(-right / 2, -up / 2, distanceToOther(last) / distanceToOther(event));
    if (event.shiftKey || event.buttons > 1) return panAndZoom(-right, -up);
    state.azimuth -= 0.4 * right;
    state.elevation = Math.min(Math.max(state.elevation - 0.4 * up, -90), 90);
    state.needsRender = true;
    highlightViewButton(null);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const factor = 1.15 ** Math.max(Math.min(event.deltaY / (event.deltaMode ? 3 : 100), 2), -2);
    const right = event.offsetX - canvas.clientWidth / 2, up = canvas.clientHeight / 2 - event.offsetY;
    panAndZoom((1 - factor) * right, (1 - factor) * up, factor);
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.ondblclick = () => {
    state.zoomed = false;
    fitView();
  };
}

function listenToControls() {
  const keys = { ArrowRight: () => showSlide(state.index + 1), ArrowLeft: () => showSlide(state.index - 1),
    " ": () => setPaused(!state.paused) };
  Object.entries(data.views).forEach(([view, [name]], n) => {
    keys[n + 1] = () => setView(view);
    byId("views").append(Object.assign(createElement("button", name), { value: view, onclick: keys[n + 1] }));
  });
  byId("slide").append(...data.slides.map((slide) => createElement("option", slide.texts.heading)));
  byId("slides").hidden = data.slides.length < 2;
  byId("slide").onchange = (event) => showSlide(event.target.selectedIndex);
  byId("previous").onclick = keys.ArrowLeft;
  byId("next").onclick = keys.ArrowRight;
  byId("pause").onclick = keys[" "];
  byId("amplitude").oninput = byId("undeformed").oninput = () => (state.needsRender = true);
  document.onkeydown = (event) => {
    const isForControl = event.target.matches(event.key === " " ? "input, select, button" : "input, select");
    if (!keys[event.key] || isForControl || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
}

function resize() {
  canvas.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 1);
  canvas.height = Math.max(Math.round(canvas.clientHeight * devicePixelRatio), 1);
  fitView();
  draw();
}

async function start() {
  if (!gl) {
    byId("alert").textContent = "This picture needs WebGL 2. Enable it in the browser, or try another browser.";
    return;
  }
  arrays = await Promise.all(data.arrays.map(unpack));
  prepareGl();
  listenToPointers();
  listenToControls();
  showSlide(data.first);
  setView(data.view);
  setPaused(state.paused);
  resize();
  new ResizeObserver(resize).observe(canvas);
  new IntersectionObserver((entries) => (state.visible = entries.at(-1).isIntersecting)).observe(canvas);
  requestAnimationFrame(tick);
  document.body.dataset.ready = "";
}

start();
