// Sends what the operator does to the server, with what the page showed then. The page keeps only its lot, in its
// address, and which form is open.

import { $, draw, drawLost, element, notice, sectionOf } from "./drawing.js";

// No scanner pauses for this long inside a code.
const PAUSE_MS = 300;

const state = { live: null, lots: null, screen: null };
let lot = new URLSearchParams(location.search).get("lot");
let isLost = false;
let lastKey = 0;
// The lots are fetched again only when this has changed.
let lotsKey = null;
// What an open form is about, as it was when the form was opened.
let subject = null;

// Requests wait for each other, so that keys keep their order and an old reply never overwrites a newer one.
let queue = Promise.resolve();
function inTurn(work) {
  queue = queue.then(work).catch(console.error);
  return queue;
}

async function call(route, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`page/${route}`, options);
  return response.ok ? response.json() : { refused: `The station refuses this: ${await response.text()}` };
}

async function refresh() {
  let live;
  let lots = state.lots;
  let key;
  try {
    live = await call("live");
    key = `${lot} ${live.store_length} ${live.turn}`;
    // Nothing that is shown during an inspection comes from the lots.
    const isNeeded = live.phase?.is !== "inspecting" || lots?.current?.id !== live.lot;
    if (key !== lotsKey && isNeeded) {
      lots = await call(lot ? `lots?lot=${encodeURIComponent(lot)}` : "lots");
      lotsKey = lots.refused ? null : key;
    }
  } catch {
    isLost = true;
    drawLost();
    return;
  }
  if (live.refused || lots.refused) return notice(live.refused ?? lots.refused);
  isLost = false;
  Object.assign(state, { live, lots, screen: live.is_testing ? null : state.screen });
  if (lots.current) goTo(lots.current.id);
  const prompt = $("prompt").textContent;
  draw(state, commands);
  // What was typed for one purpose must not be glued to the next scan, but a scan that is coming in must not be cut.
  if ($("prompt").textContent !== prompt && $("entry").value && performance.now() - lastKey > PAUSE_MS) {
    notice(`"${$("entry").value}" was not taken.`);
    $("entry").value = "";
  }
  if (!document.activeElement.matches("input, select, button, a") || !document.activeElement.offsetParent) $("entry").focus();
}

function goTo(id) {
  if (id === lot) return;
  lot = id;
  history.replaceState(null, "", `?lot=${encodeURIComponent(id)}`);
}

// `lost` says what has not happened if the request is refused.
function send(route, form, lost = "") {
  const shown = { lot: state.lots?.current?.id, serial: state.live?.serial, turn: state.live?.turn };
  return inTurn(async () => {
    const reply = await call(route, { shown, form }).catch(() => ({ refused: "The station is not running." }));
    notice(reply.refused ? `${reply.refused.includes("not taken") ? "" : lost} ${reply.refused}`.trim() : reply.notice);
    if (!reply.refused) state.screen = null;
    if (reply.lot) goTo(reply.lot);
    await refresh();
    return !reply.refused;
  });
}

const commands = {
  act: (action) => send("act", action),
  choose: (id) => send("choose", id),
};

async function enter() {
  // The field is emptied whatever becomes of its text, so that no scan is ever glued to the next.
  const text = $("entry").value;
  $("entry").value = "";
  if (!text.trim()) return;
  const section = state.live && sectionOf(state);
  const lost = `"${text}" was not taken.`;
  if (section === "lots") return notice(`${lost} Choose a lot first.`);
  const faults = state.lots?.is_simulated && $("fault").value ? [$("fault").value] : [];
  const isReference = $("reference").checked;
  $("reference").checked = false;
  await send("act", { is: "enter", text, is_reference: isReference, faults }, lost);
}

function open(screen, about = null) {
  state.screen = screen;
  subject = about;
  notice("");
  draw(state, commands);
  $(screen ?? "entry").querySelector("input, select")?.focus();
  if (!screen) $("entry").focus();
}

function onSubmit(id, submit) {
  $(id).onsubmit = async (event) => {
    event.preventDefault();
    await submit($(id));
  };
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",")[1]), onerror: reject });
    reader.readAsDataURL(file);
  });
}

$("change-lot").onclick = () => {
  $("opening").panel.value = state.lots.current?.panel ?? $("opening").panel.value;
  open("lots");
};
onSubmit("opening", async (form) => {
  if (!await send("open", Object.fromEntries(new FormData(form)))) return;
  // The next delivery is often the same module from the same supplier, and never has the same order and date code.
  for (const name of ["lot", "order", "date_code", "size"]) form[name].value = "";
});

