// The figures, what stands out among them, and the tables of notes, exits, aborts and dropped traces.

const ROWS_AT_A_TIME = 100;
const NOTABLE_SHARE = 0.15;
const MANY_EXITS = 1000;
const MANY_TRACES = 100;
const MANY_DROPPED = 10;

function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

function drawFigures() {
  const { seconds, collections } = statistics;
  const parts = [
    ["green", "in traces", seconds.native],
    ["amber", "interpreting", seconds.interpreter],
    ["red", "collecting", seconds.gc],
    ["purple", "compiling, on both threads", seconds.compile],
  ];
  const bars = parts.map(([colour, , time]) => html("div", { style: `${hue(colour)} flex: ${1e6 * time}` }));
  const keys = parts.map(([colour, name, time]) => [key(colour, `${duration(time)} ${name}`), " "]);
  replace("time", html("div", { class: "shares" }, bars), keys);
  replace(
    "figures",
    tile(duration(seconds.total), "in all"),
    tile(count(traces.length), "traces"),
    tile(count(statistics.exits_to_interpreter), "exits"),
    tile(size(statistics.code_bytes), "native code"),
    tile(size(statistics.allocated_bytes), "allocated"),
    tile(`${count(collections.minor)} + ${count(collections.major)}`, "minor + major collections"),
  );
}

const share = (part) => statistics.seconds[part] / statistics.seconds.total;
const matches = (trace, pattern) => [...trace.optimised.replace(/;.*/g, "").matchAll(pattern)].map((match) => ({ trace, text: match[1] }));

function interpreting() {
  if (traces.length === 0) return "No trace was recorded: nothing ran often enough, or the JIT was off.";
  const text = `${percent(share("interpreter"))} of the time went to start-up and the interpreter.`;
  const abort = aborts[0]?.count > 2 && [" Recording failed most often at ", placeLink(aborts[0].place), `: ${aborts[0].reason}.`];
  return share("interpreter") > NOTABLE_SHARE && [text, abort];
}

function leaving() {
  const [exit] = exits;
  return exit?.count >= MANY_EXITS && [`Traces were left ${count(exit.count)} times at `, placeLink(exit.place), "."];
}

function collecting() {
  if (share("gc") <= NOTABLE_SHARE) return false;
  const sites = ranked(alive.flatMap((trace) => matches(trace, /= (new|box) /g)), (site) => site.trace);
  const where = sites.length > 0 && [" Traces that allocate: ", traceLinks(sites.map((site) => site.name)), "."];
  return [`${percent(share("gc"))} of the time went to the collector.`, where];
}

function compiling() {
  const text = `Recording and compiling took ${duration(statistics.seconds.compile)}, much for a run of this length.`;
  return share("compile") > NOTABLE_SHARE && text;
}

function branching() {
  const [busiest] = ranked(traces, (trace) => trace.place);
  return busiest?.count >= MANY_TRACES && [`${count(busiest.count)} traces start at `, placeLink(busiest.name), "."];
}

function dropping() {
  const [reason] = invalidations;
  return reason?.count >= MANY_DROPPED && `${count(reason.count)} traces were dropped because ${reason.name}.`;
}

function calling() {
  const callees = ranked(alive.flatMap((trace) => matches(trace, /= call (\S+)/g)), (call) => call.text).slice(0, 8);
  const links = callees.map(({ name, members }, index) => [index > 0 && ", ", traceLink(members[0].trace, name)]);
  return links.length > 0 && ["Traces call out to the runtime for ", links, "."];
}

function drawFindings() {
  const findings = [interpreting, leaving, collecting, compiling, branching, dropping, calling].map((find) => find());
  if (share("native") >= 0.5) findings.unshift(`${percent(share("native"))} of the time was spent in traces.`);
  const found = findings.filter(Boolean);
  replace("findings", (found.length > 0 ? found : ["Nothing."]).map((finding) => html("li", {}, finding)));
}

/** The first column holds each item's count. */
function drawTable(id, headings, items, cellsOf, shown = ROWS_AT_A_TIME) {
  if (items.length === 0) return replace(id, html("p", { class: "empty" }, "None."));
  const row = (tag, cells) => html("tr", {}, cells.map((cell, index) => html(tag, index ? {} : { class: "number" }, cell)));
  const rows = items.slice(0, shown).map((item) => row("td", [count(item.count), ...cellsOf(item)]));
  const onclick = () => drawTable(id, headings, items, cellsOf, 10 * shown);
  const more = items.length > shown && html("button", { onclick }, `Show more of ${count(items.length)}`);
  replace(id, html("table", {}, row("th", headings), rows), more);
}

function outcome(exit) {
  if (exit.untraced === 0) return "traced";
  return exit.untraced === exit.count ? "no trace" : `no trace for ${percent(exit.untraced / exit.count)}`;
}

function drawSummary() {
  drawFigures();
  drawFindings();
  const exitCells = (exit) => [placeLink(exit.place), traceLinks(exit.from.map(numbered), 3), outcome(exit)];
  drawTable("exits", ["Times", "At", "From", "Since then"], exits, exitCells);
  drawTable("notes", ["Instructions", "At", "Note", "Times"], notes, (note) => [placeLink(note.place), note.text, count(note.times)]);
  drawTable("aborts", ["Times", "Started at", "Reason"], aborts, (abort) => [placeLink(abort.place), abort.reason]);
  drawTable("invalidations", ["Traces", "Reason", "Which"], invalidations, (group) => [group.name, traceLinks(group.members)]);
}
