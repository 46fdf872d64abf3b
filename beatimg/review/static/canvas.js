// Drawing on a canvas, in CSS pixels.

export const INK = "#1d2329";
export const QUIET = "#59636e";
const GAP = -32768;

export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
  if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  pen.lineJoin = "bevel";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

export function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

export function write(pen, text, x, y, { colour = QUIET, align = "left", bold = false, size = 11 } = {}) {
  pen.font = `${bold ? "bold " : ""}${size}px system-ui, sans-serif`;
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

// The server's int16 in base 64, as multiples of a median beat's height.
export function unpack(text) {
  const bytes = atob(text);
  const values = new Float32Array(bytes.length / 2);
  for (let k = 0; k < values.length; k += 1) {
    const value = ((bytes.charCodeAt(2 * k + 1) << 24) >> 16) | bytes.charCodeAt(2 * k);
    values[k] = value === GAP ? NaN : value / 1000;
  }
  return values;
}

// A line through `values`, which breaks at a gap.
export function trace(pen, values, x, y, colour, width) {
  pen.beginPath();
  let down = false;
  values.forEach((value, k) => {
    if (Number.isFinite(value)) pen[down ? "lineTo" : "moveTo"](x(k), y(value));
    down = Number.isFinite(value);
  });
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

// Beats on top of each other, with a lane for each lead. A layer is { waves, colour, width }.
// All lanes share one scale, which shrinks only if the last layer would not fit.
export function overlay(canvas, layers) {
  const { pen, width, height } = surface(canvas);
  const front = layers.at(-1).waves.map((lead) => unpack(lead.values));
  const span = Math.max(1.25, ...front.map((lead) => 1.1 * (Math.max(...lead) - Math.min(...lead))));
  const lane = height / front.length;
  for (const layer of layers) {
    layer.waves.forEach(({ points, values }, lead) => {
      const middle = (Math.max(...front[lead]) + Math.min(...front[lead])) / 2;
      const x = (k) => (k / (points - 1)) * width;
      const y = (value) => lane * (lead + 0.5 - (value - middle) / span);
      const all = unpack(values);
      for (let first = 0; first < all.length; first += points) {
        trace(pen, all.subarray(first, first + points), x, y, layer.colour, layer.width);
      }
    });
  }
}
