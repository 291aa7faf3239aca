// Calls the HTTP API. Every error that it throws has a message that can be shown as it is.
const KEY = "stemfleet-key";
// An operator opens the page with ?tenant=NAME to act for a tenant.
const tenant = new URLSearchParams(location.search).get("tenant");

export class Failure extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

export const explain = (error) => (error instanceof Failure ? error.message : "Something went wrong in this page. Reload it, and try again.");
export const setKey = (key) => (key ? sessionStorage.setItem(KEY, key) : sessionStorage.removeItem(KEY));
export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const jobPath = (id, action = "") => `jobs/${encodeURIComponent(id)}${action}`;
export const batchPath = (name, action) => `batches/${encodeURIComponent(name)}${action}`;

export async function call(method, path, { query = [], body } = {}) {
  const parameters = new URLSearchParams(tenant ? [...query, ["tenant", tenant]] : query);
  const headers = { "Content-Type": "application/json", ...(hasKey() && { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` }) };
  const response = await fetch(`v1/${path}?${parameters}`, { method, headers, body: JSON.stringify(body) }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!answer || !(response.ok || answer.detail)) {
    throw new Failure("stemfleet does not answer.");
  }
  if (!response.ok) {
    throw new Failure(answer.detail.replace(/^./, (first) => first.toUpperCase()) + ".", response.status);
  }
  return answer;
}

// Uses a signed link. A browser does not tell a refusal by CORS from a store that is down.
export async function transfer(url, options) {
  const response = await fetch(url, options).catch(() => null);
  if (!response?.ok) {
    throw new Failure(response ? `The object store refused, with the status ${response.status}.` : "The object store cannot be reached, or does not allow this page.");
  }
  return response;
}

// Links expire and files get deleted, so the job is read again each time that its files are needed.
export async function completedJob(id) {
  const job = await call("GET", jobPath(id));
  if (job.status !== "completed") {
    throw new Failure(`This job has no stems now: it is ${job.status}.`);
  }
  return job;
}
