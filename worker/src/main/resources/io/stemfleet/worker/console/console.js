// Signs in, uploads songs, and keeps the page up to date. Text from users is only ever assigned to textContent.
import { Failure, call, completedJob, explain, hasKey, jobPath, setKey, transfer } from "./api.js";
import { RecentList } from "./list.js";
import { Player } from "./player.js";

const POLL_MILLIS = 700;
// Hashing needs the whole file in memory.
const MAX_HASHED_BYTES = 500e6;

const element = (id) => document.getElementById(id);
const player = new Player();
const list = new RecentList(listen, () => refresh());
let caller = null;
let lastDrop = null;
let latestRefresh = 0;

// A message stays in view until the user dismisses it.
function addMessage(text) {
  const row = element("message").content.firstElementChild.cloneNode(true);
  row.querySelector("span").textContent = text;
  row.querySelector("button").onclick = () => row.remove();
  element("messages").append(row);
}

// The same song with the same choices is the same job. Without TLS a browser cannot hash, and each drop is a new job.
async function idOf(file, choices) {
  const content = await (file.size > MAX_HASHED_BYTES ? new Blob([`${file.size} ${file.lastModified}`]) : file).arrayBuffer().catch(() => {
    throw new Failure("It cannot be read. If it is a folder, drop the songs that are in it.");
  });
  const hash = crypto.subtle
    ? await crypto.subtle.digest("SHA-256", await new Blob([JSON.stringify([file.name, choices]), content]).arrayBuffer())
    : crypto.getRandomValues(new Uint8Array(16));
  return `song-${[...new Uint8Array(hash)].slice(0, 16).map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

async function sendSong(file, choices) {
  const id = await idOf(file, choices);
  if (file.size === 0) {
    throw new Failure("The file is empty.");
  }
  const known = await call("GET", jobPath(id)).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
  if (!known) {
    const { url, headers, input } = await call("POST", "uploads", { body: { name: file.name, bytes: file.size } });
    await transfer(url, { method: "PUT", headers, body: file });
    await call("POST", "jobs", { body: { id, input, metadata: { fileName: file.name }, ...choices } });
  } else if (!["queued", "running", "completed"].includes(known.status)) {
    await call("POST", jobPath(id, "/retry"));
  }
  lastDrop = { id, name: file.name, focus: document.activeElement };
}

async function send(files) {
  const checked = (name) => [...element("more-files").querySelectorAll(`[name=${name}]:checked`)].map(({ value }) => value);
  const choices = { renditions: checked("rendition").map((format) => ({ format })), niStems: checked("niStems").length > 0 };
  for (const file of files) {
    element("notice").textContent = `Uploading ${file.name}`;
    await sendSong(file, choices).catch((error) => addMessage(`${file.name}: ${explain(error)}`));
  }
  element("notice").textContent = "";
  refresh();
}

async function listen(row) {
  await player.open(row, await completedJob(row.id), addMessage);
  element("play").focus();
}

// The song that was dropped last opens by itself. It must not stop one that is playing, nor take the focus from a user who has moved on.
async function openIfCompleted(drop) {
  const job = await call("GET", jobPath(drop.id));
  if (drop === lastDrop && job.status !== "queued" && job.status !== "running") {
    lastDrop = null;
    if (job.status === "completed" && !player.isPlaying) {
      await player.open(drop, job, addMessage);
      if (document.activeElement === drop.focus) {
        element("play").focus();
      }
    }
  }
}

// Only the local stack, which needs no key, tells of its queue and workers.
async function showFleet() {
  const { queue, workers } = await (await fetch("api/state")).json();
  element("queue").replaceChildren();
  for (const { lane, waiting, running, slots } of queue) {
    const row = element("queue").insertRow();
    [lane, waiting, running, slots].forEach((value) => (row.insertCell().textContent = value));
  }
  element("workers").textContent = workers.map(({ number, ready }) => `Worker ${number} is ${ready ? "ready" : "not ready"}.`).join(" ");
}

function showCaller() {
  element("sign-in").hidden = caller !== null;
  document.querySelectorAll(".signed-in").forEach((part) => (part.hidden = caller === null));
  element("fleet-section").hidden = caller?.id !== null;
  element("account").hidden = !caller?.id;
  element("tenant").textContent = caller?.tenant ?? "Operator";
}

// Returns false if there is no point in asking again before the user has signed in.
async function refresh() {
  const number = ++latestRefresh;
  try {
    caller ??= await call("GET", "key");
    showCaller();
    const { entries } = await call("GET", "recent", { query: list.openBatches().map((name) => ["batch", name]) });
    if (number === latestRefresh) {
      list.show(entries);
      element("problem").textContent = "";
    }
    if (lastDrop) {
      const drop = lastDrop;
      // A job that cannot be read now is asked for again, and the list says what is wrong.
      openIfCompleted(drop).catch((error) => drop === lastDrop || addMessage(`${drop.name}: ${explain(error)}`));
    }
    if (caller.id === null) {
      await showFleet();
    }
  } catch (error) {
    if (error.status === 401) {
      element("problem").textContent = hasKey() ? "That key is wrong, or has been revoked." : "";
      caller = null;
      showCaller();
      return false;
    }
    element("problem").textContent = explain(error);
  }
  return true;
}

async function poll() {
  if (await refresh()) {
    setTimeout(poll, POLL_MILLIS);
  }
}

// Reloading leaves nothing of the last key's jobs on the page.
function switchKey(key) {
  setKey(key);
  location.reload();
}

element("sign-in").onsubmit = (event) => {
  event.preventDefault();
  switchKey(element("key").value.replace(/[^!-~]/g, ""));
};
element("sign-out").onclick = () => switchKey(null);
element("files").onchange = (event) => {
  send([...event.target.files]);
  event.target.value = "";
};
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop" && caller) {
      send([...event.dataTransfer.files]);
    }
  });
}
poll();
