/**
 * The worker, which runs jobs. {@code intake} takes records from Kafka, {@code processing} turns each into an outcome, and
 * {@code supervision} watches over the jobs that are running. In a fleet with tenants, one worker also runs
 * {@code dispatch}. This package starts and stops them.
 */
package io.stemfleet.worker.roles.jobs;
