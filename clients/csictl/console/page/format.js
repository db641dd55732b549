// Numbers, times and names as the page writes them. Times are in UTC, like those of csictl.
"use strict";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const LAST_TIME = Date.UTC(10000, 0) - 1;

/**
 * @param {number | undefined} number
 * @param {number} decimals
 */
function formatNumber(number, decimals = 0) {
  if (number === undefined)
    return "";

  const [whole, fraction] = Math.abs(number).toFixed(decimals).split(".");
  const sign = Number(number.toFixed(decimals)) < 0 ? "\u2212" : "";
  return sign + whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
}

/** @param {number | undefined} rate */
function formatRate(rate) {
  return formatNumber(rate, rate && rate < 100 ? 1 + Number(rate < 1) : 0);
}

/** @param {number | undefined} share 0 to 1 */
function formatShare(share) {
  return share === undefined ? "" : `${formatNumber(100 * share, share && share < 0.1 ? 1 : 0)}%`;
}

/** @param {number | undefined} ms */
function formatDuration(ms) {
  /** @type {[number, string][]} */
  const units = [[DAY, "d"], [HOUR, "h"], [MINUTE, "min"], [SECOND, "s"]];
  if (!ms)
    return ms === undefined ? "" : "0";

  const [size, name] = units.find(unit => ms >= unit[0]) || [1, "ms"];
  return `${Number((ms / size).toFixed(ms < 10 * size ? 1 : 0))}\u00a0${name}`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
function formatCount(count, noun) {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number | string} rnti */
function formatRnti(rnti) {
  return Number.isInteger(Number(rnti)) ? `0x${Number(rnti).toString(16)}` : String(rnti);
}

/** @param {number} ms */
function isoTime(ms) {
  return new Date(Math.min(Math.max(ms, 0), LAST_TIME)).toISOString().replace(".000Z", "Z");
}

/** @param {number} ms */
function formatTime(ms) {
  return isoTime(ms).replace("T", " ").replace("Z", "");
}

/** @param {{from_ms: number, to_ms: number}} range */
function formatRange(range) {
  return `${formatTime(range.from_ms)} to ${formatTime(range.to_ms)}`;
}

/**
 * A label of a time axis.
 * @param {number} ms
 * @param {number} step from one label to the next
 */
function formatTick(ms, step) {
  const text = new Date(Math.min(ms, LAST_TIME)).toISOString();

  if (step >= DAY)
    return text.slice(0, 10);
  if (step >= MINUTE)
    return ms % DAY ? text.slice(11, 16) : text.slice(5, 10);
  return text.slice(11, step >= SECOND ? 19 : 23);
}

/** @param {string} text as csictl words it, after "note: " */
function sentence(text) {
  return text.replace(/^(?!csi|cqi|cri|ri )[a-z](?=[a-z]* )/, letter => letter.toUpperCase());
}

/** @param {{site?: string, cell?: number | string}} cell */
function cellTitle(cell) {
  return cell.site ? `Cell ${cell.cell} of ${cell.site}` : `Cell ${cell.cell}`;
}
