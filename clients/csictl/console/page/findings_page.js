// The findings of a replay. Each leads to its places in the traces of the UEs.
"use strict";

/** @param {Place} place */
function placeLink({cell, rnti, tti, time_ms, range}) {
  return link(addressOf({
    view: "ue", cell: String(cell), rnti: formatRnti(rnti),
    from: isoTime(range.from_ms), to: isoTime(range.to_ms), at: String(time_ms),
  }), `UE ${formatRnti(rnti)}, tti ${tti}`);
}

/** @returns {Page} */
function findingsPage() {
  /** @type {Table<PlacedFinding>} */
  const table = new Table("findings", "The replay found nothing to report.", [
    {
      title: "Kind", key: "kind", style: "text", value: row => row.finding.kind,
      show: ({finding: {kind, level}}) =>
        flagChip({label: kind, text: level, severe: level === "finding"}),
    },
    {
      title: "What was found, and where it first happened", key: "text", style: "prose",
      value: row => row.finding.text,
      show: row => make("div", {}, `${row.finding.text}.`,
        make("div", {class: "places"}, ...(row.places || []).map(placeLink))),
    },
    {title: "Level", key: "level", style: "text", value: row => row.finding.level},
    {title: "Count", key: "count", value: row => row.finding.count},
  ]);
  const summary = make("p", {});
  const panel = new Panel("", summary, table.root);

  /** @param {FindingsView} view */
  function show(view) {
    summary.textContent = view.summary;
    table.update(view.findings || []);
  }

  return {
    nodes: [pageTitle("Findings"), panel.root],
    parts: [{name: "findings", about: {}, panels: [panel], show}],
  };
}
