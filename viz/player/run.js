// The recorded run, and its state at any time. Points are flat arrays of x, y, z.

const ARRAYS = {
  uint8: Uint8Array, int16: Int16Array, uint16: Uint16Array, uint32: Uint32Array,
  float32: Float32Array, float64: Float64Array,
};

function unpack(key, value) {
  if (value?.base64 === undefined) return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[value.kind](bytes.buffer);
}

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rgb = (color, shade = 1) => `rgb(${color.map((c) => Math.round(c * shade))})`;

const run = JSON.parse(byId("data").textContent, unpack);
const { stage, detail, dimension, times } = run;
const robots = run.names.length;
const flat = dimension === 2;
const [firstTime, lastTime] = [times[0], times.at(-1)];
const theme = Object.fromEntries(Object.entries(run.theme).map(([name, c]) => [name, rgb(c)]));

/** The index of the last entry at or before `time`, or -1. */
function lastBefore(entries, time, timeOf = (entry) => entry) {
  let [low, high] = [-1, entries.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (timeOf(entries[middle]) <= time + 1e-9) low = middle;
    else high = middle - 1;
  }
  return low;
}

const keyAt = (keyframes, time) => lastBefore(keyframes, time, (key) => key.time);
const shareOf = (time, from, to) => (to > from ? clamp((time - from) / (to - from), 0, 1) : 0);
const pointOf = (points, robot) => [...points.subarray(3 * robot, 3 * robot + 3)];

function blend(first, second, share) {
  const points = new Float32Array(3 * robots);
  for (let robot = 0, i = 0; robot < robots; robot++) {
    for (let axis = 0; axis < dimension; axis++, i++) {
      points[3 * robot + axis] = first[i] + share * (second[i] - first[i] || 0);
    }
  }
  return points;
}

function positionsAt(time) {
  const step = Math.max(lastBefore(times, time), 0);
  const next = Math.min(step + 1, times.length - 1);
  const sample = (index) => run.positions.subarray(index * robots * dimension);
  return blend(sample(step), sample(next), shareOf(time, times[step], times[next]));
}

function slotsAt(time) {
  const index = keyAt(run.slots, time);
  if (index < 0) return null;
  const key = run.slots[index];
  const next = key.glides ? run.slots[index + 1] : key;
  return blend(key.points, next.points, shareOf(time, key.time, next.time));
}

/** One array of points for each stage of the plans. What has been flown folds into the robot. */
function plansAt(time, positions) {
  const key = run.plans[keyAt(run.plans, time)];
  if (!key) return [];
  const origins = positionsAt(key.time);
  const length = key.offsets.length / (robots * dimension);
  return Array.from({ length }, (_, index) => {
    const points = positions.slice();
    for (let robot = 0; robot < robots; robot++) {
      const from = (robot * length + index) * dimension;
      let lead = 0;
      for (let axis = 0; axis < dimension; axis++) {
        const flown = positions[3 * robot + axis] - origins[3 * robot + axis];
        lead += (key.unit * key.offsets[from + axis]) ** 2 - flown ** 2;
      }
      for (let axis = 0; lead > 0 && axis < dimension; axis++) {
        points[3 * robot + axis] = origins[3 * robot + axis] + key.unit * key.offsets[from + axis];
      }
    }
    return points;
  });
}

/** The robots' colours. */
function colorsAt(time) {
  const index = keyAt(run.lights, time);
  const [key, next] = [run.lights[index], run.lights[index + 1]];
  if (!key || !next) return (key ?? next ?? run).colors;
  const share = shareOf(time, key.time, next.time);
  return key.colors.map((level, i) => Math.round(level + share * (next.colors[i] - level)));
}

/** Where a point that is drawn at `time` lies on the ground, which a cruising camera passes. */
const onGround = (point, time) => point.map((v, axis) => v + stage.origin[axis] + time * stage.cruise[axis]);

function momentAt(time) {
  const positions = positionsAt(time);
  const step = Math.max(lastBefore(times, time), 0);
  return {
    time,
    positions,
    step,
    colors: colorsAt(time),
    leader: run.leader?.[step] ?? -1,
    slots: slotsAt(time),
    pairs: run.edges[keyAt(run.edges, time)]?.pairs ?? [],
    plans: plansAt(time, positions),
    failed: (robot) => run.failedAt !== null && run.failedAt[robot] <= time,
  };
}

function neighboursOf(robot, pairs) {
  const found = new Set();
  for (let i = 0; i < pairs.length; i++) if (pairs[i] === robot) found.add(pairs[i ^ 1]);
  return [...found].sort((a, b) => a - b);
}

/** One robot's whole path. */
function pathOf(robot) {
  const points = new Float32Array(3 * times.length);
  for (let step = 0; step < times.length; step++) {
    const from = (step * robots + robot) * dimension;
    points.set(run.positions.subarray(from, from + dimension), 3 * step);
  }
  return points;
}

function metres(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  return `${(size < 5e-4 ? 0 : value).toFixed(size < 1 ? 3 : size < 100 ? 2 : 0)} m`;
}
