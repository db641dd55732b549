// A PRB pair of the resource grid. The pointer or the arrow keys pick a resource element.
"use strict";

const SUBCARRIERS = 12;

/** @type {Record<string, [string, string]>} with the letters of `csictl grid` */
const OWNERS = {
  "not-downlink": ["/", "guard or uplink"], "crs": ["R", "CRS"], "control": ["c", "control"],
  "sync": ["S", "PSS or SSS"], "pbch": ["B", "PBCH"], "pmch": ["M", "PMCH"],
  "csi-rs": ["C", "CSI-RS"], "dmrs": ["D", "DM-RS"], "csi-im": ["I", "CSI-IM"],
  "zero-power": ["Z", "zero-power CSI-RS"], "unused": ["x", "free, but unused"], "data": ["", "data"],
};

/** @param {CsiRsElement} element */
function groupLetter(element) {
  return String.fromCharCode(65 + element.group);
}

/**
 * @param {Subframe} subframe
 * @param {number} index
 */
function elementsAt(subframe, index) {
  return (subframe.elements || []).filter(element => element.index === index);
}

/**
 * @param {Subframe} subframe
 * @param {number} index
 */
function describeElement(subframe, index) {
  const uses = elementsAt(subframe, index).map(element =>
    `CSI-RS of beam ${element.csi_rs}, CDM group ${groupLetter(element)}, ` +
    `port${element.ports.length > 1 ? "s" : ""} ${element.ports.join(", ")}`);

  return `Symbol ${Math.floor(index / SUBCARRIERS)}, subcarrier ${index % SUBCARRIERS}: ` +
    `${uses.join("; ") || OWNERS[subframe.owners[index]][1]}.`;
}

class Grid {
  constructor() {
    /** @type {Subframe[]} */
    this.subframes = [];
    /** @type {HTMLElement[]} by index */
    this.cells = [];
    this.picker = make("select", {"aria-label": "Subframe"});
    this.picture = make("div", {});
    this.readout = make("p", {class: "grid-readout", role: "status"});
    this.panel = new Panel("Resource grid", this.picker, this.picture, this.readout);
    this.picker.addEventListener("change", () => this.draw());
  }

  /** @param {GridView} view */
  update({subframes = []}) {
    this.picker.hidden = this.readout.hidden = !subframes.length;
    if (JSON.stringify(subframes) === JSON.stringify(this.subframes))
      return;
    this.subframes = subframes;
    refill(this.picker, ...subframes.map(subframe => make("option", {}, subframe.label)));
    this.draw();
  }

  /**
   * Tells of an element, and outlines the others of its CDM group.
   * @param {Subframe} subframe
   * @param {number} index
   */
  pick(subframe, index) {
    const [picked] = elementsAt(subframe, index);

    this.readout.textContent = describeElement(subframe, index);
    this.cells.forEach((cell, other) => {
      cell.tabIndex = other === index ? 0 : -1;
      cell.classList.toggle("same", other === index || Boolean(picked) && elementsAt(subframe, other)
        .some(element => element.csi_rs === picked.csi_rs && element.group === picked.group));
    });
  }

  /**
   * @param {Subframe} subframe
   * @param {number} index
   */
  makeCell(subframe, index) {
    const owner = subframe.owners[index];
    const [element] = elementsAt(subframe, index);
    const cell = make("td", {
      "class": owner, "tabindex": index ? "-1" : "0", "aria-label": describeElement(subframe, index),
    }, element ? `${element.csi_rs}${groupLetter(element)}` : OWNERS[owner][0]);
    /** @type {Record<string, number | undefined>} */
    const moves = {
      ArrowLeft: -SUBCARRIERS, ArrowRight: SUBCARRIERS,
      ArrowUp: index % SUBCARRIERS < SUBCARRIERS - 1 ? 1 : 0, ArrowDown: index % SUBCARRIERS ? -1 : 0,
    };

    cell.classList.toggle("slot", Math.floor(2 * index / subframe.owners.length) === 1 &&
      index < subframe.owners.length / 2 + SUBCARRIERS);
    if (element)
      cell.style.background =
        `color-mix(in srgb, var(--line-${(element.csi_rs + COLOURS - 1) % COLOURS}) 38%, transparent)`;
    cell.addEventListener("pointerenter", () => this.pick(subframe, index));
    cell.addEventListener("focus", () => this.pick(subframe, index));
    cell.addEventListener("keydown", event => {
      const move = moves[event.key];

      if (move === undefined || event.altKey)
        return;
      event.preventDefault();
      (this.cells[index + move] || cell).focus();
    });
    return cell;
  }

  draw() {
    const subframe = this.subframes[this.picker.selectedIndex];
    if (!subframe) {
      this.picture.replaceChildren();
      return;
    }

    const symbols = Array.from(Array(subframe.owners.length / SUBCARRIERS).keys());
    const subcarriers = Array.from(Array(SUBCARRIERS).keys()).reverse();
    const key = Object.keys(OWNERS)
      .filter(owner => OWNERS[owner][0] && owner !== "csi-rs" && subframe.owners.includes(owner))
      .map(owner => OWNERS[owner].join(": "));

    this.cells = subframe.owners.map((owner, index) => this.makeCell(subframe, index));
    this.picture.replaceChildren(
      make("table", {"class": "grid", "role": "grid", "aria-label": subframe.label},
        make("tbody", {},
          ...subcarriers.map(k => make("tr", {}, make("th", {}, String(k)),
            ...symbols.map(symbol => this.cells[SUBCARRIERS * symbol + k]))),
          make("tr", {}, make("th", {}), ...symbols.map(symbol => make("th", {}, String(symbol)))))),
      make("p", {class: "note"}, "Symbols run across, and subcarriers up. ",
        subframe.elements && "2A: CSI-RS of beam 2, CDM group A. ", `${key.join(". ")}.`));
    this.readout.textContent = subframe.elements ?
      "Point at an element for its CDM group and ports." : "The cell sends no CSI-RS.";
  }
}
