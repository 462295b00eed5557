// The player's state, and the mouse, touch and keys that change it.

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 64, 256];
const FINAL_PAUSE = 1.5;

const view = byId("view");
const camera = new Camera();
const layers = {
  trails: true, slots: true, links: robots <= 2500, plans: robots <= 2500,
  obstacles: true, names: detail.labels, grid: true,
};
const state = { time: firstTime, playing: false, picked: -1, rested: 0, frame: null, stale: true };
const charts = run.series.map((series) => new Chart(series, seek));

function play(playing) {
  if (playing && state.time >= lastTime) state.time = firstTime;
  state.playing = playing && lastTime > firstTime;
  byId("play").textContent = state.playing ? "Pause" : "Play";
}

function seek(time) {
  play(false);
  state.time = clamp(time, firstTime, lastTime);
}

function stepBy(count) {
  seek(times[clamp(lastBefore(times, state.time) + count, 0, times.length - 1)]);
}

function changeSpeed(count) {
  byId("speed").selectedIndex = clamp(byId("speed").selectedIndex + count, 0, SPEEDS.length - 1);
}

function toggleLayer(name, on = !layers[name]) {
  layers[name] = on;
  byId(name).setAttribute("aria-pressed", on);
}

function move(dx, dy, pan) {
  if (flat || pan) camera.shift(dx, dy);
  else camera.orbit(dx, dy);
}

function resetView() {
  byId("follow").checked = false;
  camera.reset();
}

function describePicked(moment) {
  const robot = state.picked;
  byId("robot").hidden = robot < 0;
  if (robot < 0) return;
  const distance = (a, b) => Math.hypot(...pointOf(a, robot).map((v, axis) => v - b[3 * robot + axis]));
  const from = Math.max(Math.min(moment.step, times.length - 2), 0);
  const [before, after] = [times[from], times[from + 1] ?? times[from] + 1];
  const placeAt = (time) => onGround(pointOf(positionsAt(time), robot), time).slice(0, dimension);
  const [start, place] = [placeAt(before), placeAt(moment.time)];
  const speed = Math.hypot(...placeAt(after).map((v, axis) => v - start[axis])) / (after - before);
  const present = Number.isFinite(place[0]);
  const rounded = place.map((value) => (Math.round(100 * value) / 100).toFixed(2));
  const role = moment.failed(robot) ? " (failed)" : robot === moment.leader ? " (leader)" : "";
  byId("name").textContent = run.names[robot] + role;
  byId("name").style.color = inks[robot];
  byId("position").textContent = present ? `${rounded.join(", ")} m` : "not in the fleet";
  byId("velocity").textContent = present ? `${speed.toFixed(2)} m/s` : "–";
  byId("remaining").textContent = metres(moment.slots ? distance(moment.positions, moment.slots) : NaN);

  // Rebuilt only on a change, or a button would vanish between press and release.
  const list = byId("neighbours");
  const neighbours = neighboursOf(robot, moment.pairs).slice(0, 60);
  if (list.dataset.robots === `${neighbours}`) return;
  list.dataset.robots = neighbours;
  list.replaceChildren(neighbours.length ? "" : "none");
  for (const other of neighbours) {
    addElement(list, "button", { textContent: run.names[other], onclick: () => (state.picked = other) });
  }
}

function render() {
  const [width, height] = [view.clientWidth, view.clientHeight];
  if (!width || !height) return;
  if (width !== camera.width || height !== camera.height) camera.resize(width, height);
  const moment = momentAt(state.time);
  if (state.picked >= 0 && byId("follow").checked) camera.lookAt(pointOf(moment.positions, state.picked));
  const pen = freshContext(view);
  const gridStep = layers.grid && drawGrid(pen, camera, state.time);
  state.frame = new Frame(pen, camera, moment);
  state.frame.draw(layers, state.picked);
  charts.forEach((chart) => chart.draw(state.time));
  describePicked(moment);
  byId("scale").textContent = gridStep ? `grid ${+gridStep.toPrecision(1)} m` : "";
  byId("clock").textContent = `${state.time.toFixed(1)} s`;
  byId("scrub").value = state.time;
}

function tick(now, before = now) {
  if (state.playing) {
    const elapsed = Math.min((now - before) / 1000, 0.5); // a hidden tab resumes where it was
    state.rested = state.time < lastTime ? 0 : state.rested + elapsed;
    state.time = Math.min(state.time + elapsed * byId("speed").value, lastTime);
    if (state.rested > FINAL_PAUSE) state.time = firstTime;
  }
  if (state.playing || state.stale) render();
  state.stale = false;
  requestAnimationFrame((next) => tick(next, now));
}

