// The parts that several pages have.
"use strict";

/** A box whose content is loading, shown, or has failed. */
class Panel {
  /**
   * @param {string} title
   * @param {Child[]} children
   */
  constructor(title, ...children) {
    this.body = make("div", {class: "body"}, ...children);
    this.status = make("div", {}, make("p", {class: "empty"}, "Loading\u2026"));
    this.root = make("section", {"class": "panel waiting", "aria-label": title || undefined},
      title && make("h2", {}, title), this.body, this.status);
  }

  /** @param {string[]} notes */
  succeed(notes) {
    this.root.classList.remove("waiting", "reloading");
    refill(this.status, ...notes.map(note => make("p", {class: "note"}, `Note: ${note}`)));
  }

  /** @param {string} reason */
  fail(reason) {
    this.root.classList.add("waiting");
    refill(this.status, make("p", {class: "failure"}, sentence(reason)));
  }
}

/** @param {[string, string | undefined][]} figures those without a value are left out */
function tiles(figures) {
  return make("dl", {class: "tiles"}, ...figures.map(([name, value]) =>
    value && make("div", {}, make("dt", {}, name), make("dd", {}, value))));
}

/**
 * @param {Flag} flag
 * @param {number} count
 */
function flagChip(flag, count = 1) {
  return make("span", {class: flag.severe ? "flag severe" : "flag", title: flag.text},
    `${flag.severe ? "\u25cf" : "\u25b3"} ${flag.label}`, count > 1 && ` \u00d7${count}`);
}

/** @param {Flagged} row */
function weightOf(row) {
  return (row.flags || []).reduce((sum, flag) => sum + (flag.severe ? 10 : 1), 0);
}

/** @typedef {{flag: Flag, subject?: Child}} Concern */

const NAMED_CONCERNS = 3;
const NAMED_SUBJECTS = 8;

/**
 * The first few concerns of one kind. If all say the same, that is said once.
 * @param {Concern[]} group
 */
function describeConcerns(group) {
  const areAlike = group.every(({flag}) => flag.text === group[0].flag.text);
  const named = group.slice(0, areAlike ? NAMED_SUBJECTS : NAMED_CONCERNS);
  /** @param {Concern[]} concerns */
  const describe = concerns => {
    const {text, next_command} = concerns[0].flag;
    const subjects = present(concerns.map(concern => concern.subject));

    return make("div", {},
      ...subjects.flatMap((subject, index) => [subject, index + 1 < subjects.length ? ", " : ": "]),
      sentence(text), next_command && " Next: ", next_command && make("code", {}, next_command));
  };

  return [
    ...areAlike ? [describe(named)] : named.map(concern => describe([concern])),
    group.length > named.length &&
      make("div", {class: "faint"}, `and ${formatNumber(group.length - named.length)} more in the table below`),
  ];
}

/**
 * Groups concerns by their kind, the severe ones first.
 * @param {Concern[]} concerns
 * @param {string} allClear what to say if there are none
 */
function concernList(concerns, allClear) {
  /** @type {Map<string, Concern[]>} */
  const kinds = new Map();

  for (const concern of concerns.slice().sort((a, b) => Number(b.flag.severe) - Number(a.flag.severe)))
    kinds.set(concern.flag.label, [...kinds.get(concern.flag.label) || [], concern]);
  if (!concerns.length)
    return make("p", {class: "faint"}, allClear);
  return make("dl", {class: "concerns"}, ...Array.from(kinds.values()).flatMap(group => [
    make("dt", {}, flagChip(group[0].flag, group.length)),
    make("dd", {}, ...describeConcerns(group)),
  ]));
}

/** @param {number | undefined} share 0 to 1 */
function meter(share) {
  const filled = make("span", {});

  filled.style.width = `${100 * (share || 0)}%`;
  return share !== undefined &&
    make("span", {}, formatShare(share), make("span", {class: "meter"}, filled));
}

/** @type {Column<Flagged>} */
const HEALTH_COLUMN = {
  title: "Health", key: "health", style: "flags",
  value: row => row.flags && row.flags.map(flag => flag.label).join("; "),
  show({flags, stats, is_heard}) {
    if (!flags)
      return is_heard || (stats && stats.reports) ? make("span", {class: "good"}, "\u2713 ok") :
        make("span", {class: "faint"}, "no reports");

    const kinds = flags.filter((flag, i) => flags.findIndex(one => one.label === flag.label) === i);
    return make("span", {}, ...kinds.map(
      kind => flagChip(kind, flags.filter(flag => flag.label === kind.label).length)));
  },
};

/**
 * A column of `csictl reports stats`, under the same name in CSV.
 * @param {Exclude<keyof Stats, "name">} key
 * @param {string} title
 * @param {{format?: (value?: number) => Child, optional?: boolean}} options
 * @returns {Column<Flagged>}
 */
function statsColumn(key, title, {format = formatNumber, optional = false} = {}) {
  /** @param {Flagged} row */
  const value = row => row.stats && row.stats[key];
  return {key, title, value, show: row => format(value(row)), optional};
}

