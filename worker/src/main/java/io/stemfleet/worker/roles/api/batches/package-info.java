/** The answers that have to be worked out from the topics: the counts of batches, and the list of recent jobs. */
package io.stemfleet.worker.roles.api.batches;
