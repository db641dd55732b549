// How a chart tells its lines apart, and the rows that dygraphs draws.
"use strict";

const DASHES = [[], [7, 4], [2, 3], [9, 3, 2, 3]];
const COLOURS = 7;
const STYLES = COLOURS * DASHES.length;

/** @type {Record<string, number | undefined>} lines that mean the same in every chart */
const FIXED_STYLES = {"Missed": 1, "Dropped": 6, "Unexpected": 3, "No beam": 20};

/** CRI 0 need not be beam 1, so their lines differ. */
const FIRST_CRI_STYLE = 21;

/**
 * A beam keeps its style in every chart, whichever other beams there are.
 * @param {string} label
 * @param {number} index among the chart's lines
 */
function styleOf(label, index) {
  const beam = /^(Beam|CRI) (\d+)$/.exec(label);
  const number = !beam ? FIXED_STYLES[label] || index :
    Number(beam[2]) + (beam[1] === "Beam" ? STYLES - 1 : FIRST_CRI_STYLE);

  return {
    colour: cssColour(`--line-${number % COLOURS}`),
    dashes: DASHES[number % DASHES.length],
    shape: number % 4,
  };
}

/**
 * Draws a disc, a cross, a triangle or a diamond.
 * @param {CanvasRenderingContext2D} pen
 * @param {{colour: string, shape: number}} style
 * @param {number} x
 * @param {number} y
 */
function drawDot(pen, {colour, shape}, x, y) {
  const outlines = [
    [],
    [[-3, -3], [3, 3], [0, 0], [3, -3], [-3, 3]],
    [[-3, 3], [0, -3], [3, 3], [-3, 3]],
    [[-4, 0], [0, -4], [4, 0], [0, 4], [-4, 0]],
  ];

  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = 1.3;
  pen.setLineDash([]);
  pen.beginPath();
  if (!shape) {
    pen.arc(x, y, 2.2, 0, 2 * Math.PI);
    pen.fill();
    return;
  }
  for (const [right, down] of outlines[shape])
    pen.lineTo(x + right, y + down);
  pen.stroke();
}

/**
 * A sample of a line, for a legend.
 * @param {ReturnType<typeof styleOf>} style
 * @param {boolean} isDot
 */
function swatch(style, isDot) {
  const canvas = make("canvas", {"width": "56", "height": "24", "aria-hidden": "true"});
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

  pen.scale(2, 2);
  if (isDot) {
    drawDot(pen, style, 20, 6);
    return canvas;
  }
  pen.strokeStyle = style.colour;
  pen.lineWidth = 2;
  pen.setLineDash(style.dashes);
  pen.moveTo(0, 6);
  pen.lineTo(28, 6);
  pen.stroke();
  return canvas;
}

/** @typedef {{time: number, values: (number | null)[]}} ChartRow a value for each line */

/**
 * A row for each dot.
 * @param {Line[]} lines
 * @param {TimeRange} range
 * @param {ChartOptions} options
 * @returns {ChartRow[]}
 */
function dotRows(lines, range, {rows}) {
  return lines.flatMap(line => line.times.map((time, index) => {
    const value = rows ? rows.indexOf(line.label) : line.values[index];
    return {time: range.from_ms + time, values: lines.map(one => one === line ? value : null)};
  })).sort((a, b) => a.time - b.time);
}

/**
 * A row in the middle of each interval. The rate of an interval that is under way would be too low.
 * @param {Line[]} lines
 * @param {TimeRange} range
 * @param {ChartOptions} options
 * @returns {ChartRow[]}
 */
function intervalRows(lines, range, {rate}) {
  const byTime = lines.map(line => new Map(line.times.map((time, i) => [time, line.values[i]])));
  const now = setting.written_ms || Date.now();
  const rows = [];

  for (let start = range.from_ms; start < range.to_ms; start += range.step_ms) {
    const values = byTime.map(line => line.get(start - range.from_ms));
    if (rate && start <= now && now < start + range.step_ms)
      continue;
    rows.push({
      time: start + range.step_ms / 2,
      values: values.map(value => value !== undefined ? value : rate && start < now ? 0 : null),
    });
  }
  return rows;
}

/**
 * The vertical axis: its ends, and a few round numbers.
 * @param {(number | null)[]} values
 * @param {ChartOptions} options
 */
function verticalAxis(values, options) {
  if (options.rows)
    return {ends: [-0.6, options.rows.length - 0.4], ticks: options.rows.map((label, v) => ({v, label}))};

  let [low, high] = [options.low || 0, options.high || 0];
  for (const value of values)
    if (value !== null)
      [low, high] = [Math.min(low, value), Math.max(high, value)];

  const rough = Math.max((high - low || 1) / ((options.height || 0) > 110 ? 4 : 3), options.whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 2.5, 5].find(
    factor => factor * power >= rough && (factor !== 2.5 || power > 1)) || 10);
  const margin = options.dots ? Math.max(0.5, (high - low) / 14) : (high - low || 1) / 14;
  const ticks = [];

  for (let count = Math.ceil(low / step); count * step <= high + margin / 2; count++) {
    const v = Number((count * step).toPrecision(6));
    ticks.push({v, label: step >= 1000 ? `${v / 1000}k` : String(v)});
  }
  return {ends: [low - margin / (options.dots ? 1 : 3), high + margin], ticks};
}

const TICK_STEPS = [
  1, 2, 5, 10, 20, 50, 100, 200, 500,
  ...[SECOND, MINUTE].flatMap(unit => [1, 2, 5, 10, 15, 30].map(count => count * unit)),
  ...[1, 2, 3, 6, 12].map(count => count * HOUR),
  ...[1, 2, 5, 10, 30, 90, 365, 3650, 36500, 365000].map(count => count * DAY),
];

/**
 * As many round times as fit on an axis.
 * @param {number} from
 * @param {number} to
 * @param {number} width of the chart, in pixels
 */
function timeTicks(from, to, width) {
  const perPixel = (to - from) / Math.max(width - 70, 1);
  const step = TICK_STEPS.find(one => one >= perPixel * (7 * formatTick(from, one).length + 16)) || to - from;
  const ticks = [];

  for (let v = Math.ceil(from / step) * step; v < to - 25 * perPixel; v += step)
    ticks.push({v, label: formatTick(v, step)});
  return ticks;
}
