/** Counting a batch of jobs, and sending its failed and cancelled ones again. */
package io.stemfleet.worker.shared.batches;
