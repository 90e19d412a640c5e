// Draws the page from what the server says. Everything from the server is set as text, never as markup.

export const $ = (id) => document.getElementById(id);
const SECTIONS = ["lots", "idle", "asking", "testing", "elsewhere", "measuring", "inspecting", "closing", "handover", "remarking"];

export function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function show(id, text) {
  Object.assign($(id), { textContent: text ?? "", hidden: !text });
}

export function notice(text) {
  show("notice", text);
}

// A list is rebuilt only when it has changed, so that a choice or a click in it is not lost.
function fill(list, items, draw) {
  const key = JSON.stringify(items);
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren(...items.map(draw));
}

export function sectionOf({ live, lots, screen }) {
  const isOwnLot = live.lot === lots.current?.id;
  if (live.is_testing) return isOwnLot ? live.phase.is : "elsewhere";
  if (screen) return screen;
  if (!lots.current) return "lots";
  return isOwnLot ? live.phase.is : "idle";
}

function drawLots({ lots, live }, commands) {
  const lot = lots.current;
  $("title").textContent = lot?.title ?? "lcdrig station";
  $("change-operator").textContent = `${live.operator} at ${lots.station}`;
  $("simulated").hidden = !lots.is_simulated;
  $("plan").textContent = lots.plan;
  Object.assign($("report"), { hidden: !lot, href: `report?lot=${encodeURIComponent(lot?.id)}` });
  for (const [id, isOpen] of [["open-lots", true], ["closed-lots", false]]) {
    const listed = lots.all.filter((each) => each.is_open === isOpen);
    fill($(id), listed.length ? listed : [null], (each) => each ? element("button", each.title, { onclick: () => commands.choose(each.id) }) : "There is none.");
  }
  fill($("opening").panel, lots.panels, (name) => element("option", name));
  if (!lot) return;
  fill($("fault"), ["", ...lot.faults], (name) => element("option", name || "a good unit", { value: name }));
  const closed = lot.closed_by ? `, closed by ${lot.closed_by}` : "";
  Object.assign($("decision"), { textContent: `Lot: ${lot.word}${closed}`, className: lot.decision });
  fill($("lines"), lot.lines, (line) => element("li", line));
  $("close").hidden = !lot.may_close || live.is_testing;
  fill($("units"), [...lot.units, lot.unlisted], (unit) => {
    if (typeof unit === "number") return unit ? element("li", `The report has ${unit} more.`) : "";
    const item = element("li", unit.text, { className: unit.state });
    item.prepend(element("a", unit.serial, unit.entry ? { href: `unit/${encodeURIComponent(unit.entry)}`, target: "_blank" } : {}), " ");
    return item;
  });
}

function drawVerdict({ live, lots }) {
  const last = lots.current.last;
  const ready = lots.current.is_open ? ["READY", "Seat a unit, and scan it"] : ["CLOSED", "Choose another lot"];
  $("idle").className = last?.tone ?? "";
  $("word").textContent = last?.word ?? ready[0];
  $("unit").textContent = last ? `${last.serial}${lots.is_simulated ? " (simulated)" : ""}` : ready[1];
  show("bin", last && `Bin: ${last.bin}`);
  show("remarks", [...last?.remarks ?? [], last?.entry ? "" : live.trouble ?? ""].join(" ").trim());
  Object.assign($("details"), { hidden: !last?.entry, href: `unit/${encodeURIComponent(last?.entry)}` });
  $("add-remark").textContent = last?.defects?.length ? "Add a note, a photo or a defect" : "Add a defect";
  $("add-remark").hidden = !last?.defects || !lots.current.is_open;
}

