// The site: what needs attention, and the cells.
"use strict";

/** @param {string} empty */
function cellTable(empty) {
  /** @type {Column<CellRow>[]} */
  const columns = [
    {title: "Site", key: "site", style: "name", optional: true, value: row => row.site},
    {
      title: "Cell", key: "cell", style: "text", value: row => row.cell,
      show: row => link(cellAddress(row), `Cell ${row.cell}`),
    },
    {title: "Name", key: "name", style: "name", optional: true, value: row => row.name},
    HEALTH_COLUMN,
    {title: "UEs", key: "ues", optional: true, value: row => row.ues},
    {
      title: "CSI pool", key: "csi_pool", optional: true, value: row => row.csi_pool,
      show: row => meter(row.csi_pool),
    },
    {
      title: "SR pool", key: "sr_pool", optional: true, value: row => row.sr_pool,
      show: row => meter(row.sr_pool),
    },
    {
      title: "Reports/s", key: "reports_per_second", value: row => row.reports_per_second,
      show: row => formatRate(row.reports_per_second),
    },
    statsColumn("reports", "Reports"),
    ...QUALITY_COLUMNS, ...LOSS_COLUMNS,
  ];
  return new Table("cells", empty, columns);
}

/** @param {CellRow[]} cells */
function siteTiles(cells) {
  /** @param {(stats: Stats) => number} figure */
  const total = figure =>
    formatNumber(cells.reduce((sum, cell) => sum + (cell.stats ? figure(cell.stats) : 0), 0));

  return tiles([
    ["Cells", formatNumber(cells.length)],
    ["Cells flagged", formatNumber(cells.filter(cell => cell.flags).length)],
    [setting.kind === "daemon" ? "UEs now" : "UEs", setting.kind === "fleet" ? undefined :
      formatNumber(cells.reduce((sum, cell) => sum + (cell.ues || 0), 0))],
    ["Reports", total(stats => stats.reports)],
    ["Missed", total(stats => stats.missed)],
    ["Not expected", total(stats => stats.unexpected + stats.unknown_ue)],
  ]);
}

/** @param {number} height */
function reportsChart(height) {
  return new Chart({title: "Reports per second", height, rate: true, empty: "No reports in this range."});
}

/**
 * @param {Address} address
 * @returns {Page}
 */
function sitePage(address) {
  const summary = new Panel("");
  const attention = new Panel("Needs attention");
  const table = cellTable(setting.kind === "daemon" && !setting.notes ?
    "There are no cells yet. `csictl apply` adds them from a site file." : "No cell has reports in this range.");
  const list = new Panel("Cells", table.root);
  const load = reportsChart(150);
  const cqi = new Chart({title: "Mean CQI", high: 15, whole: true, empty: "No CQI in this range."});
  const trends = [new Panel("", load.root), new Panel("", cqi.root)];
  const findings = make("p", {});

  /** @param {SiteView} view */
  function showCells({cells = [], flags = []}) {
    const ranked = cells.slice().sort((a, b) => weightOf(b) - weightOf(a));
    const hasReports = cells.some(cell => cell.stats && cell.stats.reports);
    const concerns = ranked.flatMap(cell =>
      (cell.flags || []).map(flag => ({flag, subject: link(cellAddress(cell), cellTitle(cell))})));

    refill(summary.body, siteTiles(cells), !hasReports && noReports());
    refill(attention.body, setting.kind === "replay" && findings,
      concernList([...flags.map(flag => ({flag})), ...concerns], "No cell is flagged in this range."));
    table.update(ranked);
  }

  /** @type {Part[]} */
  const parts = [{name: "site", about: address, panels: [list, summary, attention], show: showCells}, {
    name: "trend", about: address, panels: trends,
    /** @type {(trend: Trend, ranges: Ranges) => void} */
    show(trend, {shown, answered}) {
      const ranges = {shown, answered: trend.range || answered};

      load.update(trend.reports, ranges);
      cqi.update(trend.cqi, ranges);
    },
  }];

  if (setting.kind === "replay")
    parts.push({
      name: "findings", about: {}, panels: [],
      /** @param {FindingsView} view */
      show: view => refill(findings, `${view.summary} `,
        view.findings && link(addressOf({view: "findings"}), "See the findings")),
    });
  return {
    nodes: [pageTitle(address.site || setting.title), summary.root, attention.root,
      sideBySide(...trends.map(panel => panel.root)), list.root],
    parts,
  };
}
