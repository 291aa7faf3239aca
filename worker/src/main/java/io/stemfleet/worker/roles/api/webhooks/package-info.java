/** Posts outcomes and deletions to the webhooks, at least once. One replica of the API is elected to do that. */
package io.stemfleet.worker.roles.api.webhooks;