function drawInspection({ live, lots }, commands) {
  const phase = live.phase;
  const unit = live.is_reference ? `the KNOWN-GOOD unit ${live.serial}` : live.serial;
  const look = phase.pattern ? `Look at ${unit}: ${phase.pattern} (${phase.number} of ${phase.all})` : `${live.serial} cannot show the patterns. Look at its glass.`;
  $("pattern").textContent = phase.asks_serial ? `This is not ${live.serial}? Scan the label of the unit in the socket.` : look;
  for (const [figure, image, source] of [["example", "expected", live.expected], ["simulation", "glass", live.simulated]]) {
    $(figure).hidden = !phase.pattern || !source;
    if (source) $(image).src = source;
  }
  const ticked = phase.ticked.length > 2 ? `${phase.ticked.length} defects` : phase.ticked.join(" and ");
  $("go-on").textContent = ticked ? `Go on, with ${ticked} (space)` : "Looks right (space)";
  $("go-on").className = ticked ? "defective" : "";
  $("wrong-serial").textContent = phase.asks_serial ? "Keep the serial (Esc)" : "Wrong serial";
  fill($("defects"), lots.current.defects, (defect) => {
    const button = element("button", `${defect.code} (${defect.class})`, { value: defect.code });
    button.onclick = () => commands.act({ is: "tick", code: defect.code, is_ticked: button.ariaPressed !== "true" });
    button.append(element("small", defect.criterion));
    return button;
  });
  $("left-over").hidden = !phase.left_over;
  $("left-over").textContent = "The camera has inspected the glass, and what it has found counts. Look only for the defects below.";
  const isBlocked = !live.is_waiting || phase.asks_serial;
  for (const button of $("defects").children) {
    button.ariaPressed = phase.ticked.includes(button.value);
    button.disabled = isBlocked;
    const isAsked = phase.left_over?.some((kind) => kind.code === button.value) ?? true;
    button.hidden = !isAsked && !phase.ticked.includes(button.value);
  }
  $("go-on").disabled = isBlocked;
  $("back").disabled = isBlocked || phase.number === 1;
  $("nothing").disabled = isBlocked || !phase.pattern;
}

function promptOf(section, phase) {
  if (section === "measuring") return `The reading, in ${phase.unit}`;
  if (section === "inspecting" && !phase.asks_serial) return "Click a defect, or type its code";
  return "Scan a serial";
}

export function draw(state, commands) {
  const { live, lots } = state;
  const phase = live.phase;
  const section = sectionOf(state);
  for (const id of SECTIONS) $(id).hidden = id !== section;
  drawLots(state, commands);
  $("power").className = live.is_powered ? "on" : "";
  $("power").textContent = live.is_powered ? "Power is on: do not unplug the unit." : "Power is off: the unit may be unplugged.";
  $("standing").hidden = !lots.current || section === "lots" || section === "inspecting";
  $("change-lot").disabled = live.is_testing;
  $("change-operator").disabled = live.is_testing;
  $("reference-choice").hidden = section !== "idle";
  $("fault").hidden = section !== "idle" || !lots.is_simulated;
  $("prompt").textContent = promptOf(section, phase);
  $("entry").placeholder = section === "idle" ? "or - if it has none" : "";
  if (section === "idle") drawVerdict(state);
  if (section === "inspecting") drawInspection(state, commands);
  if (section === "elsewhere") $("other-test").textContent = `The bench is testing ${live.serial}, of another lot.`;
  if (section === "asking") {
    $("question").textContent = phase.question;
    fill($("choices"), phase.choices, (choice) => element("button", choice.label, { onclick: () => commands.act(choice.action) }));
    $("retest").hidden = !phase.takes_reason;
  }
  if (section === "testing") {
    $("stage").textContent = `Testing ${live.serial}: ${phase.stage}`;
    Object.assign($("progress"), { max: phase.all, value: phase.done });
  }
  if (section === "measuring") {
    $("quantity").textContent = `Measure the ${phase.title} of ${live.serial}`;
    show("doubt", phase.doubt && `${phase.doubt} Enter it again, or confirm it.`);
    $("confirm").hidden = !phase.doubt;
  }
}

export function drawLost() {
  $("power").className = "lost";
  $("power").textContent = "The station is not running. Every verdict and every defect that was shown is stored.";
  for (const id of SECTIONS) $(id).hidden = true;
}
