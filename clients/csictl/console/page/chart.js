// A chart over time. All charts of a page share their times and their cursor.
"use strict";

/** @type {Chart[]} those of the page */
const charts = [];

/** @type {Set<string>} the labels of the lines that the page's legends have switched off */
const hiddenLines = new Set();

const LEAST_DRAG = 6; // in pixels
const HANDLE_WIDTH = 20;
const READOUT_ROWS = 8;

// dygraphs draws only lines and axes. Its legend would write markup, which the page's policy blocks.
Dygraph.PLUGINS = [Dygraph.Plugins.Axes, Dygraph.Plugins.Grid];

/**
 * @param {number | undefined} time
 * @param {Chart} [reader] the chart that shows the values at that time
 */
function moveCursor(time, reader) {
  for (const chart of charts)
    chart.showCursor(time, chart === reader);
}

function redrawCharts() {
  for (const chart of charts)
    chart.draw();
}

class Chart {
  /** @param {ChartOptions} options */
  constructor(options) {
    this.options = {height: 150, ...options};
    /** @type {Line[]} */
    this.lines = [];
    /** @type {ChartRow[]} */
    this.rows = [];
    /** @type {Marker[]} */
    this.markers = [];
    /** @type {Ranges | undefined} */
    this.ranges = undefined;
    /** @type {Dygraph | undefined} */
    this.graph = undefined;
    /** @type {number | undefined} */
    this.cursorTime = undefined;

    this.canvas = make("div", {"aria-hidden": "true"});
    this.legend = make("div", {class: "legend"});
    this.overlay = make("div", {});
    this.cursor = make("div", {class: "cursor", hidden: ""});
    this.brush = make("div", {class: "brush", hidden: ""});
    this.readout = make("div", {class: "readout", role: "status", hidden: ""});
    this.plot = make("div", {
      "class": options.sharesAxis ? "plot bare" : "plot", "tabindex": "0", "role": "group",
      "aria-label": `${options.title}. The arrow keys read the values; plus and minus zoom.`,
    }, this.canvas, this.overlay, this.cursor, this.brush, this.readout);
    this.root = make("div", {"class": "chart", "data-chart": options.title},
      make("div", {class: "chart-head"}, make("h3", {}, options.title), this.legend), this.plot);
    this.canvas.style.cssText = `width: 100%; height: ${this.options.height}px`;
    this.listen();
    charts.push(this);
  }

  /**
   * @param {Line[] | undefined} lines
   * @param {Ranges} ranges
   * @param {Marker[]} markers
   */
  update(lines, ranges, markers = []) {
    this.lines = lines || [];
    this.lines.sort((a, b) => Number(b.label === this.options.title) - Number(a.label === this.options.title) ||
      compareValues(a.label, b.label));
    this.ranges = ranges;
    this.markers = markers;
    this.rows = (this.options.dots ? dotRows : intervalRows)(this.lines, ranges.answered, this.options);
    this.draw();
  }

  /** @param {number} time */
  shows(time) {
    return this.ranges !== undefined && time >= this.ranges.shown.from_ms && time <= this.ranges.shown.to_ms;
  }

  /** @param {TimeRange} shown */
  graphOptions({from_ms, to_ms}) {
    const {dots, sharesAxis} = this.options;
    const times = timeTicks(from_ms, to_ms, this.root.offsetWidth)
      .map(tick => sharesAxis ? {...tick, label: ""} : tick);
    const visible = this.lines.map(line => !hiddenLines.has(line.label));
    const axis = verticalAxis(
      this.rows.flatMap(row => row.values.filter((value, index) => visible[index])), this.options);
    const series = this.lines.map((line, index) => {
      const style = styleOf(line.label, index);
      /** @type {(...given: any[]) => void} */
      const drawPointCallback = (graph, name, pen, x, y) => drawDot(pen, style, x, y);
      return [`line ${index}`, {color: style.colour, strokePattern: style.dashes, drawPointCallback}];
    });

    return {
      labels: ["time", "none", ...series.map(([name]) => name)],
      series: Object.fromEntries(series),
      visibility: [true, ...visible],
      strokeWidth: dots ? 0 : 2, drawPoints: dots,
      pointSize: 5, // the bound within which drawDot() stays
      dateWindow: [from_ms, to_ms], labelsUTC: true, rightGap: 8,
      axisLabelFontSize: 8, xAxisHeight: sharesAxis ? 12 : 20, // style.css has the same sizes
      interactionModel: {}, highlightCircleSize: 0,
      gridLineColor: cssColour("--rule"), gridLineWidth: 1, axisLineColor: cssColour("--rule"),
      axes: {
        x: {ticker: () => times, axisLabelWidth: 80},
        y: {valueRange: axis.ends, ticker: () => axis.ticks, axisLabelWidth: dots ? 68 : 34},
      },
    };
  }

