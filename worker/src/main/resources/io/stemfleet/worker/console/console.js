// Uploads songs and shows the fleet. Text from users is only ever assigned to textContent, so it cannot inject HTML.
import { Player } from "./player.js";

const POLL_MILLIS = 700;
const element = (id) => document.getElementById(id);
const player = new Player();
const rowsByList = { jobs: new Map(), batches: new Map() };
let autoOpenJobId = null;
let shownProblem = "";

function notify(text, isError = false) {
  element("notice").textContent = text;
  element("notice").classList.toggle("error", isError);
}

async function callApi(path, parameters, options) {
  const response = await fetch(`api/${path}?${new URLSearchParams(parameters)}`, options);
  const answer = await response.json();
  if (!response.ok) {
    throw new Error(answer.error);
  }
  return answer;
}

const notifyOnError = (promise) => promise.catch((error) => notify(error.message, true));

async function send(files) {
  const problems = [];
  const moreFiles = [...element("more-files").querySelectorAll(":checked")].map(({ name, value }) => [name, value]);
  for (const file of files) {
    notify(`Uploading ${file.name}`);
    try {
      autoOpenJobId = (await callApi("jobs", [["name", file.name], ...moreFiles], { method: "POST", body: file })).id;
    } catch (error) {
      problems.push(`${file.name}: ${error.message}`);
    }
  }
  notify(problems.join("; "), true);
}

function openInPlayer(job) {
  notify("");
  return notifyOnError(player.open(job).then(() => element("play").focus()));
}

function showJob(row, job) {
  const running = !job.outcome;
  const button = row.querySelector("button");
  const error = job.outcome?.error;
  row.querySelector(".name").textContent = job.name;
  row.querySelector(".tags").textContent = job.tags;
  row.querySelector(".error").textContent = error ? `${error.message} (${error.code})` : "";
  row.querySelector(".warnings").textContent = (job.outcome?.warnings ?? []).map(({ message }) => `Warning: ${message}.`).join(" ");
  row.querySelector(".status").textContent = job.status === "progress" ? `${Math.round(100 * job.fraction)}%` : job.status;
  Object.assign(row.querySelector("progress"), { hidden: !running, value: job.fraction });
  button.hidden = !running && job.status !== "completed";
  button.textContent = running ? "Cancel" : "Listen";
  button.ariaLabel = `${button.textContent}: ${job.name}`;
  button.onclick = () => (running ? notifyOnError(callApi("cancel", { id: job.id }, { method: "POST" })) : openInPlayer(job));
}

function showBatch(row, batch) {
  const unfinished = batch.queued + batch.running;
  const button = row.querySelector("button");
  const counts = ["queued", "running", "completed", "failed", "cancelled"].filter((state) => batch[state] > 0);
  const minutesLeft = batch.secondsLeft === null ? "waiting" : `${Math.ceil(batch.secondsLeft / 60)} min left`;
  row.querySelector(".name").textContent = batch.batch;
  row.querySelector(".tags").textContent = counts.map((state) => `${batch[state]} ${state}`).join(" · ");
  row.querySelector(".error").textContent = Object.entries(batch.failures).map(([code, count]) => `${count} ${code}`).join(", ");
  row.querySelector(".status").textContent = unfinished > 0 ? minutesLeft : "ended";
  Object.assign(row.querySelector("progress"), { hidden: unfinished === 0, max: batch.jobs, value: batch.jobs - unfinished });
  button.hidden = unfinished === 0;
  button.ariaLabel = `Cancel the batch ${batch.batch}`;
  button.onclick = () => notifyOnError(callApi("cancel", { batch: batch.batch }, { method: "POST" }));
}

// Existing rows are updated in place, so that they keep the keyboard focus.
function showList(list, template, items, keyOf, showItem) {
  const rows = rowsByList[list];
  for (const [key, row] of rows) {
    if (!items.some((item) => keyOf(item) === key)) {
      row.remove();
      rows.delete(key);
    }
  }
  items.forEach((item, index) => {
    const row = rows.get(keyOf(item)) ?? element(template).content.firstElementChild.cloneNode(true);
    const rowAtIndex = element(list).children[index];
    rows.set(keyOf(item), row);
    showItem(row, item);
    if (rowAtIndex !== row) {
      element(list).insertBefore(row, rowAtIndex ?? null);
    }
  });
}

function showFleet({ queue, workers }) {
  element("queue").replaceChildren();
  for (const { lane, waiting, running, slots } of queue) {
    const row = element("queue").insertRow();
    [lane, waiting, running, slots].forEach((value) => (row.insertCell().textContent = value));
  }
  const states = workers.map(({ number, ready }) => `Worker ${number} is ${ready ? "ready" : "not ready"}.`);
  element("workers").textContent = states.join(" ");
}

async function refresh() {
  const state = await callApi("state").catch(() => ({ problem: "stemfleet local does not answer." }));
  if (state.problem !== shownProblem) {
    notify((shownProblem = state.problem), true);
  }
  if (state.jobs) {
    showList("jobs", "job", state.jobs, (job) => job.id, showJob);
    showList("batches", "batch", state.batches, (batch) => batch.batch, showBatch);
    element("batch-section").hidden = state.batches.length === 0;
    showFleet(state);
    const done = state.jobs.find((job) => job.id === autoOpenJobId && job.status === "completed");
    if (done) {
      autoOpenJobId = null;
      openInPlayer(done);
    }
  }
  setTimeout(refresh, POLL_MILLIS);
}

element("files").onchange = (event) => {
  send([...event.target.files]);
  event.target.value = "";
};
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") {
      send([...event.dataTransfer.files]);
    }
  });
}
refresh();
