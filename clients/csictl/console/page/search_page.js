// The cells and UEs that a text may mean.
"use strict";

/**
 * Logs write an RNTI in hexadecimal with or without 0x, or in decimal. So "70" is tried both ways.
 * @param {string} text
 */
function rntisOf(text) {
  const digits = text.replace(/^(ue|rnti)[\s=]*/, "");
  const readings = [
    /^\d+$/.test(digits) ? Number(digits) : 0,
    /^(0x)?[\da-f]+$/.test(digits) ? parseInt(digits, 16) : 0,
  ];
  return Array.from(new Set(readings)).filter(rnti => rnti > 0 && rnti <= 0xffff);
}

/**
 * @param {Address} address
 * @returns {Page}
 */
function searchPage(address) {
  const text = (address.q || "").trim().toLowerCase();
  const cells = cellTable("No cell has this id, or this text in its name.");
  const cellList = new Panel("Cells", cells.root);
  const ues = ueTable("No UE has this RNTI, in the log or in the configuration.", [
    {title: "Site", key: "site", style: "name", optional: true, value: row => row.site},
    {title: "Cell", key: "cell", style: "text", value: row => row.stats.cell},
  ]);
  const ueList = new Panel("UEs, over the whole log", ues.root);
  const rntis = rntisOf(text);
  /** @type {UeRow[][]} for each reading */
  const foundUes = rntis.map(() => []);
  /** @type {Map<string, string[]>} the addresses that each question has found */
  const found = new Map();

  /**
   * Goes straight to a sole result.
   * @param {string} question
   * @param {string[]} addresses
   */
  function note(question, addresses) {
    found.set(question, addresses);

    const all = Array.from(new Set(Array.from(found.values()).flat()));
    if (found.size === 1 + rntis.length && all.length === 1)
      location.replace(all[0]);
  }

  /** @param {SiteView} view */
  function showCells(view) {
    const rows = (view.cells || []).filter(({cell, name = "", site = ""}) =>
      String(cell) === text.replace(/^cell\s*/, "") || `${name}\n${site}`.toLowerCase().includes(text));

    cells.update(rows);
    note("cells", rows.map(cellAddress));
  }

  ueList.root.hidden = !rntis.length;
  return {
    nodes: [pageTitle(`Search: ${address.q || ""}`), cellList.root, ueList.root],
    parts: [
      {name: "site", about: {}, panels: [cellList], show: showCells},
      ...rntis.map((rnti, index) => ({
        name: "search", about: {rnti: String(rnti)}, panels: [ueList],
        /** @param {UeList} list */
        show(list) {
          foundUes[index] = list.ues || [];
          ues.update(foundUes.flat());
          note(String(rnti), foundUes[index].map(ue => ueAddress(ue)));
        },
      })),
    ],
  };
}
