// From metres to pixels: straight down on the plane, in perspective in space.

class Camera {
  constructor() {
    this.width = this.height = 1;
    this.reset();
  }

  reset() {
    this.zoom = 1;
    this.turnTo(stage.azimuth, stage.elevation);
    this.resize(this.width, this.height);
    this.pan = [0, 0];
  }

  /** Fit the stage as it is seen from the first viewpoint. */
  resize(width, height) {
    const probe = Object.create(Camera.prototype);
    Object.assign(probe, { width: 0, height: 0, fit: 1, zoom: 1, pan: [0, 0], middle: [0, 0] });
    probe.turnTo(stage.azimuth, stage.elevation);
    const seen = probe.project(stage.landmarks);
    const ranges = [0, 1].map((axis) => {
      const values = seen.filter((_, i) => i % 3 === axis);
      return [Math.min(...values), Math.max(...values)];
    });
    const spans = ranges.map(([low, high]) => Math.max(high - low + 3 * stage.margin, stage.radius));
    this.fit = 0.9 * Math.min(width / spans[0], height / spans[1]);
    this.middle = ranges.map(([low, high]) => (low + high) / 2);
    Object.assign(this, { width, height });
  }

  get scale() {
    return this.fit * this.zoom;
  }

  turnTo(azimuth, elevation) {
    this.azimuth = azimuth;
    this.elevation = clamp(elevation, 0, Math.PI / 2);
    const [cos, sin] = [Math.cos(azimuth), Math.sin(azimuth)];
    const [level, lift] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    this.right = [-sin, cos, 0];
    this.down = [cos * lift, sin * lift, -level];
    this.toward = [cos * level, sin * level, lift];
  }

  orbit(dx, dy) {
    this.turnTo(this.azimuth - 0.006 * dx, this.elevation + 0.006 * dy);
  }

  shift(dx, dy) {
    this.pan = [this.pan[0] + dx / this.scale, this.pan[1] + dy / this.scale];
  }

  /** Zoom, keeping what is under the pixel (x, y) in place. */
  magnify(factor, x = this.width / 2, y = this.height / 2) {
    const [dx, dy] = [x - this.width / 2, y - this.height / 2];
    this.shift(-dx, -dy);
    this.zoom = clamp(this.zoom * factor, 0.2, Math.max(20, stage.radius / (stage.margin || 0.1)));
    this.shift(dx, dy);
  }

  lookAt(point) {
    const [x, y] = this.project(point);
    if (Number.isFinite(x + y)) this.shift(this.width / 2 - x, this.height / 2 - y);
  }

  /** For each point: pixel column, pixel row, and pixels per metre, which grows with nearness. */
  project(points) {
    const { right, down, toward, scale } = this;
    const left = this.width / 2 + scale * (this.pan[0] - this.middle[0]);
    const top = this.height / 2 + scale * (this.pan[1] - this.middle[1]);
    const seen = new Float32Array(points.length);
    for (let i = 0; i < points.length; i += 3) {
      const x = points[i], y = points[i + 1], z = points[i + 2];
      const near = flat ? 0 : (x * toward[0] + y * toward[1] + z * toward[2]) / stage.distance;
      const size = scale / Math.max(1 - near, 0.1);
      seen[i] = left + size * (x * right[0] + y * right[1]);
      seen[i + 1] = top + size * (x * down[0] + y * down[1] + z * down[2]);
      seen[i + 2] = size;
    }
    return seen;
  }
}

/** Match a canvas's pixels to its size on the screen, clear it, and return its context. */
function freshContext(canvas) {
  const ratio = Math.min(devicePixelRatio, 2);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return pen;
}

function setInk(pen, color, alpha = 1, width = 1) {
  pen.strokeStyle = pen.fillStyle = color;
  pen.globalAlpha = alpha;
  pen.lineWidth = width;
}

function trace(pen, seen) {
  pen.beginPath();
  for (let i = 0; i < seen.length; i += 3) pen.lineTo(seen[i], seen[i + 1]);
}

function circle(pen, x, y, radius, squash = 1) {
  pen.beginPath();
  if (radius > 0) pen.ellipse(x, y, radius, radius * squash, 0, 0, 2 * Math.PI);
}