  /** dygraphs needs a row and a line even where there is no report, so "none" is always there. */
  draw() {
    if (!this.ranges || !this.root.offsetWidth)
      return;

    const {shown} = this.ranges;
    const rows = this.rows.length ? this.rows : [{time: shown.from_ms, values: this.lines.map(() => null)}];

    this.plot.hidden = Boolean(this.options.sharesAxis) && !this.lines.length;
    if (this.plot.hidden) {
      refill(this.legend, make("span", {class: "faint"}, this.options.empty));
      return;
    }

    const file = rows.map(row => [new Date(row.time), null, ...row.values]);

    if (this.graph) {
      this.graph.resize();
      this.graph.updateOptions({file, ...this.graphOptions(shown)});
    } else {
      this.graph = new Dygraph(this.canvas, file, this.graphOptions(shown));
    }
    this.drawLegend();
    this.drawOverlay(this.graph);
    this.showCursor(this.cursorTime, !this.readout.hidden);
  }

  /**
   * Hides the chart's other lines; or shows them again, if this one is alone already.
   * @param {string} label
   */
  isolate(label) {
    const others = this.lines.map(line => line.label).filter(other => other !== label);
    const isAlone = !hiddenLines.delete(label) && others.every(other => hiddenLines.has(other));

    for (const other of others)
      if (isAlone)
        hiddenLines.delete(other);
      else
        hiddenLines.add(other);
  }

  drawLegend() {
    const [first, second] = this.lines;
    const isObvious = this.options.rows ||
      (first && !second && [this.options.title, "All UEs"].includes(first.label) && !hiddenLines.has(first.label));

    refill(this.legend, ...(isObvious ? [] : this.lines).map(({label}, index) => {
      const toggle = button(label, event => {
        if (event.shiftKey)
          this.isolate(label);
        else if (!hiddenLines.delete(label))
          hiddenLines.add(label);
        redrawCharts();
      }, swatch(styleOf(label, index), Boolean(this.options.dots)), label);

      toggle.title = "Click to hide this line, or Shift-click to see it alone";
      toggle.setAttribute("aria-pressed", String(!hiddenLines.has(label)));
      return toggle;
    }));
  }

  /**
   * The markers of changes and of a finding's place, or else the reason for an empty chart.
   * @param {Dygraph} graph
   */
  drawOverlay(graph) {
    /** @type {(time: number, kind: string, child?: Child) => Child} */
    const rule = (time, kind, child) => {
      const element = make("div", {class: kind}, child);
      element.style.left = `${graph.toDomXCoord(time)}px`;
      return this.shows(time) && element;
    };
    const isEmpty = !this.lines.length || (this.options.dots && !this.rows.some(row => this.shows(row.time)));
    const isFirst = this === charts.find(chart => !chart.plot.hidden);
    let free = -Infinity; // handles that would overlap stand side by side

    /** @type {(marker: Marker, index: number) => Child} */
    const handle = (marker, index) => {
      const element = markerButton(marker, index);
      const x = graph.toDomXCoord(marker.time_ms);
      const left = Math.min(Math.max(x, free), this.plot.offsetWidth - HANDLE_WIDTH / 2);

      free = this.shows(marker.time_ms) ? left + HANDLE_WIDTH : free;
      element.style.left = `${left - x - HANDLE_WIDTH / 2}px`;
      return element;
    };

    refill(this.overlay,
      isEmpty && make("div", {class: "empty"}, this.options.empty),
      rule(Number(currentAddress().at), "marker here", isFirst && make("span", {}, "here")),
      ...this.markers.map((marker, index) => rule(marker.time_ms, "marker", isFirst && handle(marker, index))));
  }

