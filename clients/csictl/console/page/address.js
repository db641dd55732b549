// The address holds the view and its times, so that it can be shared and Back works.
"use strict";

/** @returns {Address} */
function currentAddress() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

/** @param {object} values those that are undefined are left out */
function queryOf(values) {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return new URLSearchParams(given).toString().replace(/%3A/g, ":");
}

/**
 * The address of another view, at the same times unless `view` has its own.
 * @param {Address} view
 */
function addressOf(view) {
  const {from, to, fit} = view.from || view.fit ? view : currentAddress();
  return `#${queryOf({...view, from, to, fit})}`;
}

/** @param {{site?: string, cell?: number | string}} cell */
function cellAddress(cell) {
  return addressOf({view: "cell", site: cell.site, cell: String(cell.cell)});
}

/** @param {{serving_cell?: number, process?: number}} process */
function processKey(process) {
  return `${process.serving_cell}.${process.process}`;
}

/**
 * Whether a row is about any process but the first of its UE's primary cell.
 * @param {Stats} stats
 */
function isFurtherProcess({cell, serving_cell = cell, process = 1}) {
  return serving_cell !== cell || process > 1;
}

/**
 * @param {UeRow} ue
 * @param {string} [process]
 */
function ueAddress({site, stats}, process) {
  return addressOf({view: "ue", site, cell: String(stats.cell), rnti: formatRnti(stats.rnti), process});
}

/** @param {UeRow} row */
function processAddress(row) {
  return ueAddress(row, isFurtherProcess(row.stats) ? processKey(row.stats) : undefined);
}

/**
 * The address of this view at other times.
 * @param {Address} times
 */
function addressAt({from, to, fit}) {
  return `#${queryOf({...currentAddress(), from, to, fit})}`;
}

/**
 * @param {number} from
 * @param {number} to
 */
function goToTimes(from, to) {
  const start = Math.max(Math.floor(from), 0);
  location.hash = addressAt({from: isoTime(start), to: isoTime(Math.max(to, start + 10))});
}

/**
 * @param {string} address
 * @param {Child[]} children
 */
function link(address, ...children) {
  return make("a", {"href": address, "data-key": address}, ...children);
}
