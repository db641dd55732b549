// A table that sorts, and downloads as CSV.
"use strict";

const FIRST_ROWS = 25;

/**
 * A spreadsheet would take text that begins like a formula for one.
 * @param {number | string | undefined} value
 */
function csvField(value) {
  if (typeof value !== "string")
    return value === undefined ? "" : String(value);

  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replace(/"/g, '""')}"` : text;
}

/**
 * @param {number | string} a
 * @param {number | string} b
 */
function compareValues(a, b) {
  if (typeof a === "number" && typeof b === "number")
    return a - b;
  if (/^0x[\da-f]+$/.test(String(a)) && /^0x[\da-f]+$/.test(String(b)))
    return Number(a) - Number(b);
  return String(a).localeCompare(String(b), "en", {numeric: true});
}

/** @template Row */
class Table {
  /**
   * @param {string} name of the CSV file
   * @param {string} empty what to say without rows
   * @param {Column<Row>[]} columns
   */
  constructor(name, empty, columns) {
    this.name = name;
    this.empty = empty;
    this.columns = columns;
    /** @type {Row[]} */
    this.rows = [];
    this.sortKey = "";
    this.descending = false;
    this.showsAll = false;
    this.scroller = make("div", {class: "scroll"});
    this.foot = make("div", {class: "table-foot"});
    this.root = make("div", {"data-table": name}, this.scroller, this.foot);
  }

  /** @param {Row[]} rows */
  update(rows) {
    this.rows = rows;
    this.draw();
  }

  /** Missing values come last in either direction. */
  sorted() {
    const column = this.columns.find(one => one.key === this.sortKey);
    if (!column)
      return this.rows;
    return this.rows.slice().sort((first, second) => {
      const [a, b] = [column.value(first), column.value(second)];
      if (a === undefined || b === undefined)
        return Number(a === undefined) - Number(b === undefined);
      return this.descending ? compareValues(b, a) : compareValues(a, b);
    });
  }

  /** @param {Column<Row>} column */
  heading(column) {
    const isSorted = column.key === this.sortKey;
    const [order, arrow] = this.descending ? ["descending", " \u2193"] : ["ascending", " \u2191"];
    const sort = () => {
      this.descending = isSorted ? !this.descending : !column.style;
      this.sortKey = column.key;
      this.draw();
    };
    const attributes = {"scope": "col", "class": column.style || "number"};

    return make("th", {...attributes, "aria-sort": isSorted ? order : undefined},
      button(column.key, sort, column.title, isSorted && arrow));
  }

  /**
   * @param {Column<Row>} column
   * @param {Row} row
   */
  cell(column, row) {
    const value = column.value(row);
    const plain = typeof value === "number" && !column.style ? formatNumber(value) :
      String(value === undefined ? "" : value);

    return make("td",
      {class: column.style || "number", title: column.style === "name" ? plain : undefined},
      column.show ? column.show(row) : plain);
  }

  draw() {
    const rows = this.showsAll ? this.sorted() : this.sorted().slice(0, FIRST_ROWS);
    const columns =
      this.columns.filter(column => !column.optional || this.rows.some(row => column.value(row)));
    const toggle = () => {
      this.showsAll = !this.showsAll;
      this.draw();
    };

    this.foot.hidden = !rows.length;
    refill(this.scroller, !rows.length ? make("p", {class: "empty"}, this.empty) : make("table", {},
      make("thead", {}, make("tr", {}, ...columns.map(column => this.heading(column)))),
      make("tbody", {},
        ...rows.map(row => make("tr", {}, ...columns.map(column => this.cell(column, row)))))));
    refill(this.foot,
      this.rows.length > FIRST_ROWS && button("all", toggle,
        this.showsAll ? "Show fewer" : `Show all ${formatNumber(this.rows.length)} rows`),
      button("csv", () => this.download(), "Download CSV"));
  }

  download() {
    const lines = [
      this.columns.map(column => column.key),
      ...this.sorted().map(row => this.columns.map(column => column.value(row))),
    ];
    const text = lines.map(line => `${line.map(csvField).join(",")}\n`).join("");
    const href = URL.createObjectURL(new Blob([text], {type: "text/csv"}));

    make("a", {href, download: `${this.name}.csv`}).click();
    setTimeout(() => URL.revokeObjectURL(href), MINUTE);
  }
}