$("close").onclick = () => {
  const current = state.lots.current;
  $("closing").reset();
  $("to-close").textContent = `Close ${current.title} as ${current.word}?`;
  open("closing", current.revision);
};
onSubmit("closing", async (form) => {
  await send("close", { name: form.signer.value, revision: subject });
  if (state.lots.current.revision !== subject) {
    state.screen = null;
    draw(state, commands);
  }
});

$("change-operator").onclick = () => {
  $("handover").reset();
  open("handover");
};
onSubmit("handover", (form) => send("operator", { name: form.operator.value }));

$("add-remark").onclick = () => {
  const { last, defects } = state.lots.current;
  const own = last.defects.map((defect) => element("option", defect.code));
  const others = defects.filter((kind) => last.defects.every((defect) => defect.code !== kind.code));
  const choice = own.length ? own : [element("option", "Choose one", { value: "" })];
  $("remarking").reset();
  $("remarking").defect.replaceChildren(...choice, ...others.map((kind) => element("option", `a new defect: ${kind.code} (${kind.class})`, { value: kind.code })));
  $("remark-on").textContent = `A remark on ${last.serial}`;
  open("remarking", last.serial);
  $("remarking").note.focus();
};
onSubmit("remarking", async (form) => {
  const file = form.photo.files[0];
  await send("remark", { serial: subject, defect: form.defect.value, note: form.note.value, photo: file ? await base64Of(file) : null });
});

onSubmit("retest", async (form) => {
  const reason = $("reason").value;
  form.reset();
  await commands.act({ is: "reason", reason, is_reseated: /^reseated/i.test(reason) });
});

// Text that was typed and never entered may be a defect, so nothing goes on without it.
function hasLeftover() {
  const text = $("entry").value.trim();
  if (text) notice(`"${text}" is still in the field. Press Enter to enter it, or Esc to clear it.`);
  return text !== "";
}

for (const [id, is] of [["cancel", "cancel"], ["confirm", "confirm"], ["skip", "skip-measurement"], ["go-on", "go-on"], ["back", "back"], ["nothing", "nothing-shows"]]) {
  $(id).onclick = () => hasLeftover() || commands.act({ is });
}
$("wrong-serial").onclick = () => hasLeftover() || commands.act({ is: state.live.phase.asks_serial ? "cancel" : "wrong-serial" });
$("follow").onclick = () => {
  goTo(state.live.lot);
  inTurn(refresh);
};
for (const button of document.querySelectorAll(".leave")) button.onclick = () => open(null);
$("fault").onchange = () => $("entry").focus();

// A button that kept the focus would take a scanner's Enter, or the space bar, for another click.
document.addEventListener("mousedown", (event) => {
  if (event.target.closest("button")) event.preventDefault();
});

document.addEventListener("click", (event) => {
  if (!event.target.closest("button")) return;
  if (event.detail > 1) {
    // The second half of a double click would land on whatever has taken the button's place.
    event.preventDefault();
    event.stopPropagation();
  } else {
    $("entry").focus();
  }
}, true);

function escape(section) {
  if (state.screen) open(null);
  else if (section === "asking" || state.live.phase.asks_serial) commands.act({ is: "cancel" });
  else notice("");
  $("entry").value = "";
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const section = state.live && !isLost && sectionOf(state);
  const target = event.target;
  lastKey = performance.now();
  const isInEntry = target === $("entry");
  const isEmpty = isInEntry && $("entry").value === "";
  const shortcut = section === "inspecting" && isEmpty && { " ": $("go-on"), ArrowLeft: $("back") }[event.key];
  if (event.key === "Escape" && section) {
    escape(section);
  } else if (shortcut) {
    event.preventDefault();
    if (!event.repeat) shortcut.click();
  } else if (section === "inspecting" && isInEntry && event.key === " ") {
    hasLeftover();
  } else if (isInEntry && (event.key === "Enter" || event.key === "Tab" && !isEmpty)) {
    // Some scanners end with a tab.
    event.preventDefault();
    enter();
  } else if (event.key === "Enter" && target.matches("#opening input")) {
    // A scanned order number ends with Enter too, and must not open the lot.
    event.preventDefault();
    const fields = [...target.form.elements];
    fields[fields.indexOf(target) + 1].focus();
  } else if (event.key === "Enter" && target.matches("#closing input, #handover input, #remarking input:not([type=file])")) {
    event.preventDefault();
    notice("If that was a scan, it was not taken as a unit. Check what is in the field, and then use the button.");
  } else if (event.key.length === 1 && event.key !== " " && !target.matches("input:not([type=checkbox], [type=file]), form select")) {
    // A scan goes into the field, wherever the focus has strayed.
    $("entry").focus();
  }
});

(async function poll() {
  await inTurn(refresh);
  setTimeout(poll, state.live?.is_testing && !isLost ? 120 : 400);
})();
