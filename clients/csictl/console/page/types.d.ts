// The messages of proto/csictl/console.proto, as JSON. A list without items is left out.

interface TimeRange {
  from_ms: number; to_ms: number; step_ms: number; open_ended?: boolean; elsewhere?: Burst[];
}
interface Burst { from_ms: number; to_ms: number; reports: number }
interface Setting {
  kind: "daemon" | "fleet" | "replay"; title: string; version: string;
  written_ms?: number; ranges?: TimeRange[]; notes?: string[];
}

interface Flag { label: string; text: string; severe: boolean; next_command?: string }
interface Line { label: string; times: number[]; values: number[] }
interface FieldChange { rnti?: number; field: string; old?: string; new?: string }
interface Marker { time_ms: number; title: string; changes?: FieldChange[]; note?: string }
interface Stats {
  cell: number; rnti: number; attachment?: number; serving_cell?: number; process?: number;
  csi_rs?: number; name?: string; azimuth?: number;
  reports: number; unexpected: number; unknown_ue: number; missed: number; dropped: number;
  silent_ms: number; mean_cqi?: number; cqi_p5?: number; mean_rank?: number; share?: number;
  mean_dwell_ms?: number; switches?: number; ping_pongs?: number;
}

interface Answer { notes?: string[] }
interface Flagged { stats?: Stats; flags?: Flag[]; is_heard?: boolean }
interface CellRow extends Flagged {
  site?: string; cell: number; name?: string; ues?: number; csi_pool?: number; sr_pool?: number;
  reports_per_second?: number;
}
interface SiteView extends Answer { cells?: CellRow[]; flags?: Flag[] }
interface Trend { reports?: Line[]; share?: Line[]; cqi?: Line[]; rank?: Line[]; range?: TimeRange }
interface BeamRow extends Flagged { label: string; stats: Stats; cqi_change?: number }
interface Switch { from: string; to: string; switches: number; ping_pongs: number }
interface CellView extends Answer {
  summary: CellRow; carrier?: string; beams?: BeamRow[]; switches?: Switch[]; trend: Trend;
  markers?: Marker[];
}
interface UeRow extends Flagged { site?: string; stats: Stats }
interface UeList extends Answer { ues?: UeRow[] }
interface ProcessTrace {
  serving_cell?: number; process?: number; beam?: Line[]; rank?: Line[]; pmi?: Line[]; cqi?: Line[];
}
interface UeEvent {
  time_ms: number; kind: string; reason: string; tti?: number; sfn: number; subframe: number;
  content?: string;
}
interface UeTrace extends Answer {
  processes?: ProcessTrace[]; events?: Line[]; latest_events?: UeEvent[]; markers?: Marker[];
}
interface UeExplanation extends Answer {
  summary: string; paragraphs?: { heading: string; lines: string[] }[]; cause?: string;
  next_command?: string;
}
interface CsiRsElement { index: number; csi_rs: number; group: number; ports: number[] }
interface Subframe { label: string; owners: string[]; elements?: CsiRsElement[] }
interface GridView extends Answer { subframes?: Subframe[] }
interface Place { cell: number; rnti: number; tti: number; time_ms: number; range: TimeRange }
interface PlacedFinding {
  finding: { level: string; kind: string; count: number; text: string }; places?: Place[];
}
interface FindingsView extends Answer { summary: string; findings?: PlacedFinding[] }

// The page's own types.

/** What follows the "#". In a change to an address, undefined removes a key. */
interface Address {
  view?: string; site?: string; cell?: string; rnti?: string; q?: string; process?: string;
  from?: string; to?: string; fit?: string; at?: string;
}

/** The range that is shown, and the one that an answer is about. They differ only in a file. */
interface Ranges { shown: TimeRange; answered: TimeRange }

/** One question of a page, and the panels that its answer fills. The first gets its notes. */
interface Part {
  name: string;
  about: Address;
  panels: Panel[];
  show(answer: any, ranges: Ranges): void;
}
interface Page { nodes: Node[]; parts: Part[] }

type Child = Node | string | undefined | false;

interface Column<Row> {
  title: string;
  key: string; // in CSV
  value(row: Row): number | string | undefined;
  show?(row: Row): Child;
  style?: "number" | "prose" | "name" | "flags" | "text"; // by default "number"
  optional?: boolean; // hidden while every value is missing or 0
}

interface ChartOptions {
  title: string;
  empty: string;
  height?: number;
  sharesAxis?: boolean; // the times stand under a later chart, and without lines it shrinks
  dots?: boolean; // each point is a report, not an interval
  rate?: boolean; // an interval without a point is 0
  low?: number; high?: number; // the least that the vertical axis covers
  whole?: boolean; // the axis has only whole numbers
  rows?: string[]; // each line lies at the height of its label in this list
}

// The part of dygraphs that is used.
declare class Dygraph {
  static PLUGINS: unknown[];
  static Plugins: { Axes: unknown; Grid: unknown };
  constructor(element: HTMLElement, data: unknown[][], options: object);
  updateOptions(options: object): void;
  resize(): void;
  destroy(): void;
  toDomXCoord(time: number): number;
  toDataXCoord(x: number): number;
}
