/** What the state keeps of webhooks: their addresses and secrets, and how far each has been served. */
package io.stemfleet.worker.shared.webhooks;
