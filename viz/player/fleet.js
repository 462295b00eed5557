// Draws the robots, with their trails, slots, links and plans.

const MOST_LABELS = 80;
let levels = [], colors, inks, byInk;

function useColors(wanted) {
  if (wanted.every((level, i) => level === levels[i])) return;
  levels = wanted;
  colors = run.names.map((_, robot) => pointOf(levels, robot));
  inks = colors.map((color) => rgb(color));
  // Robots in order of colour, since changing the ink costs more than drawing a line.
  byInk = [...inks.keys()].sort((a, b) => (inks[a] < inks[b] ? -1 : +(inks[a] > inks[b])));
}

/** One frame. Each mark is its own small path: a canvas fills those faster than one large one. */
class Frame {
  constructor(pen, camera, moment) {
    Object.assign(this, { pen, camera, moment });
    useColors(moment.colors);
    this.seen = camera.project(moment.positions);
    this.visible = byInk.filter((robot) => this.onScreen(robot, 60 + this.size(robot)));
    // Lines up to one device pixel wide take the canvas's fast path.
    this.width = this.visible.length > 150 ? 1 / pen.getTransform().a : 1.4;
  }

  size(robot, seen = this.seen) {
    return Math.max(run.radii[robot] * seen[3 * robot + 2], 1.2);
  }

  onScreen(robot, margin = 0, seen = this.seen) {
    const x = seen[3 * robot], y = seen[3 * robot + 1];
    const { width, height } = this.camera;
    return x > -margin && y > -margin && x < width + margin && y < height + margin;
  }

  draw(layers, picked) {
    const { pen, camera, moment } = this;
    const dim = picked < 0 ? 1 : 0.35;
    if (layers.obstacles) drawMaps(pen, camera, moment.time);
    if (layers.obstacles) drawFence(pen, camera);
    if (!flat && layers.grid) this.shadows();
    if (layers.links) this.links(dim * detail.link_alpha);
    if (layers.slots && moment.slots) this.slots(byInk, dim * detail.slot_alpha);
    if (layers.trails) this.trails(dim * detail.trail_alpha);
    if (layers.plans) this.plans(this.visible, dim * detail.plan_alpha, detail.dotted_plans);
    this.bodies(layers.obstacles ? solidFaces(pen, camera, moment.time) : [], picked < 0 ? 1 : 0.55);
    if (moment.leader >= 0) this.markLeader(moment.leader);
    if (picked >= 0) this.highlight(picked);
    const named = layers.names ? this.visible.filter((robot) => this.onScreen(robot)) : [];
    if (named.length <= MOST_LABELS) named.forEach((robot) => this.label(robot, theme.muted));
    if (picked >= 0) this.label(picked, theme.text);
  }

  dot(x, y, radius, squash = 1) {
    if (radius < 1.7) {
      const half = 0.89 * radius; // a square of the disc's area: no different at this size
      this.pen.fillRect(x - half, y - half * squash, 2 * half, 2 * half * squash);
    } else {
      circle(this.pen, x, y, radius, squash);
      this.pen.fill();
    }
  }

  segment(from, i, to, j) {
    const { pen } = this;
    pen.beginPath();
    pen.moveTo(from[3 * i], from[3 * i + 1]);
    pen.lineTo(to[3 * j], to[3 * j + 1]);
    pen.stroke();
  }

  /** For each robot, a line through its point in every one of `stages`. */
  threads(members, stages, alpha, width) {
    const { pen } = this;
    let ink;
    for (const robot of members) {
      if (inks[robot] !== ink) setInk(pen, (ink = inks[robot]), alpha, width);
      pen.beginPath();
      for (const seen of stages) pen.lineTo(seen[3 * robot], seen[3 * robot + 1]);
      pen.stroke();
    }
  }

  shadows() {
    const below = this.camera.project(this.moment.positions.map((v, i) => (i % 3 === 2 ? stage.floor : v)));
    const squash = Math.sin(this.camera.elevation);
    setInk(this.pen, theme.shadow, 0.55);
    for (let robot = 0; robot < robots; robot++) {
      this.dot(below[3 * robot], below[3 * robot + 1], this.size(robot, below), squash);
      if (detail.labels) this.segment(below, robot, this.seen, robot);
    }
  }

  links(alpha) {
    const { pairs } = this.moment;
    setInk(this.pen, theme.link, alpha, Math.min(this.width, 1));
    for (let i = 0; i < pairs.length; i += 2) this.segment(this.seen, pairs[i], this.seen, pairs[i + 1]);
  }

  slots(members, alpha) {
    const seen = this.camera.project(this.moment.slots);
    setInk(this.pen, theme.slot, alpha, this.width);
    for (const robot of members) {
      const size = this.size(robot, seen);
      if (!this.onScreen(robot, size, seen)) continue;
      if (size < 3) {
        this.dot(seen[3 * robot], seen[3 * robot + 1], Math.min(size, 1.6));
      } else {
        circle(this.pen, seen[3 * robot], seen[3 * robot + 1], size + Math.min(0.5 * (size - 3), 3));
        this.pen.stroke();
      }
    }
  }

