// The chosen trace: its neighbours, and its IR before and after optimising.

const LINES_AT_A_TIME = 2000;
const OPERATION_CLASSES = new Map([
  ["guard", "checks"],
  ["checked", "checks"],
  ["poll", "checks"],
  ["new", "allocates"],
  ["box", "allocates"],
  ["call", "calls"],
  ["loop", "repeats"],
]);

const operationOf = (line) => line.match(/^(?:v\d+ = )?(\S*)/)[1];

/** With `isLinked`, an exit's port leads to the trace there. */
function instruction(line, isLinked) {
  if (line.startsWith(";")) return [html("span", { class: "faint" }, line), "\n"];
  const [, code, port, rest] = line.match(/^(.*?)(port \d+)(.*)$/) ?? [line, line];
  const target = isLinked && port && traceAtPort.get(Number(port.slice(5)));
  const exit = [target ? [port, " ", traceLink(target, `(trace ${target.number})`)] : port, rest];
  const kind = OPERATION_CLASSES.get(operationOf(line)) ?? "";
  return [html("span", { class: kind }, code), port && html("span", { class: "faint" }, exit), "\n"];
}

function drawCode(id, caption, text, isLinked, shown = LINES_AT_A_TIME) {
  const lines = text.split("\n").filter(Boolean);
  const kinds = groupBy(lines, (line) => OPERATION_CLASSES.get(operationOf(line)));
  const tally = (kind, noun) => plural(kinds.get(kind)?.length ?? 0, noun);
  const sizes = [plural(lines.filter((line) => !line.startsWith(";")).length, "line"), tally("checks", "check"), tally("allocates", "allocation"), tally("calls", "call")];
  replace(`${id}-size`, `${caption}: ${sizes.join(", ")}`);
  const onclick = () => drawCode(id, caption, text, isLinked, lines.length);
  const more = lines.length > shown && html("button", { onclick }, "Show all");
  replace(id, lines.slice(0, shown).map((line) => instruction(line, isLinked)), more);
}

function drawDetails(trace) {
  const related = (caption, list) => list.length > 0 && html("span", {}, `${caption} `, traceLinks(list));
  replace("title", `Trace ${trace.number}: ${trace.kind} at `, placeLink(trace.place));
  replace(
    "links",
    trace.invalidated && html("span", { class: "allocates" }, `dropped because ${trace.invalidated}`),
    related("side exit of", trace.parent ? [numbered(trace.parent)] : []),
    related("reached from", trace.callers),
    related("jumps to", trace.targets),
    related("guard traces", trace.children),
  );
  drawCode("recorded", "As recorded", trace.recorded, false);
  drawCode("optimised", "Optimised", trace.optimised, !trace.invalidated);
  byId("details").hidden = false;
}
