// Polls the service and decides what the page shows.

/** @import {Point, Result, State} from "./api.js" */
import { getForest, getState, hasToken, Refusal, setToken } from "./api.js";
import { showAnswers, showMoves, showReach, showTotals } from "./board.js";
import { createCharts } from "./charts.js";
import { byId, inputById, personAddress, show } from "./dom.js";
import { showForest } from "./forest.js";
import { amount, clock, whole } from "./format.js";
import { showModel, showObserved } from "./model.js";
import { refreshPerson } from "./person.js";

const pollMillis = 1000;
/** The forest and the person cost the engine time, so they are asked for less often. */
const detailMillis = 2500;
const maxPoints = 900;

let run = "";
/** @type {Result | null} */
let result = null;
/** @type {Point[]} */
let points = [];
/** @type {number | null} */
let hovered = null;
let paused = false;
let lastHeard = 0;
let ageWhenHeard = 0;
let detailsEpoch = 0;

const chartedPoints = () => points.slice(-Number(inputById("span").value));

function refreshReach() {
  if (result) showReach(result, hovered === null ? undefined : chartedPoints()[hovered]);
}

const drawCharts = createCharts((index) => {
  hovered = index;
  refreshReach();
});

/** @param {string} label @param {"good" | "bad" | ""} tone */
function showStatus(label, tone, banner = "") {
  show("status", label);
  show("banner", banner);
  byId("status").className = tone;
  byId("banner").className = `banner ${tone}`;
  byId("banner").hidden = banner === "";
}

/** Shows a notice in place of the board, or without a title the board. */
function showView(title = "", text = "", askToken = false) {
  show("notice-title", title);
  show("notice-text", text);
  byId("notice").hidden = title === "";
  byId("unlock").hidden = !askToken;
  for (const id of ["board", "search", "pause"]) byId(id).hidden = title !== "";
}

/** @param {State} state */
function absorb(state) {
  if (state.run !== run) [run, result, points, detailsEpoch] = [state.run, null, [], 0];
  const known = points.at(-1)?.epoch ?? 0;
  const fresh = state.points.filter((point) => point.epoch > known);
  points = [...points, ...fresh].slice(-maxPoints);
  if (fresh.length > 0) drawCharts(chartedPoints());
  if (state.result) {
    result = state.result;
    document.title = `${result.graph} · Groundswell`;
    show("graph", result.graph);
    byId("graph").hidden = false;
    showModel(result);
    showAnswers(result);
    showObserved(result);
    refreshReach();
  }
  showMoves(state.moves);
}

/** @param {State} state */
function showState(state) {
  const standby = state.role === "standby";
  byId("board").classList.remove("stale");
  if (!result) {
    showStatus(standby ? "Standby" : "Waiting", "");
    if (standby) showView("Standing by", "Another process leads this graph. This one takes over if the leader stops.");
    else showView("Waiting for the first result", state.not_ready || "The service is up. Results begin with the first event.");
    return;
  }
  const [last, before] = [points.at(-1), points.at(-2)];
  const age = last ? state.now - last.at : 0;
  // An idle service publishes nothing, so silence for a few usual gaps, with nothing to read, means no input.
  const quiet = state.kafka_lag === 0 && age > Math.min(60, Math.max(5, last && before ? 3 * (last.at - before.at) : 0));
  const rate = quiet ? 0 : last?.rate;
  ageWhenHeard = age;
  showTotals(result, age);
  show("rate", typeof rate === "number" ? amount(rate) : "–");
  show("lag", whole(state.kafka_lag));

  if (standby) showStatus("Standby", "", "Another process leads this graph, so these figures may be behind.");
  else if (state.not_ready) showStatus("Not ready", "", `The service is not ready: ${state.not_ready}`);
  else if (state.kafka_lag > 0 && age > 60) showStatus("Behind", "", "Events wait, and no epoch has ended for a minute.");
  else showStatus(quiet ? "Idle" : "Live", "good");
  if (result.size.nodes > 0) return showView();
  const { events, rejected } = result.input;
  showView("The graph is empty",
    `No edge is live at epoch ${whole(result.epoch)}. Events taken: ${whole(events)}. Records rejected: ${whole(rejected)}.`);
}

/** @param {unknown} error */
function showFailure(error) {
  if (error instanceof Refusal && error.code === "unauthorized") {
    showStatus("Locked", "");
    showView("This service needs its token",
      hasToken() ? "The service refused that token." : "It is kept in this tab and sent only to this service.", true);
  } else if (error instanceof Refusal && error.code === "forbidden") {
    showStatus("Refused", "bad");
    showView("The service refused this page", error.message);
  } else if (result && !byId("board").hidden) {
    byId("board").classList.add("stale");
    showTotals(result, ageWhenHeard + Date.now() / 1000 - lastHeard);
    showStatus("Away", "bad", `The service has not answered since ${clock(lastHeard)}. These are its last figures. Retrying.`);
  } else {
    showStatus("Away", "bad");
    showView("The service is not answering", "This page keeps trying, and carries on when the service is back.");
  }
}

async function refresh() {
  /** @type {State} */
  let state;
  try {
    state = await getState(run, result?.epoch ?? 0);
  } catch (error) {
    return showFailure(error);
  }
  if (paused) return;
  lastHeard = Date.now() / 1000;
  const first = !result;
  absorb(state);
  showState(state);
  if (first && result) void refreshDetails();
}

async function refreshDetails() {
  if (!result || result.epoch === detailsEpoch) return;
  detailsEpoch = result.epoch;
  const forest = getForest().then(showForest).then(() => true, (/** @type {unknown} */ error) => {
    show("forest-note", error instanceof Refusal ? `not current: ${error.message}` : "not current");
    return false;
  });
  const answered = await Promise.all([forest, refreshPerson(Boolean(result.sharing))]);
  if (answered.includes(false)) detailsEpoch = 0;
}

/** @param {() => Promise<void>} task @param {number} millis */
async function repeat(task, millis) {
  try {
    if (!paused && !document.hidden) await task();
  } finally {
    setTimeout(() => repeat(task, millis), millis);
  }
}

byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = personAddress(inputById("search-name").value);
});
addEventListener("hashchange", async () => {
  if (!(await refreshPerson(Boolean(result?.sharing)))) detailsEpoch = 0;
});
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(inputById("token").value.trim());
  inputById("token").value = "";
});
byId("span").addEventListener("change", () => drawCharts(chartedPoints()));
byId("pause").addEventListener("click", () => {
  paused = !paused;
  show("pause", paused ? "Resume" : "Pause");
  if (paused) showStatus("Paused", "");
});

void repeat(refresh, pollMillis);
void repeat(refreshDetails, detailMillis);
