/** The commands that run the HTTP API, and manage its keys and webhooks. */
package io.stemfleet.worker.cli.api;
