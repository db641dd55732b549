// A UE: its reports on one time axis, what went wrong with them, and the explanation in words.
"use strict";

function eventTable() {
  /** @type {Table<UeEvent>} */
  const table = new Table("events", "", [
    {
      title: "Time (UTC)", key: "time", style: "text",
      value: event => new Date(event.time_ms).toISOString(),
      show: ({time_ms}) => link(`#${queryOf({
        ...currentAddress(), from: isoTime(time_ms - 250), to: isoTime(time_ms + 250),
        fit: undefined, at: time_ms,
      })}`, new Date(time_ms).toISOString().slice(0, -1).replace("T", " ")),
    },
    {title: "Event", key: "event", style: "text", value: event => event.kind},
    {
      title: "tti", key: "tti", optional: true, value: event => event.tti,
      show: event => event.tti !== undefined && String(event.tti),
    },
    {title: "SFN", key: "sfn", value: event => event.sfn, show: event => String(event.sfn)},
    {title: "Subframe", key: "subframe", value: event => event.subframe},
    {title: "Content", key: "content", style: "text", optional: true, value: event => event.content},
    {title: "Reason", key: "reason", style: "prose", value: event => sentence(event.reason)},
  ]);
  return table;
}

/** @param {UeExplanation} words */
function explanationNodes(words) {
  return [
    make("p", {}, make("strong", {}, words.summary)),
    words.cause && make("p", {}, `Likeliest cause: ${words.cause} Next: `,
      make("code", {}, words.next_command)),
    make("div", {class: "words"}, ...(words.paragraphs || []).map(({heading, lines}) =>
      make("section", {}, make("h3", {}, heading), ...lines.map(line => make("p", {}, line))))),
  ];
}

/**
 * Fills the list of a UE's CSI processes, and returns the one that the address names, or the first.
 * @param {HTMLSelectElement} picker
 * @param {ProcessTrace[]} processes
 * @returns {ProcessTrace}
 */
function pickProcess(picker, processes) {
  /** @param {ProcessTrace} one */
  const isSecondary = one => Number(one.serving_cell !== Number(currentAddress().cell));

  processes.sort((a, b) => isSecondary(a) - isSecondary(b) || compareValues(processKey(a), processKey(b)));

  const picked = processes.find(one => processKey(one) === currentAddress().process) || processes[0];
  refill(picker, ...processes.map(one => make("option", {value: processKey(one)},
    `Process ${one.process} of cell ${one.serving_cell}`)));
  picker.value = picked ? processKey(picked) : "";
  picker.hidden = processes.length < 2;
  return picked || {};
}

/**
 * @param {Address} address
 * @returns {Page}
 */
function uePage(address) {
  /** @type {(title: string, options: Partial<ChartOptions>) => Chart} */
  const lane = (title, options) => new Chart(
    {title, dots: true, whole: true, sharesAxis: true, empty: "Not reported in this range.", ...options});
  const beam = lane("Beam", {low: 1, high: 2, height: 115});
  const rank = lane("Rank", {low: 1, high: 2, height: 64});
  const pmi = lane("PMI", {high: 3, height: 115});
  const cqi = lane("CQI", {high: 15, height: 125});
  const marks = lane("Missed, dropped and unexpected",
    {rows: ["Unexpected", "Dropped", "Missed"], height: 85, sharesAxis: false, empty: "None in this range."});
  const picker = make("select", {"aria-label": "CSI process"});
  const hint = make("div", {});
  const trace = new Panel("Reports over time", hint, picker,
    ...[beam, rank, pmi, cqi, marks].map(chart => chart.root));
  const figures = ueTable("The UE has no reports in this range.");
  const concerns = make("div", {});
  const summary = new Panel("In this range", concerns, figures.root);
  const events = eventTable();
  const eventList = new Panel("Missed, dropped and unexpected reports", events.root);
  const words = new Panel(setting.kind === "daemon" ? "Explanation, as of now" : "Explanation");
  const changes = new ChangeList();

  /** @type {(view: UeTrace, ranges: Ranges) => void} */
  function showTrace(view, ranges) {
    const process = pickProcess(picker, view.processes || []);
    const {from_ms, to_ms} = ranges.shown;

    refill(hint, !view.processes && !view.events && noReports());
    beam.update(process.beam, ranges, view.markers);
    rank.update(process.rank, ranges, view.markers);
    pmi.update(process.pmi, ranges, view.markers);
    cqi.update(process.cqi, ranges, view.markers);
    marks.update(view.events, ranges, view.markers);
    events.empty = marks.rows.some(row => row.time >= from_ms && row.time < to_ms) ?
      "A file's table has only the UE's last events. `csictl web` has these too." : marks.options.empty;
    events.update((view.latest_events || [])
      .filter(event => event.time_ms >= from_ms && event.time_ms < to_ms).reverse());
    changes.update(view.markers);
  }

  /** @param {UeList} list */
  function showFigures({ues = []}) {
    const flags = ues.flatMap(ue => ue.flags || []);

    refill(concerns, flags.length > 0 && concernList(flags.map(flag => ({flag})), ""));
    figures.update(ues);
  }

  picker.addEventListener("change", () => {
    location.hash = queryOf({...currentAddress(), process: picker.value});
  });
  return {
    nodes: [pageTitle(`UE ${formatRnti(address.rnti || "")}`), summary.root, trace.root, words.root,
      eventList.root, changes.panel.root],
    parts: [
      {name: "trace", about: address, panels: [trace, eventList, changes.panel], show: showTrace},
      {name: "ues", about: address, panels: [summary], show: showFigures},
      {
        name: "words", about: address, panels: [words],
        show: view => refill(words.body, ...explanationNodes(view)),
      },
    ],
  };
}
