// The data, cross-linked, and the links by which every part of the page names a trace or a place.

const { places, traces, statistics, notes } = data;
const HUES = { label: "blue", guard: "amber", merge: "green" };
const numbered = (number) => traces[number - 1];
const byCount = (a, b) => b.count - a.count;

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const name = keyOf(item);
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name).push(item);
  }
  return groups;
}

/** The groups of `items` as {name, members, count}, largest first. */
function ranked(items, keyOf) {
  return [...groupBy(items, keyOf)].map(([name, members]) => ({ name, members, count: members.length })).sort(byCount);
}

for (const item of [...traces, ...data.exits, ...data.aborts, ...data.notes]) item.place = places[item.place];
for (const trace of traces) Object.assign(trace, { children: [], targets: [], callers: [] });
for (const trace of traces) if (trace.parent) numbered(trace.parent).children.push(trace);
for (const [from, to] of data.jumps) {
  if (numbered(to).parent === from) continue;
  numbered(from).targets.push(numbered(to));
  numbered(to).callers.push(numbered(from));
}

const exits = data.exits.sort(byCount);
const aborts = data.aborts.sort(byCount);
const alive = traces.filter((trace) => !trace.invalidated);
const invalidations = ranked(traces.filter((trace) => trace.invalidated), (trace) => trace.invalidated);
const traceAtPort = new Map(alive.map((trace) => [trace.port, trace]));

/** Built-in libraries and evaluated data have a name, but no lines. */
const position = ({ file, line, column }) =>
  line === 0 || file.startsWith("(") ? file : `${file.split("/").pop()}:${line}:${column}`;
const traceLink = (trace, text = `${trace.number}`) => html("a", { href: `#${trace.number}` }, text);

function action(attributes, text, perform) {
  const onclick = (event) => {
    event.preventDefault();
    perform();
  };
  return html("a", { href: "#", onclick, ...attributes }, text);
}

function placeLink(place) {
  const link = action({ title: place.file }, position(place), () => {
    showPlace(place);
    byId("source").scrollIntoView({ block: "nearest" });
  });
  return [link, " ", html("span", { class: "faint" }, place.what)];
}

function traceLinks(list, most = 6) {
  const links = list.slice(0, most).map((trace, index) => [index > 0 && ", ", traceLink(trace)]);
  return [links, list.length > most && ` and ${count(list.length - most)} more`];
}