  /**
   * The rows of the interval, or of the dots, nearest to `time`.
   * @param {number} time
   */
  rowsAt(time) {
    let nearest = Infinity;
    for (const row of this.rows)
      if (this.shows(row.time) && Math.abs(row.time - time) < Math.abs(nearest - time))
        nearest = row.time;
    return this.rows.filter(row => row.time === nearest);
  }

  /** @param {ChartRow[]} rows of one time */
  describe(rows) {
    const step = this.ranges && !this.options.dots ? this.ranges.answered.step_ms : 0;
    const heading = formatTime(rows[0].time - step / 2) + (step ? ` + ${formatDuration(step)}` : "");

    const values = rows.flatMap(row => row.values.flatMap((value, index) => {
      const {label} = this.lines[index];
      if (value === null || hiddenLines.has(label))
        return [];
      return this.options.rows ? label : `${label}: ${Number(value.toFixed(2))}`;
    }));
    const list = make("div", {}, ...values.map(text => make("div", {}, text)));

    list.style.columnCount = String(Math.min(Math.ceil(values.length / READOUT_ROWS), 3));
    return [make("div", {}, heading), list];
  }

  /**
   * @param {number | undefined} time
   * @param {boolean} withValues
   */
  showCursor(time, withValues) {
    if (time !== undefined && !this.shows(time))
      time = undefined;

    const rows = withValues && time !== undefined && this.lines.length ? this.rowsAt(time) : [];

    this.cursorTime = time;
    this.cursor.hidden = time === undefined;
    this.readout.hidden = !rows.length;
    if (!this.graph || time === undefined)
      return;

    const x = this.graph.toDomXCoord(time);
    this.cursor.style.left = `${x}px`;
    if (!rows.length)
      return;
    refill(this.readout, ...this.describe(rows));

    const width = this.readout.offsetWidth;
    const left = x + 12 + width < this.plot.offsetWidth ? x + 12 : x - 12 - width;
    this.readout.style.left = `${Math.max(left, 0)}px`;
  }

  /** @param {PointerEvent} event */
  pointAt(event) {
    if (!this.graph || !this.ranges)
      return {time: 0, x: 0};

    const {from_ms, to_ms} = this.ranges.shown;
    const free = this.graph.toDataXCoord(event.clientX - this.plot.getBoundingClientRect().left);
    const time = Math.min(Math.max(free, from_ms), to_ms);
    return {time, x: this.graph.toDomXCoord(time)};
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (!this.ranges || event.altKey || event.ctrlKey || event.metaKey)
      return;

    const times = this.rows.map(row => row.time).filter(time => this.shows(time));
    const now = this.cursorTime;
    /** @type {Record<string, number | undefined>} */
    const targets = {
      ArrowRight: times.find(time => now === undefined || time > now),
      ArrowLeft: times.filter(time => now === undefined || time < now).pop(),
      Home: times[0],
      End: times[times.length - 1],
    };

    if (["+", "=", "-"].includes(event.key))
      zoom(event.key === "-" ? 2 : 0.5, now);
    else if (!(event.key in targets))
      return;
    else if (targets[event.key] !== undefined)
      moveCursor(targets[event.key], this);
    event.preventDefault();
  }

  listen() {
    /** @type {{time: number, x: number} | undefined} where a drag began */
    let start;
    const endDrag = () => {
      start = undefined;
      this.brush.hidden = true;
    };

    this.plot.addEventListener("pointerdown", event => {
      if (event.button || event.target instanceof HTMLButtonElement)
        return;
      start = this.pointAt(event);
      this.plot.setPointerCapture(event.pointerId);
    });
    this.plot.addEventListener("pointermove", event => {
      const point = this.pointAt(event);

      moveCursor(point.time, this);
      if (!start)
        return;
      this.brush.hidden = false;
      this.brush.style.left = `${Math.min(start.x, point.x)}px`;
      this.brush.style.width = `${Math.abs(start.x - point.x)}px`;
    });
    this.plot.addEventListener("pointerup", event => {
      const end = this.pointAt(event);

      if (start && Math.abs(start.x - end.x) >= LEAST_DRAG)
        goToTimes(Math.min(start.time, end.time), Math.max(start.time, end.time));
      endDrag();
    });
    this.plot.addEventListener("pointercancel", endDrag);
    this.plot.addEventListener("pointerleave", () => moveCursor(undefined));
    this.plot.addEventListener("blur", () => moveCursor(undefined));
    this.plot.addEventListener("keydown", event => this.onKey(event));
  }
}
