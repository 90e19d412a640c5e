"use strict";
// Everything from the server is set as text, never as markup.

const $ = (id) => document.getElementById(id);
const SECTIONS = ["lots", "idle", "testing", "measuring", "inspecting"];
// A scanner types faster than this, and a person does not.
const BURST_MS = 90;

let lots = null;
let live = null;
let isChoosing = false;
let isLost = false;
let shown = "";
let repeated = null;
const ticked = new Set();

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function notice(text) {
  Object.assign($("notice"), { textContent: text, hidden: !text });
}

async function call(route, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await (await fetch(`page/${route}`, options)).json();
  if (reply.refused || body) notice(reply.refused ? `${reply.refused.cause} ${reply.refused.next_step}` : "");
  return reply.refused ? null : reply;
}

function drawLots() {
  const lot = lots.current;
  $("title").textContent = lot?.title ?? "lcdrig station";
  $("who").textContent = lots.who;
  $("simulated").hidden = $("fault-choice").hidden = !lots.is_simulated;
  $("report").hidden = $("change").hidden = !lot;
  const choose = (id) => async () => { if (await call("choose", { lot: id })) await leaveChoice(); };
  $("open-lots").replaceChildren(...lots.open.map((open) => element("button", open.title, { onclick: choose(open.id) })));
  if (!lots.open.length) $("open-lots").append("There is none.");
  $("opening").panel.replaceChildren(...lots.panels.map((name) => element("option", name)));
  if (!lot) return;
  $("fault").replaceChildren(element("option", "a good unit", { value: "" }), ...lot.faults.map((name) => element("option", name)));
  Object.assign($("decision"), { textContent: `Lot: ${lot.word}${lot.is_closed ? ", closed" : ""}`, className: lot.decision });
  const lines = lot.next ? [...lot.classes, `next drawn: ${lot.next}`] : lot.classes;
  $("classes").replaceChildren(...lines.map((line) => element("li", line)));
  $("close").hidden = lot.is_closed || lot.decision === "undecided";
}

function drawVerdict() {
  const trouble = live.trouble;
  const last = trouble ? { verdict: "rig-fault", word: "NOT RECORDED", message: trouble.cause, advice: trouble.next_step } : lots.current.last;
  $("verdict").className = last?.verdict ?? "";
  $("word").textContent = last?.word ?? "READY";
  $("unit").textContent = last ? `${last.serial ?? ""}${lots.is_simulated ? " (simulated)" : ""}` : "Seat a unit, and scan it";
  $("message").textContent = last?.message ?? "";
  $("advice").textContent = last?.advice ?? "";
  Object.assign($("details"), { hidden: !last?.id, href: `unit/${last?.id}` });
  $("retest").hidden = repeated === null;
  $("scanning").hidden = repeated !== null || lots.current.is_closed;
}

function drawDefects() {
  $("defects").replaceChildren(...lots.defects.map((defect, index) => {
    const button = element("button", `${(index + 1) % 10}  ${defect.code} (${defect.class})`, { onclick: () => tick(index), tabIndex: -1 });
    button.append(element("small", defect.criterion));
    button.setAttribute("aria-pressed", ticked.has(defect.code));
    return button;
  }));
  $("go-on").textContent = ticked.size ? `Record ${[...ticked].join(", ")} (space)` : "Looks right (space)";
  $("go-on").className = ticked.size ? "defective" : "";
}

function tick(index) {
  const code = lots.defects[index].code;
  if (!ticked.delete(code)) ticked.add(code);
  drawDefects();
}

