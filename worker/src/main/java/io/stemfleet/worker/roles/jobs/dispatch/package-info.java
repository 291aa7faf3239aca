/** Moves requests from the tenants' queues to the lanes' own topics, in fair order and only as fast as the slots take them. */
package io.stemfleet.worker.roles.jobs.dispatch;