  trails(alpha) {
    const count = detail.trail_points;
    const stages = Array.from({ length: count + 1 }, (_, index) => {
      return this.camera.project(positionsAt(this.moment.time - (detail.trail_seconds * index) / count));
    });
    const piece = Math.max(3, Math.round(count / 10));
    const width = this.width > 1 ? 2.2 : this.width;
    for (let from = 0; from < count; from += piece) {
      this.threads(this.visible, stages.slice(from, from + piece + 1), alpha * (1 - from / count), width);
    }
  }

  plans(members, alpha, dotted) {
    const active = members.filter((robot) => !this.moment.failed(robot));
    const stages = this.moment.plans.map((points) => this.camera.project(points));
    this.threads(active, [this.seen, ...stages], dotted ? 0.3 * alpha : alpha, this.width);
    const size = members.length > 1 ? 1.7 : 2.6;
    for (const robot of dotted ? active : []) {
      setInk(this.pen, inks[robot], alpha);
      for (const seen of stages) this.dot(seen[3 * robot], seen[3 * robot + 1], size);
    }
  }

  bodies(faces, alpha) {
    const nearness = (robot) => this.seen[3 * robot + 2];
    const order = flat ? this.visible : [...this.visible].sort((a, b) => nearness(a) - nearness(b));
    faces.sort((a, b) => b.nearness - a.nearness);
    for (const robot of order) {
      while (faces.length && faces.at(-1).nearness <= nearness(robot)) faces.pop().draw();
      this.body(robot, alpha);
    }
    while (faces.length) faces.pop().draw();
  }

  body(robot, alpha) {
    const { pen, seen, moment } = this;
    const x = seen[3 * robot], y = seen[3 * robot + 1], size = this.size(robot);
    if (!Number.isFinite(x + y)) return;
    const failed = moment.failed(robot);
    if (flat || size < 5) {
      const haze = flat ? 0 : clamp(2.2 * (1.04 - seen[3 * robot + 2] / this.camera.scale), 0, 0.5);
      pen.globalAlpha = alpha * (1 - haze);
      pen.fillStyle = failed ? theme.failed : inks[robot];
    } else {
      setInk(pen, lit(pen, x, y, size, failed ? run.theme.failed : colors[robot], 0.55), alpha);
    }
    this.dot(x, y, size);
    const heading = run.headings?.[moment.step * robots + robot];
    if (Number.isFinite(heading) && size > 3) {
      const tip = pointOf(moment.positions, robot);
      tip[0] += run.radii[robot] * Math.cos(heading);
      tip[1] += run.radii[robot] * Math.sin(heading);
      setInk(pen, theme.background, 1, 0.3 * size);
      this.segment(seen, robot, this.camera.project(tip), 0);
    }
    if (failed) {
      const arm = Math.max(0.75 * size, 3);
      setInk(pen, theme.alarm, 1, 2);
      for (const slant of [arm, -arm]) this.segment([x - arm, y - slant], 0, [x + arm, y + slant], 0);
    }
  }

  markLeader(robot) {
    const [x, y] = pointOf(this.seen, robot);
    const reach = 1.5 * this.size(robot) + 7;
    setInk(this.pen, theme.text, 1, 1.8);
    trace(this.pen, [x + reach, y, 0, x, y + reach, 0, x - reach, y, 0, x, y - reach, 0]);
    this.pen.closePath();
    this.pen.stroke();
  }

  /** The picked robot's whole path, slot, plan and neighbours, whichever layers are on. */
  highlight(robot) {
    const { pen, camera, moment, seen } = this;
    setInk(pen, inks[robot], 0.4, 1.5);
    trace(pen, camera.project(pathOf(robot)));
    pen.stroke();
    for (const other of neighboursOf(robot, moment.pairs)) {
      setInk(pen, theme.text, 0.7, 1.5);
      this.segment(seen, robot, seen, other);
      this.body(other, 1);
    }
    if (moment.slots) this.slots([robot], 1);
    this.plans([robot], 1, true);
    this.body(robot, 1);
    const stretch = flat ? 1 : (run.downwash?.[robot] ?? 1);
    const tall = Math.hypot(stretch * Math.cos(camera.elevation), Math.sin(camera.elevation));
    setInk(pen, theme.text, 1, 2);
    circle(pen, seen[3 * robot], seen[3 * robot + 1], this.size(robot) + 4, tall);
    pen.stroke();
  }

  label(robot, color) {
    const gap = 0.75 * this.size(robot) + 6;
    setInk(this.pen, color);
    this.pen.font = "12px system-ui, sans-serif";
    this.pen.fillText(run.names[robot], this.seen[3 * robot] + gap, this.seen[3 * robot + 1] - gap);
  }

  /** The robot at a pixel: the nearest to the eye of those under it, else the closest by. */
  robotAt(x, y) {
    let [found, best] = [-1, 12];
    for (const robot of this.visible) {
      const [column, row, nearness] = pointOf(this.seen, robot);
      const gap = Math.hypot(column - x, row - y) - this.size(robot);
      const score = gap < 0 && !flat ? -nearness : gap;
      if (score < best) [found, best] = [robot, score];
    }
    return found;
  }
}
