// A cell: its beams over time, their switches, its UEs, its changes and its grid.
"use strict";

function beamTable() {
  /** @type {Column<BeamRow>[]} */
  const columns = [
    {title: "Beam", key: "beam", style: "text", value: row => row.label},
    {title: "Name", key: "name", style: "name", optional: true, value: row => row.stats.name},
    statsColumn("azimuth", "Azimuth",
      {format: value => value === undefined ? "" : `${value}\u00b0`, optional: true}),
    HEALTH_COLUMN,
    statsColumn("share", "Share", {format: meter}),
    statsColumn("reports", "Reports"),
    {
      title: "CQI change", key: "cqi_change", optional: true, value: row => row.cqi_change,
      show: ({cqi_change}) =>
        (cqi_change && cqi_change >= 0.05 ? "+" : "") + formatNumber(cqi_change, 1),
    },
    ...QUALITY_COLUMNS,
    statsColumn("mean_dwell_ms", "Mean stay", {format: formatDuration}),
    ...SWITCH_COLUMNS,
  ];
  return new Table("beams",
    "The cell has no beams: only a process with a CRI, or with a single CSI-RS resource, has any.", columns);
}

/**
 * Gives the table a row for each beam that was left, and a column for each that was entered.
 * @param {Table<string>} table
 * @param {Switch[]} switches
 */
function showSwitches(table, switches) {
  const beams = Array.from(new Set(switches.flatMap(one => [one.from, one.to]))).sort(compareValues);
  const byPair = new Map(switches.map(one => [`${one.from}/${one.to}`, one]));
  const most = Math.max(...switches.map(one => one.switches));

  /** @type {(to: string) => Column<string>} */
  const columnOf = to => ({
    title: `to ${to.replace("Beam ", "")}`, key: to,
    value: from => from === to ? undefined : (byPair.get(`${from}/${to}`) || {switches: 0}).switches,
    show(from) {
      const pair = byPair.get(`${from}/${to}`);
      if (!pair)
        return make("span", {class: "faint"}, from === to ? "\u2013" : "0");

      const title = `${formatCount(pair.ping_pongs, "ping-pong")} among them`;
      const cell = make("span", {class: "heat", title}, formatNumber(pair.switches));
      cell.style.background =
        `color-mix(in srgb, var(--link) ${5 + 35 * pair.switches / most}%, transparent)`;
      return cell;
    },
  });

  table.columns = [{title: "From", key: "from", style: "text", value: from => from}, ...beams.map(columnOf)];
  table.update(beams);
}

/** @param {UeRow} row */
function processLink(row) {
  const {rnti, process, serving_cell} = row.stats;

  return link(processAddress(row), `UE ${formatRnti(rnti)}`,
    isFurtherProcess(row.stats) && ` (process ${process} of cell ${serving_cell})`);
}

/** @param {CellRow} cell */
function cellTiles({ues, reports_per_second, stats}) {
  return tiles([
    [setting.kind === "daemon" ? "UEs now" : "UEs", formatNumber(ues)],
    ["Reports/s", formatRate(reports_per_second)],
    ["Mean CQI", stats && formatNumber(stats.mean_cqi, 1)],
    ["Mean rank", stats && formatNumber(stats.mean_rank, 2)],
    ["Switches", stats && formatNumber(stats.switches)],
    ["Missed", stats && formatNumber(stats.missed)],
    ["Not expected", stats && formatNumber(stats.unexpected + stats.unknown_ue)],
  ]);
}

/**
 * @param {Address} address
 * @returns {Page}
 */
function cellPage(address) {
  const title = pageTitle(cellTitle(address));
  const carrier = make("div", {class: "faint"});
  const summary = new Panel("");
  const attention = new Panel("Needs attention");
  const share = new Chart({
    title: "Share of the UEs' time, %", high: 50, empty: "No UE stayed on a beam in this range.",
  });
  const cqi = new Chart({title: "Mean CQI", high: 15, whole: true, empty: "No CQI in this range."});
  const rank = new Chart({
    title: "Mean rank", low: 1, high: 2, whole: true, height: 100, empty: "No RI in this range.",
  });
  const load = reportsChart(100);
  const trends = new Panel("Beams over time", share.root, cqi.root, rank.root, load.root);
  const beams = beamTable();
  const beamList = new Panel("Beams", beams.root);
  /** @type {Table<string>} */
  const switches = new Table("switches", "No UE switched beams in this range.", []);
  const matrix = new Panel("Switches between beams", switches.root);
  const changes = new ChangeList();
  const grid = new Grid();
  const ues = ueTable("The cell has no UEs in this range.", [{
    title: "Primary cell", key: "primary_cell", style: "text", optional: true,
    value: ({stats}) => stats.cell === Number(address.cell) ? undefined : String(stats.cell),
  }]);
  const ueList = new Panel("UEs", ues.root);
  /** @type {{beams: Flag[], ues?: UeRow[]}} */
  const flagged = {beams: []};

  function showAttention() {
    const ofUes = (flagged.ues || []).flatMap(ue => (ue.flags || []).map(flag => ({flag, subject: processLink(ue)})));

    refill(attention.body, concernList([...flagged.beams.map(flag => ({flag})), ...ofUes],
      flagged.ues ? "No beam or UE is flagged in this range." : "No beam is flagged in this range."));
  }

  /** @type {(view: CellView, ranges: Ranges) => void} */
  function showCell(view, ranges) {
    const {name, stats} = view.summary;
    const hasReports = stats && stats.reports || view.trend.cqi || view.trend.rank;

    title.textContent = cellTitle(address) + (name ? `: ${name}` : "");
    carrier.textContent = view.carrier || "";
    refill(summary.body, cellTiles(view.summary), !hasReports && noReports());
    share.update(view.trend.share, ranges, view.markers);
    cqi.update(view.trend.cqi, ranges, view.markers);
    rank.update(view.trend.rank, ranges, view.markers);
    load.update(view.trend.reports, ranges, view.markers);
    beams.update(view.beams || []);
    showSwitches(switches, view.switches || []);
    changes.update(view.markers);
    flagged.beams = (view.beams || []).flatMap(beam => beam.flags || []);
    showAttention();
  }

  /** @param {UeList} list */
  function showUes(list) {
    flagged.ues = list.ues || [];
    ues.update(flagged.ues);
    showAttention();
  }

  return {
    nodes: [
      make("div", {}, title, carrier), summary.root, attention.root, trends.root, beamList.root,
      ueList.root,
      sideBySide(make("div", {class: "stack"}, matrix.root, changes.panel.root), grid.panel.root),
    ],
    parts: [
      {
        name: "cell", about: address, show: showCell,
        panels: [summary, attention, trends, beamList, matrix, changes.panel],
      },
      {name: "grid", about: address, panels: [grid.panel], show: view => grid.update(view)},
      {name: "ues", about: address, panels: [ueList], show: showUes},
    ],
  };
}
