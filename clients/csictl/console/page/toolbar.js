// The header: where the user is, the search box, and the range of time.
"use strict";

/** @type {TimeRange | undefined} the range on the screen */
let shownRange;

/** @type {Address | undefined} the times that were followed before a pause */
let pausedTimes;

/** @type {Set<EventTarget | null>} the time boxes that have been typed in, and not yet applied */
const editedInputs = new Set();

/** Whether the time boxes still show the range of an earlier address. */
let areTimesOutdated = true;

/** @type {[string, Address][]} */
const LIVE_PRESETS = [
  ["Latest reports", {}], ["Last minute", {from: "-1m"}], ["Last 15 minutes", {from: "-15m"}],
  ["Last hour", {from: "-1h"}], ["Last 6 hours", {from: "-6h"}], ["Last day", {from: "-1d"}],
  ["Last 7 days", {from: "-7d"}], ["Last 30 days", {from: "-30d"}], ["Whole log", {fit: "1"}],
];

/** @type {[string, Address][]} */
const PRESETS = canFollow ? LIVE_PRESETS : [["All reports", {}]];

const presetList = /** @type {HTMLSelectElement} */ (byId("preset"));
const timeInputs = Array.from(byId("times").querySelectorAll("input"));
const searchInput = /** @type {HTMLInputElement} */ (byId("search").querySelector("input"));

/** A range without an end follows the reports as they come. */
function isFollowing() {
  return canFollow && !currentAddress().to;
}

/**
 * @param {number} factor by which the range grows
 * @param {number} [centre]
 */
function zoom(factor, centre) {
  if (!shownRange)
    return;

  const {from_ms, to_ms} = shownRange;
  const middle = centre === undefined ? (from_ms + to_ms) / 2 : centre;
  const half = factor * (to_ms - from_ms) / 2;
  goToTimes(middle - half, middle + half);
}

/** @param {number} direction -1 or 1 */
function shift(direction) {
  if (shownRange)
    zoom(1, direction < 0 ? shownRange.from_ms : shownRange.to_ms);
}

function pauseOrFollow() {
  if (!shownRange)
    return;
  if (isFollowing()) {
    pausedTimes = currentAddress();
    goToTimes(shownRange.from_ms, shownRange.to_ms);
    return;
  }

  const seconds = Math.max(Math.round((shownRange.to_ms - shownRange.from_ms) / SECOND), 10);
  location.hash = addressAt(pausedTimes || {from: `-${seconds}s`});
  pausedTimes = undefined;
}

/** @param {Address} address */
function showTrail(address) {
  const {view = "site", site, cell, rnti} = address;
  const steps = present([
    link(addressOf({}), setting.title),
    cell && link(cellAddress(address), cellTitle({site, cell})),
    rnti && link(location.hash, `UE ${formatRnti(rnti)}`),
  ]);
  const findings = link(addressOf({view: "findings"}), "Findings");
  const current = view === "findings" ? findings : view !== "search" && steps[steps.length - 1];

  if (current instanceof HTMLElement)
    current.setAttribute("aria-current", "page");
  findings.className = "aside";
  refill(byId("trail"),
    ...steps.flatMap((step, index) => [index > 0 && make("span", {class: "faint"}, "\u203a"), step]),
    setting.kind === "replay" && findings);
}

/** @param {Address} address */
function showToolbar(address) {
  const preset = PRESETS.findIndex(([, times]) =>
    !address.to && times.from === address.from && times.fit === address.fit);

  editedInputs.clear();
  areTimesOutdated = true;
  showTrail(address);
  byId("toolbar").hidden = address.view === "findings";
  byId("follow").textContent = isFollowing() ? "Pause" : "Follow";
  presetList.selectedIndex = preset < 0 ? PRESETS.length : preset;
}

/** @param {TimeRange} range */
function showRange(range) {
  shownRange = range;
  if (timeInputs.some(input => input === document.activeElement) && (editedInputs.size || !areTimesOutdated))
    return;
  editedInputs.clear();
  areTimesOutdated = false;
  timeInputs[0].value = formatTime(range.from_ms);
  timeInputs[1].value = formatTime(range.to_ms);
}

/** A live range stays live, unless an end has been typed. Grafana's end "now" is no end either. */
function applyTypedTimes() {
  const [from, to] = timeInputs.map(input => input.value.trim() || undefined);
  const isEndless = canFollow && (editedInputs.has(timeInputs[1]) ? to === "now" : isFollowing());

  location.hash = addressAt({from, to: isEndless ? undefined : to});
}

function setUpToolbar() {
  byId("follow").hidden = !canFollow;
  refill(presetList, ...PRESETS.map(([name]) => make("option", {}, name)),
    make("option", {hidden: ""}, "Chosen range"));
  presetList.addEventListener("change", () => {
    location.hash = addressAt(PRESETS[presetList.selectedIndex][1]);
  });
  byId("follow").addEventListener("click", pauseOrFollow);
  byId("earlier").addEventListener("click", () => shift(-1));
  byId("later").addEventListener("click", () => shift(1));
  byId("zoom-in").addEventListener("click", () => zoom(0.5));
  byId("zoom-out").addEventListener("click", () => zoom(2));
  byId("times").addEventListener("input", event => editedInputs.add(event.target));
  byId("times").addEventListener("submit", event => {
    event.preventDefault();
    applyTypedTimes();
  });
  byId("search").addEventListener("submit", event => {
    event.preventDefault();
    if (searchInput.value.trim())
      location.hash = addressOf({view: "search", q: searchInput.value.trim()});
  });
  document.addEventListener("keydown", event => {
    if (event.key !== "/" || event.target instanceof HTMLInputElement)
      return;
    event.preventDefault();
    searchInput.focus();
    searchInput.select();
  });
}