function listenToPointers() {
  const pointers = new Map();
  let travelled = 0;
  view.onpointerdown = (event) => {
    view.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = pointers.size > 1 ? Infinity : 0;
  };
  view.onpointermove = (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const [x, y] = [event.offsetX, event.offsetY];
    const other = [...pointers.values()].find((point) => point !== last);
    pointers.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - last[0], y - last[1]);
    if (other) {
      const gap = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
      camera.magnify(gap([x, y]) / gap(last), ...other);
    } else {
      move(x - last[0], y - last[1], event.shiftKey || event.buttons > 1);
    }
  };
  view.onpointerup = view.onpointercancel = (event) => {
    if (pointers.delete(event.pointerId) && travelled < 5 && event.type === "pointerup") {
      state.picked = state.frame.robotAt(event.offsetX, event.offsetY);
    }
  };
  view.oncontextmenu = (event) => event.preventDefault();
  view.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.magnify(Math.exp(-0.0015 * pixels), event.offsetX, event.offsetY);
  }, { passive: false });
}

function listenToKeys() {
  const actions = {
    " ": () => play(!state.playing),
    arrowleft: (event) => stepBy(event.shiftKey ? -10 : -1),
    arrowright: (event) => stepBy(event.shiftKey ? 10 : 1),
    home: () => seek(firstTime),
    end: () => seek(lastTime),
    "[": () => changeSpeed(-1),
    "]": () => changeSpeed(1),
    "+": () => camera.magnify(1.25),
    "=": () => camera.magnify(1.25),
    "-": () => camera.magnify(0.8),
    0: resetView,
    w: (event) => move(0, 30, event.shiftKey),
    a: (event) => move(30, 0, event.shiftKey),
    s: (event) => move(0, -30, event.shiftKey),
    d: (event) => move(-30, 0, event.shiftKey),
    n: () => (state.picked = (state.picked + 1) % robots),
    p: () => (state.picked = (state.picked > 0 ? state.picked : robots) - 1),
    f: () => byId("follow").click(),
    escape: () => (state.picked = -1),
    "?": () => (byId("help").open = !byId("help").open),
  };
  Object.keys(layers).forEach((name, index) => (actions[index + 1] = () => toggleLayer(name)));
  addEventListener("keydown", (event) => {
    const action = actions[event.key?.toLowerCase()];
    const shortcut = event.metaKey || (event.ctrlKey && !event.altKey); // AltGr types [ and ]
    if (!action || shortcut || event.target === byId("find")) return;
    event.preventDefault();
    action(event);
  });
}

function findRobot() {
  const wanted = byId("find").value.trim();
  const exact = run.names.indexOf(wanted);
  const similar = (name) => wanted && name.toLowerCase().includes(wanted.toLowerCase());
  state.picked = exact >= 0 ? exact : run.names.findIndex(similar);
  byId("find").classList.toggle("unknown", wanted !== "" && state.picked < 0);
}

function start() {
  document.title = byId("title").textContent = run.title;
  byId("subtitle").textContent = run.subtitle;
  const empty = {
    slots: !run.slots.length, links: !run.edges.length, plans: !run.plans.length,
    obstacles: !stage.solids.length && !stage.maps.length && !stage.fence.length,
  };
  Object.entries(layers).forEach(([name, on], index) => {
    const button = { id: name, textContent: name, title: `Key ${index + 1}`, hidden: empty[name] };
    addElement(byId("layers"), "button", button).onclick = () => toggleLayer(name);
    toggleLayer(name, on);
  });
  for (const value of SPEEDS) addElement(byId("speed"), "option", { value, textContent: `${value}×` });
  byId("speed").value = SPEEDS.find((speed) => speed >= 1 && lastTime - firstTime <= 90 * speed) ?? 256;
  Object.assign(byId("scrub"), { min: firstTime, max: lastTime });
  byId("scrub").oninput = (event) => seek(+event.target.value);
  byId("play").onclick = () => play(!state.playing);
  byId("reset").onclick = resetView;
  byId("find").oninput = findRobot;
  byId("find").onkeydown = (event) => event.key === "Enter" && event.target.blur();
  listenToPointers();
  listenToKeys();

  // A paused player draws only after something that could have changed the picture.
  const touch = (event) => (state.stale ||= event.type !== "pointermove" || event.buttons > 0);
  for (const type of ["click", "input", "keydown", "wheel", "pointerdown", "pointermove", "pointerup"]) {
    addEventListener(type, touch);
  }
  new ResizeObserver(() => (state.stale = true)).observe(view);
  play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  requestAnimationFrame(tick);
}

start();