const QUALITY_COLUMNS = [
  statsColumn("mean_cqi", "Mean CQI", {format: value => formatNumber(value, 1)}),
  statsColumn("cqi_p5", "CQI p5"),
  statsColumn("mean_rank", "Mean rank", {format: value => formatNumber(value, 2), optional: true}),
];
const SWITCH_COLUMNS = [
  statsColumn("switches", "Switches", {optional: true}),
  statsColumn("ping_pongs", "Ping-pongs", {optional: true}),
];
const LOSS_COLUMNS = [
  statsColumn("missed", "Missed"),
  statsColumn("dropped", "Dropped", {optional: true}),
  statsColumn("unexpected", "Unexpected", {optional: true}),
  statsColumn("unknown_ue", "Unknown UE", {optional: true}),
  statsColumn("silent_ms", "Silent", {format: formatDuration, optional: true}),
];

/**
 * @param {string} empty
 * @param {Column<UeRow>[]} firstColumns
 */
function ueTable(empty, firstColumns = []) {
  /** @type {Column<UeRow>[]} */
  const columns = [
    ...firstColumns,
    {
      title: "RNTI", key: "rnti", style: "text", value: row => formatRnti(row.stats.rnti),
      show: row => link(processAddress(row), formatRnti(row.stats.rnti)),
    },
    HEALTH_COLUMN,
    statsColumn("reports", "Reports"),
    ...QUALITY_COLUMNS, ...SWITCH_COLUMNS, ...LOSS_COLUMNS,
    statsColumn("attachment", "Attachment", {format: value => value === undefined ? "" : String(value)}),
    {
      title: "Secondary cell", key: "secondary_cell", style: "text", optional: true,
      value: ({stats: {cell, serving_cell = cell}}) => serving_cell === cell ? undefined : String(serving_cell),
    },
    statsColumn("process", "Process"),
  ];
  return new Table("ues", empty, columns);
}

/** @param {Marker} marker */
function markerKey(marker) {
  return `${marker.time_ms} ${marker.title}`;
}

/**
 * The handle of a marker in a chart. It opens the marker's entry in changeList().
 * @param {Marker} marker
 * @param {number} index
 */
function markerButton(marker, index) {
  const handle = button(markerKey(marker), () => {
    for (const details of document.querySelectorAll("details"))
      if (details.dataset.key === markerKey(marker)) {
        details.open = true;
        /** @type {HTMLElement} */ (details.firstElementChild).focus();
      }
  }, String(index + 1));

  handle.title = marker.title;
  handle.setAttribute("aria-label", `Show change ${index + 1}: ${marker.title}`);
  return handle;
}

/** @param {FieldChange[]} changes */
function diffTable(changes) {
  /** @type {Table<FieldChange>} */
  const table = new Table("diff", "No field is on record.", [
    {
      title: "RNTI", key: "rnti", style: "text", optional: true,
      value: change => change.rnti === undefined ? undefined : formatRnti(change.rnti),
    },
    {title: "Field", key: "field", style: "text", value: change => change.field},
    {title: "Old", key: "old", style: "prose", value: change => change.old},
    {title: "New", key: "new", style: "prose", value: change => change.new},
  ]);

  table.update(changes);
  return table.root;
}

/** The changes that the charts mark, each with its diff. */
class ChangeList {
  constructor() {
    this.panel = new Panel("Configuration changes");
    this.shown = "";
  }

  /** @param {Marker[]} markers */
  update(markers = []) {
    const keys = JSON.stringify(markers.map(markerKey));
    const empty = setting.kind === "fleet" ? "A fleet's stream has no configuration." :
      setting.kind === "replay" && currentAddress().view === "cell" ?
        "A replay's changes are on the pages of its UEs." : "None in this range.";

    if (keys === this.shown)
      return;
    this.shown = keys;
    refill(this.panel.body, !markers.length && make("p", {class: "empty"}, empty),
      ...markers.map((marker, index) => make("details", {"data-key": markerKey(marker)},
        make("summary", {"data-key": `summary ${markerKey(marker)}`},
          make("span", {class: "badge"}, String(index + 1)),
          make("span", {class: "faint"}, `${formatTime(marker.time_ms)} `), marker.title),
        diffTable(marker.changes || []),
        marker.note && make("p", {class: "note"}, sentence(marker.note)))));
  }
}

/** Says that a range has no reports, and offers to look for some. */
function noReports() {
  const {from, to, fit} = currentAddress();
  const isEverything = fit && !from && !to;

  return make("p", {class: "faint"},
    isEverything ? "The log has no reports for this page." : "This range has no reports. ",
    !isEverything && !storedAnswers && link(addressAt({fit: "1"}), "Search the whole log"));
}

/** @param {Child[]} panels */
function sideBySide(...panels) {
  return make("div", {class: "columns"}, ...panels);
}

/** @param {string} title */
function pageTitle(title) {
  return make("h1", {tabindex: "-1"}, title);
}