function draw() {
  const phase = live.phase;
  const section = phase.is === "idle" && (isChoosing || !lots.current) ? "lots" : phase.is;
  SECTIONS.forEach((id) => { $(id).hidden = id !== section; });
  $("power").className = phase.is === "idle" ? "" : "on";
  $("power").textContent = phase.is === "idle" ? "Power is off: the unit may be unplugged." : "Power is on: do not unplug the unit.";
  if (section === "idle") drawVerdict();
  if (section === "testing") {
    $("stage").textContent = `Testing ${live.serial}: ${phase.stage}`;
    Object.assign($("progress"), { max: phase.all, value: phase.done });
  }
  const key = `${section} ${live.question} ${repeated}`;
  if (key === shown) return;
  shown = key;
  if (section === "measuring") $("quantity").textContent = `Measure the ${phase.title}, in ${phase.unit}`;
  if (section === "inspecting") {
    ticked.clear();
    drawDefects();
    $("pattern").textContent = `Look at ${live.serial}: ${phase.pattern} (${phase.number} of ${phase.all})`;
    $("expected").src = live.expected;
    $("simulation").hidden = !live.simulated;
    if (live.simulated) $("glass").src = live.simulated;
  }
  focus();
}

function focus() {
  const fields = [$("reason"), $("serial"), $("value"), $("open-lots").querySelector("button"), $("opening").lot];
  fields.find((field) => field?.offsetParent)?.focus();
}

// Updates wait for each other, so that an old reply never overwrites a newer one.
let updating = Promise.resolve();
function update(withLots) {
  updating = updating.then(async () => {
    try {
      const next = await call("live");
      if (withLots || isLost || next.phase.is === "idle" && live?.phase.is !== "idle") {
        lots = await call("lots") ?? lots;
        drawLots();
      }
      if (isLost) notice("");
      [live, isLost] = [next, false];
      draw();
    } catch {
      isLost = true;
      $("power").textContent = "The station is not running. Every verdict that was shown is stored.";
    }
  });
  return updating;
}

async function leaveChoice() {
  isChoosing = false;
  await update(true);
}

async function scan(request) {
  const faults = lots.is_simulated && $("fault").value ? [$("fault").value] : [];
  const reply = await call("scan", { ...request, faults });
  repeated = reply?.repeat ?? null;
  $("repeat").textContent = `${repeated} has been tested already.`;
  $("serial").value = $("reason").value = "";
  $("reference").checked = $("reseated").checked = false;
  await update(repeated === null);
}

async function answer(text) {
  await call("answer", { question: live.question, text });
  $("value").value = "";
  await update();
}

function onSubmit(id, action) {
  $(id).onsubmit = (event) => { event.preventDefault(); action(); };
}

function cancel() {
  [repeated, isChoosing] = [null, false];
  draw();
}

const goOn = () => answer([...ticked].join(",") || "ok");
onSubmit("opening", async () => { if (await call("open", Object.fromEntries(new FormData($("opening"))))) await leaveChoice(); });
onSubmit("scanning", () => scan({ serial: $("serial").value, is_reference: $("reference").checked }));
onSubmit("retest", () => scan({ serial: repeated, reason: $("reason").value, is_reseated: $("reseated").checked }));
onSubmit("measuring", () => answer($("value").value));
$("cancel").onclick = cancel;
$("go-on").onclick = goOn;
$("change").onclick = () => { isChoosing = true; update(true); };
$("close").onclick = async () => { await call("close", {}); await update(true); };

let burst = [];
let burstTimer;
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return cancel();
  const isTyping = event.key.length === 1 && !event.ctrlKey && !event.metaKey && !event.altKey;
  if (live?.phase.is !== "inspecting") {
    // A scan goes into the field, wherever the focus has strayed.
    if (isTyping && event.key !== " " && !event.target.matches("input:not([type=checkbox]), select")) focus();
    return;
  }
  if (!isTyping && event.key !== "Enter") return;
  event.preventDefault();
  if (event.repeat) return;
  burst.push(event.key);
  clearTimeout(burstTimer);
  burstTimer = setTimeout(() => {
    const keys = burst.splice(0);
    if (keys.length > 1) notice("That scan was ignored: finish this unit's inspection first.");
    else if (keys[0] === " ") goOn();
    else if (/\d/.test(keys[0])) tick((Number(keys[0]) + 9) % 10);
  }, BURST_MS);
});

(async function poll() {
  await update(!lots);
  setTimeout(poll, live?.phase.is === "idle" ? 1000 : 150);
})();
