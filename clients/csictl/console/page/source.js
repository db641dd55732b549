// Where answers come from: the server, or the file itself.
"use strict";

/** @type {Setting} */
const setting = JSON.parse(byId("setting").textContent || "");

/** @type {Record<string, Answer> | null} by the keys of snapshot.c */
const storedAnswers = JSON.parse(byId("answers") ? byId("answers").textContent || "" : "null");

/** Whether more reports can come. */
const canFollow = !storedAnswers && setting.kind !== "replay";

/** A question may have its answer later. */
class Disconnected extends Error {}

/**
 * @param {string} name
 * @param {object} parameters
 */
async function fetchAnswer(name, parameters) {
  let response, text;
  try {
    response = await fetch(`${name}?${queryOf(parameters)}`);
    text = await response.text();
  } catch (error) {
    throw new Disconnected("csictl web does not answer. It may have been stopped.");
  }
  if (response.status === 503 || response.status === 403)
    throw new Disconnected(text);
  if (!response.ok)
    throw new Error(text || `the server says "${response.statusText}".`);
  return JSON.parse(text);
}

/**
 * Of a file's ranges, the shortest that holds `wanted`, or else the one that has most of it.
 * @template {{from_ms: number, to_ms: number}} Range
 * @param {Range[]} ranges
 * @param {{from_ms: number, to_ms: number}} wanted
 */
function nearestRange(ranges, wanted) {
  /** @param {Range} range */
  const overlap = range =>
    Math.min(range.to_ms, wanted.to_ms) - Math.max(range.from_ms, wanted.from_ms);
  /** @param {Range} range */
  const length = range => range.to_ms - range.from_ms;

  return ranges.slice().sort((a, b) => overlap(b) - overlap(a) || length(a) - length(b))[0];
}

/** @param {string} text */
function parseTime(text) {
  const iso = text.trim().replace(" ", "T");
  const time = /^\d{4}-\d\d-\d\d/.test(iso) ? Date.parse(iso.replace(/T[\d:.]+$/, "$&Z")) : NaN;

  if (Number.isNaN(time))
    throw new Error(`"${text}" is not a time. Write it as 2021-12-01 08:00:00.`);
  return time;
}

/**
 * @param {Address} address
 * @returns {TimeRange}
 */
function storedRange({from, to, fit}) {
  const ranges = setting.ranges || [];
  if (!from && !to)
    return ranges[0];

  const wanted = {
    from_ms: from ? parseTime(from) : ranges[0].from_ms,
    to_ms: to ? parseTime(to) : ranges[0].to_ms,
  };
  if (wanted.from_ms >= wanted.to_ms)
    throw new Error("the range must begin before it ends.");
  return fit ? nearestRange(ranges, wanted) : {...wanted, step_ms: 1};
}

/**
 * @param {Address} address
 * @returns {Promise<TimeRange>}
 */
async function askRange(address) {
  const {site, cell, rnti, from, to, fit} = address;
  return storedAnswers ? storedRange(address) :
    fetchAnswer("range", {site, cell, rnti, from, to, fit: fit && "true"});
}

/**
 * @param {Record<string, Answer>} answers
 * @param {number} rnti
 * @returns {UeList}
 */
function searchStored(answers, rnti) {
  const rows = Object.keys(answers)
    .filter(key => key.startsWith("ues/") && key.split("/")[3] === "-1")
    .flatMap(key => (/** @type {UeList} */ (answers[key]).ues || [])
      .filter(row => row.stats.cell === Number(key.split("/")[2])));
  return {ues: rows.filter(row => row.stats.rnti === rnti)};
}

/**
 * @param {Record<string, Answer>} answers
 * @param {Part} part
 * @param {TimeRange} range
 */
function findStored(answers, {name, about}, range) {
  if (name === "search")
    return {answer: searchStored(answers, Number(about.rnti)), answered: range};

  const prefix = `${name}/${about.site || ""}/${Number(about.cell || -1)}/` +
    `${Number(about.rnti || -1)}/`;
  const found = nearestRange(Object.keys(answers).filter(key => key.startsWith(prefix)).map(key => {
    const [from_ms, to_ms] = key.slice(prefix.length).split("/").map(Number);
    return {key, from_ms, to_ms, step_ms: 1};
  }), range);

  if (!found)
    throw new Error("this file has no such page. `csictl web` has them all.");

  const whole = (setting.ranges || []).find(
    one => one.from_ms === found.from_ms && one.to_ms === found.to_ms);
  return {answer: answers[found.key], answered: found.to_ms ? whole || found : range};
}

/**
 * @param {Part} part
 * @param {TimeRange} range
 * @returns {Promise<{answer: Answer, answered: TimeRange}>}
 */
async function ask(part, range) {
  if (storedAnswers)
    return findStored(storedAnswers, part, range);

  const {site, cell, rnti} = part.about;
  const {from_ms, to_ms, step_ms, open_ended} = range;
  const parameters = {site, cell, rnti, from_ms, to_ms, step_ms, open_ended};
  return {answer: await fetchAnswer(part.name, parameters), answered: range};
}
