// Draws what surrounds the robots: the grid, the workspace and the obstacles.

/** Draw the grid, and return its step in metres. */
function drawGrid(pen, camera, time) {
  const step = flat ? roundLength(130 / camera.scale) : stage.gridStep;
  const reach = flat ? Math.max(camera.width, camera.height) / camera.scale : 1.45 * stage.radius;
  const middle = flat ? [camera.middle[0] - camera.pan[0], camera.pan[1] - camera.middle[1]] : [0, 0];
  const [x0, y0] = onGround(middle, time).map((v, axis) => middle[axis] + Math.round(v / step) * step - v);
  const count = Math.ceil(reach / step);
  const piece = flat ? 2 * count : 1;
  for (let across = -count; across <= count; across++) {
    for (let along = -count; along < count; along += piece) {
      const fade = flat ? 0.55 : clamp(1.8 * (1 - Math.hypot(across, along + 0.5) / count), 0, 1);
      const [a, b, c] = [across * step, along * step, (along + piece) * step];
      setInk(pen, theme.grid, fade);
      for (const [x1, y1, x2, y2] of fade ? [[a, b, a, c], [b, a, c, a]] : []) {
        trace(pen, camera.project([x0 + x1, y0 + y1, stage.floor, x0 + x2, y0 + y2, stage.floor]));
        pen.stroke();
      }
    }
  }
  return step;
}

function roundLength(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * ([5, 2].find((multiple) => multiple * power <= length) ?? 1);
}

const mapLayer = { canvas: document.createElement("canvas"), view: "" };

/** Maps have thousands of tiles, so they are painted again only when the view of them changes. */
function drawMaps(pen, camera, time) {
  if (!stage.maps.length) return;
  const { canvas } = mapLayer;
  const { width, height } = pen.canvas;
  const shifts = stage.maps.map((map) => map.velocity.map((speed) => time * speed));
  const view = `${[width, height, shifts, camera.project([0, 0, 0, 1, 0, 0, 0, 1, 0])]}`;
  if (view !== mapLayer.view) {
    mapLayer.view = view;
    const layer = Object.assign(canvas, { width, height }).getContext("2d");
    layer.setTransform(pen.getTransform());
    setInk(layer, theme.obstacle, 1, 1 / pen.getTransform().a);
    stage.maps.forEach(({ corners }, index) => {
      const [dx, dy] = shifts[index];
      const points = new Float32Array(1.5 * corners.length).fill(stage.floor);
      corners.forEach((value, i) => (points[i + (i >> 1)] = value + (i % 2 ? dy : dx)));
      const seen = camera.project(points);
      for (let i = 0; i < seen.length; i += 12) {
        trace(layer, seen.subarray(i, i + 12));
        layer.closePath();
        layer.fill();
        layer.stroke(); // closes the seams
      }
    });
  }
  pen.globalAlpha = 1;
  pen.drawImage(canvas, 0, 0, camera.width, camera.height);
}

function drawFence(pen, camera) {
  setInk(pen, theme.outline, 0.5);
  for (const edge of stage.fence) {
    trace(pen, camera.project(edge.flat()));
    pen.stroke();
  }
}

/** The obstacles' visible faces, as { nearness, draw }, to be painted among the robots. */
function solidFaces(pen, camera, time) {
  return stage.solids.flatMap((solid) => {
    const moved = (point) => point.map((value, axis) => value + time * solid.velocity[axis]);
    if (solid.rings) return prismFaces(pen, camera, ...solid.rings.map((ring) => ring.map(moved)));
    const [x, y, nearness] = camera.project(moved(solid.center));
    const draw = () => {
      const radius = solid.radius * nearness;
      circle(pen, x, y, radius);
      setInk(pen, flat ? theme.obstacle : lit(pen, x, y, radius, run.theme.obstacle, 0.15), 0.8);
      pen.fill();
      setInk(pen, theme.outline);
      pen.stroke();
    };
    return [{ nearness, draw }];
  });
}

function prismFaces(pen, camera, low, high) {
  const eye = camera.toward.map((value) => value * stage.distance);
  const face = (corners, shade, edges, anchor) => ({
    nearness: camera.project(anchor)[2],
    draw() {
      trace(pen, camera.project(corners.flat()));
      setInk(pen, rgb(run.theme.obstacle, shade), 0.8);
      pen.fill();
      setInk(pen, theme.outline);
      for (const edge of edges) {
        trace(pen, camera.project(edge.flat()));
        pen.stroke();
      }
    },
  });
  const middle = (points) => [0, 1, 2].map((axis) => {
    return points.reduce((sum, point) => sum + point[axis] / points.length, 0);
  });
  const lid = (ring) => face(ring, 1, [[...ring, ring[0]]], middle(ring));
  if (flat) return [lid(high)];

  const sides = low.map((from, i) => {
    const next = (i + 1) % low.length;
    const [dx, dy] = [low[next][0] - from[0], low[next][1] - from[1]];
    const [nx, ny] = [dy, -dx].map((value) => value / Math.hypot(dx, dy));
    const facing = nx * (eye[0] - from[0]) + ny * (eye[1] - from[1]) > 0;
    return { nx, ny, facing, corners: [from, low[next], high[next], high[i]] };
  });
  const faces = sides.flatMap(({ nx, ny, facing, corners }, i) => {
    if (!facing) return [];
    const [a, b, c, d] = corners;
    const breaks = (other) => !other.facing || nx * other.nx + ny * other.ny < 0.95;
    const edges = [[a, b], [c, d]];
    if (breaks(sides.at(i - 1))) edges.push([a, d]);
    if (breaks(sides[(i + 1) % sides.length])) edges.push([b, c]);
    return [face(corners, 0.72 - 0.12 * nx - 0.16 * ny, edges, middle(corners))];
  });
  if (eye[2] > high[0][2]) faces.push(lid(high));
  if (eye[2] < low[0][2]) faces.push(lid(low));
  return faces;
}

/** A fill that makes a disc look like a ball. */
function lit(pen, x, y, radius, color, shine) {
  const fill = pen.createRadialGradient(x - 0.35 * radius, y - 0.4 * radius, 0, x, y, radius);
  fill.addColorStop(0, rgb(color.map((value) => value + shine * (255 - value))));
  fill.addColorStop(0.4, rgb(color));
  fill.addColorStop(1, rgb(color, 0.55));
  return fill;
}
