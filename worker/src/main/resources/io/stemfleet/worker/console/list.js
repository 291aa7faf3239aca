// Shows the recent jobs and batches. Text from users is only ever assigned to textContent, so it cannot inject HTML.
import { batchPath, call, explain, jobPath } from "./api.js";

const BATCH_STATES = ["queued", "running", "completed", "failed", "cancelled", "deleted", "purged"];
const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

const element = (id) => document.getElementById(id);

export class RecentList {
  #listen;
  #refresh;

  constructor(listen, refresh) {
    this.#listen = listen;
    this.#refresh = refresh;
  }

  openBatches() {
    return [...element("jobs").querySelectorAll("details[open]")].map((details) => details.dataset.batch);
  }

  show(entries) {
    this.#showRows(element("jobs"), entries);
  }

  // Existing rows are updated in place, so that they keep the keyboard focus and their messages.
  #showRows(list, entries) {
    const keyOf = ({ job, batch }) => (job ? `job ${job.id}` : `batch ${batch.batch}`);
    const rows = new Map([...list.children].map((row) => [row.dataset.key, row]));
    const keys = new Set(entries.map(keyOf));
    rows.forEach((row, key) => keys.has(key) || row.remove());
    entries.forEach((entry, index) => {
      const row = rows.get(keyOf(entry)) ?? element(entry.job ? "job" : "batch").content.firstElementChild.cloneNode(true);
      row.dataset.key = keyOf(entry);
      if (entry.job) {
        this.#showJob(row, entry.job);
      } else {
        this.#showBatch(row, entry);
      }
      if (list.children[index] !== row) {
        list.insertBefore(row, list.children[index] ?? null);
      }
    });
  }

  #showJob(row, job) {
    const isUnfinished = job.status === "queued" || job.status === "running";
    row.querySelector(".name").textContent = job.name;
    row.querySelector(".tags").textContent = [job.tags, TIME.format(new Date(job.time)), job.formats.join(", ").toUpperCase()].filter(Boolean).join(" · ");
    row.querySelector(".error").textContent = job.error ? `${job.error.message} (${job.error.code})` : "";
    row.querySelector(".warnings").textContent = job.warnings.map((message) => `Warning: ${message}.`).join(" ");
    row.querySelector(".status").textContent = job.status === "running" ? `${Math.round(100 * job.fraction)}%` : job.status;
    Object.assign(row.querySelector("progress"), { hidden: !isUnfinished, value: job.fraction });
    if (isUnfinished) {
      this.#offer(row, "Cancel", job.name, () => call("POST", jobPath(job.id, "/cancel")));
    } else if (job.status === "completed") {
      this.#offer(row, "Listen", job.name, () => this.#listen(job));
    } else {
      this.#offer(row, job.status === "purged" ? "" : "Run again", job.name, () => call("POST", jobPath(job.id, "/retry")));
    }
  }

  #showBatch(row, { batch, time, jobs }) {
    const unfinished = batch.queued + batch.running;
    const counts = BATCH_STATES.filter((state) => batch[state] > 0).map((state) => `${batch[state]} ${state}`);
    const minutesLeft = batch.secondsLeft === null ? "waiting" : `${Math.ceil(batch.secondsLeft / 60)} min left`;
    const details = row.querySelector("details");
    row.querySelector(".name").textContent = batch.batch;
    row.querySelector(".tags").textContent = [...counts, TIME.format(new Date(time))].join(" · ");
    row.querySelector(".error").textContent = Object.entries(batch.failures).map(([code, count]) => `${count} ${code}`).join(", ");
    row.querySelector(".status").textContent = unfinished > 0 ? minutesLeft : "ended";
    Object.assign(row.querySelector("progress"), { hidden: unfinished === 0, max: batch.jobs, value: batch.jobs - unfinished });
    const [label, action] = unfinished > 0 ? ["Cancel", "/cancel"] : [batch.failed + batch.cancelled > 0 ? "Run again" : "", "/retry"];
    this.#offer(row, label, `the batch ${batch.batch}`, () => call("POST", batchPath(batch.batch, action)));
    details.dataset.batch = batch.batch;
    details.ontoggle = this.#refresh;
    details.querySelector("summary").textContent = batch.jobs > 100 ? "Show its latest 100 jobs" : "Show its jobs";
    this.#showRows(details.querySelector("ul"), jobs.map((job) => ({ job })));
  }

  // If the action fails, the reason stays in the row, where the user is looking. An empty label hides the button.
  #offer(row, label, subject, action) {
    const button = row.querySelector("button");
    const message = row.querySelector(".message");
    Object.assign(button, { hidden: !label, textContent: label, ariaLabel: `${label}: ${subject}` });
    button.onclick = async () => {
      message.textContent = "";
      await action().catch((error) => (message.textContent = explain(error)));
      this.#refresh();
    };
  }
}
