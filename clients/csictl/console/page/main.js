// Shows the page that the address names, and keeps its answers fresh.
"use strict";

const REFRESH_PAUSE = 2 * SECOND;
const REST_FACTOR = 4; // after a slow refresh, the daemon rests for so many times as long
const LONGEST_RETRY_PAUSE = 10 * SECOND;
const PATIENCE = 3 * SECOND; // with a refresh, before the page stops calling itself live

/** @type {Map<string, (address: Address) => Page>} */
const PAGES = new Map([
  ["site", sitePage], ["cell", cellPage], ["ue", uePage], ["findings", findingsPage],
  ["search", searchPage],
]);

/** @type {{key: string, page: Page, answeredAt?: number} | undefined} */
let opened;

/** Counts the loads, so that a load can tell when a later one has taken over. */
let loadCount = 0;
let refreshTimer = 0;

/** While a button is down, new figures would move what is being dragged, or swallow the click. */
let isPressed = false;

/** @param {PointerEvent} event */
function notePointer(event) {
  isPressed = event.buttons === 1 && !(event.target instanceof HTMLSelectElement);
}

async function awaitRelease() {
  while (isPressed)
    await new Promise(resume => setTimeout(resume, 50));
}

/** New figures would undo the selection before it has been copied. */
function isTextSelected() {
  const selection = getSelection();
  return selection !== null && !selection.isCollapsed && byId("view").contains(selection.anchorNode);
}

/**
 * @param {string} text
 * @param {string} [kind]
 */
function showState(text, kind = "") {
  if (byId("state").textContent !== text)
    byId("state").textContent = text;
  byId("state").className = kind;
}

/** @param {string} text "" for none */
function showAlert(text) {
  refill(byId("alert"), text && make("p", {}, text));
  byId("view").classList.toggle("stale", Boolean(text));
}

/**
 * Builds the page, unless only its times have changed.
 * @param {Address} address
 */
function openPage({view = "site", site, cell, rnti, q}) {
  const key = queryOf({view, site, cell, rnti, q});
  if (opened && opened.key === key)
    return opened;
  for (const chart of charts)
    if (chart.graph)
      chart.graph.destroy();
  charts.length = 0;
  hiddenLines.clear();

  const build = PAGES.get(view);
  const page = build ? build({site, cell, rnti, q}) :
    {nodes: [pageTitle(`There is no view "${view}"`)], parts: []};
  byId("view").replaceChildren(...page.nodes);

  const heading = /** @type {HTMLElement} */ (byId("view").querySelector("h1"));
  document.title = `${heading.textContent} \u2013 csid`;
  if (opened) {
    window.scrollTo(0, 0);
    heading.focus({preventScroll: true});
  }
  opened = {key, page};
  return opened;
}

/**
 * @param {TimeRange} range
 * @param {TimeRange} answered the range of the first answer
 */
function showNotices(range, answered) {
  const bursts = (range.elsewhere || []).map(burst => link(
    addressAt({from: isoTime(burst.from_ms), to: isoTime(burst.to_ms), fit: "1"}),
    `${formatCount(burst.reports, "report")} from ${formatTime(burst.from_ms).replace(" 00:00:00", "")}`));
  const isExact = answered.from_ms === range.from_ms && answered.to_ms === range.to_ms;

  refill(byId("notices"),
    ...(setting.notes || []).map(note => make("p", {}, sentence(note))),
    bursts.length > 0 && make("p", {}, "Far outside this range, and left out: ",
      ...bursts.flatMap((burst, index) => [index > 0 && ", ", burst]), "."),
    !isExact && make("p", {},
      `A file zooms only its charts. Its figures are those of ${formatRange(answered)}.`));
}

/**
 * Asks a page's questions one after another, as the server would answer them anyway.
 * @param {Page} page
 * @param {Address} address
 * @param {() => boolean} isWanted
 */
async function fillPage(page, address, isWanted) {
  const shown = await askRange(address);

  for (const part of page.parts) {
    try {
      if (!isWanted())
        return;

      const {answer, answered} = await ask(part, shown);
      await awaitRelease();
      if (!isWanted())
        return;
      if (part === page.parts[0]) {
        showAlert("");
        showRange(shown);
        showNotices(shown, answered);
      }
      part.panels.forEach((panel, index) => panel.succeed(index ? [] : answer.notes || []));
      part.show(answer, {shown, answered});
    } catch (error) {
      if (error instanceof Disconnected || !isWanted())
        throw error;
      showAlert("");
      showRange(shown);
      part.panels.forEach(panel => panel.fail(/** @type {Error} */ (error).message));
    }
  }
}

/**
 * @param {Error} error
 * @param {number | undefined} answeredAt when the figures on the screen came
 */
function showFailure(error, answeredAt) {
  const isLost = error instanceof Disconnected;
  const age = answeredAt ?
    ` The figures below are from ${formatTime(answeredAt - answeredAt % SECOND)} UTC.` : "";

  showState(isLost ? "\u2715 Disconnected" : "", "lost");
  showAlert(sentence(error.message.trim()) + (isLost ? ` The console keeps trying.${age}` : ""));
  for (const panel of opened ? opened.page.parts.flatMap(part => part.panels) : [])
    if (panel.root.classList.contains("waiting"))
      panel.fail("not loaded.");
}

/** @param {boolean} isRefresh of the same address */
async function load(isRefresh) {
  const count = ++loadCount;
  const isWanted = () => count === loadCount;
  const address = currentAddress();
  const current = openPage(address);
  const start = Date.now();
  const impatience = setTimeout(() => {
    if (isWanted() && !isPressed && isRefresh && byId("state").className !== "lost")
      showState("Waiting for an answer\u2026");
  }, PATIENCE);

  clearTimeout(refreshTimer);
  if (!isRefresh) {
    showToolbar(address);
    showState("Loading\u2026");
    for (const panel of current.page.parts.flatMap(part => part.panels))
      panel.root.classList.add("reloading");
  }
  try {
    await fillPage(current.page, address, isWanted);
    if (!isWanted())
      return;
    current.answeredAt = Date.now();
    if (isFollowing()) {
      showState("\u25cf Live", "live");
      planRefresh(Date.now() - start, MINUTE);
    } else {
      showState(canFollow ? "Paused" : "");
    }
  } catch (error) {
    if (!isWanted())
      return;
    showFailure(/** @type {Error} */ (error), current.answeredAt);
    if (error instanceof Disconnected)
      planRefresh(Date.now() - start, LONGEST_RETRY_PAUSE);
  } finally {
    clearTimeout(impatience);
  }
}

function refresh() {
  if (isTextSelected())
    showState("Held while text is selected");
  if (isTextSelected() || document.hidden)
    refreshTimer = setTimeout(refresh, SECOND / 4);
  else
    load(true);
}

/**
 * @param {number} duration of the last load
 * @param {number} longest pause
 */
function planRefresh(duration, longest) {
  refreshTimer = setTimeout(refresh, Math.min(Math.max(REFRESH_PAUSE, REST_FACTOR * duration), longest));
}

byId("about").textContent = `csid ${setting.version}. ` +
  (setting.written_ms ? `This file was written at ${formatTime(setting.written_ms).slice(0, 19)} UTC. ` : "") +
  "Drag across a chart to zoom in, and go Back to undo that.";
setUpToolbar();
new ResizeObserver(redrawCharts).observe(byId("view"));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawCharts);
for (const name of /** @type {const} */ (["pointerdown", "pointermove", "pointerup", "pointercancel"]))
  window.addEventListener(name, notePointer);
window.addEventListener("hashchange", () => load(false));
load(false);
