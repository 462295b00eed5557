// Errors, the distance to go and clearance against time, tied to the time cursor.

function addElement(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

class Chart {
  constructor(series, seek) {
    this.series = series;
    const figure = addElement(byId("charts"), "figure", { id: series.key });
    const caption = addElement(figure, "figcaption", { textContent: series.label });
    this.readout = addElement(caption, "span");
    this.canvas = addElement(figure, "canvas");
    const scrub = (event) => {
      const share = (event.offsetX - 4) / (this.canvas.clientWidth - 8);
      seek(firstTime + share * (lastTime - firstTime));
    };
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      scrub(event);
    };
    this.canvas.onpointermove = (event) => this.canvas.hasPointerCapture(event.pointerId) && scrub(event);
  }

  draw(time) {
    const { times, values, low, high, key } = this.series;
    const pen = freshContext(this.canvas);
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const column = (t) => 4 + (width - 8) * shareOf(t, firstTime, lastTime);
    const row = (value) => height - 4 - ((height - 8) * (value - low)) / (high - low);
    const now = Math.max(lastBefore(times, time), 0);
    const stride = Math.ceil(times.length / (2 * width));
    const curve = (from, to, alpha) => {
      setInk(pen, theme[key], alpha, 1.5);
      pen.beginPath();
      // Within a pixel, only a point that stands out needs drawing.
      for (let i = from, drawn = NaN; i <= to; i++) {
        const y = row(values[i]);
        if (i % stride && i < to && Math.abs(y - drawn) < 1) continue;
        pen[Number.isNaN(values[i - 1]) ? "moveTo" : "lineTo"](column(times[i]), (drawn = y));
      }
      pen.stroke();
    };
    setInk(pen, theme.muted, 0.4);
    pen.fillRect(4, Math.round(row(0)), width - 8, 1);
    pen.fillRect(column(time) - 0.5, 0, 1, height);
    curve(now, times.length - 1, 0.3);
    curve(0, now, 1);
    circle(pen, column(time), row(values[now]), 3.5);
    pen.fill();
    this.readout.textContent = metres(values[now]);
    this.readout.style.color = values[now] < -5e-4 ? theme.alarm : theme[key];
  }
}
