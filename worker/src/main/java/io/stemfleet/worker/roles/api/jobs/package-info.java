/** What the routes do with jobs: send them, describe them, and wait for them. */
package io.stemfleet.worker.roles.api.jobs;
